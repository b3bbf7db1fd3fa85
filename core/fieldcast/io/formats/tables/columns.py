"""Which of a table's columns of numbers are members, observations, or neither."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from fieldcast.io import names
from fieldcast.io.formats.tables.cells import ROW_NAMES
from fieldcast.io.formats.tables.members import families, members_among
from fieldcast.io.formats.tables.stated import stated_groups
from fieldcast.io.options import Ambiguous, Reading
from fieldcast.io.stack import Role
from fieldcast.io.stated_names import Group
from fieldcast.support.arrays import Array
from fieldcast.support.messages import Option, listing

_VARIABLE_AND_MEMBER = re.compile(r"(?i)(.+?)[\s._-]+(?:(?:member|mem|mbr|ens|m)[\s._-]?)?\d{1,4}")
_WEATHER = re.compile(
    r"(?i)temp|dew|wind|gust|rain|precip|snow|humid|pressure|cloud|radiation"
    r"|^(t2m?|d2m|td|tp|rh|ws|ff|rr|m?slp?|tmax|tmin)$"
)


@dataclass(frozen=True)
class Values:
    """The columns that hold one variable, and the member that each stands for."""

    variable: str
    role: Role
    columns: tuple[str, ...]
    labels: tuple[str, ...] = ("",)
    #: The forecast system that they are, if the table holds several side by side.
    system: str = ""


def sort_columns(
    numeric: list[str],
    numbers: Callable[[str], Array],
    reading: Reading,
    *,
    observed: bool,
    long: bool,
    site: Array,
) -> list[Values]:
    """Group the columns. In a `long` table the members are in rows, so columns are variables.

    `site` is that of each row of `numbers`.
    """
    observations = _observed(numeric, reading)
    found = [Values(name, Role.OBSERVATION, (name,)) for name in observations]
    rest = [name for name in numeric if name not in observations]
    if observed:
        return found or _one_each(rest, Role.OBSERVATION, numbers if long else None, reading)
    wanted = {name.casefold() for name in reading.options.predictor_names}
    further = [n for n in rest if wanted & {n.casefold(), names.split_units(n)[0].casefold()}]
    found += [Values(name, Role.PREDICTOR, (name,)) for name in further]
    rest = [name for name in rest if name not in further]
    if reading.options.member_columns is not None:
        rest = _stated(rest, reading)
    groups = [] if long else stated_groups(rest, numbers, reading)
    rest = [name for name in rest if not any(name in group.names for group in groups)]
    if not groups:
        return found + _ensembles(rest, observations, numbers, reading, long, site)
    rest = [name for name in rest if not names.is_summary(name) and name != ROW_NAMES]
    if rest and not families(rest) and reading.options.member_columns is None:
        cause = f"These columns are not taken as forecasts: {listing(rest)}. To change that, list"
        reading.warn(f"{cause} all forecasts with ", Option("member_columns"), ".")
        rest = []
    ensembles = _ensembles(rest, observations, numbers, reading, long, site) if rest else []
    return found + _as_systems(groups, ensembles, observations)


def _as_systems(
    groups: list[Group], ensembles: list[Values], observations: list[str]
) -> list[Values]:
    """A group's stem is its variable if it names weather, and otherwise its system."""
    subjects = {names.subject(name) for name in observations} - {""}
    stated = []
    for group in groups:
        is_variable = group.stem in subjects or bool(_WEATHER.search(group.stem))
        variable = group.stem if is_variable else ensembles[0].variable if ensembles else ""
        system = "" if is_variable else group.stem
        stated.append(Values(variable, Role.FORECAST, group.names, group.labels, system))
    named = []
    for one in (every := [*ensembles, *stated]):
        has_company = sum(other.variable == one.variable for other in every) > 1
        usual = "Ensemble" if one in ensembles else one.labels[0].replace("probability", "Chance")
        system = re.sub(r"[@\[\],;:=]", " ", one.system or usual).strip() if has_company else ""
        named.append(replace(one, role=Role.FORECAST, system=system))
    return named


def _ensembles(
    rest: list[str],
    observations: list[str],
    numbers: Callable[[str], Array],
    reading: Reading,
    long: bool,
    site: Array,
) -> list[Values]:
    found: list[Values] = []
    is_listed = reading.options.member_columns is not None
    if is_listed and (len(rest) == 1 or len(_by_variable(rest, observations, reading)) == 1):
        variable = rest[0] if len(rest) == 1 and reading.options.variable is None else ""
        labels = tuple(map(partial(_without, ""), rest))
        return [Values(variable, Role.FORECAST, tuple(rest), labels)]
    if long and not families(rest):
        return _one_each(rest, Role.FORECAST, numbers, reading)
    for variable, columns in _by_variable(rest, observations, reading).items():
        own = [name for name in observations if names.subject(name) in (variable, "")]
        table = pd.DataFrame(
            {name: numbers(name) for name in (*columns, *own[:1])}, range(len(site))
        )
        if (values := _member_values(variable, columns, table, site, reading)).columns:
            is_forecast = found or observations
            found.append(replace(values, role=Role.FORECAST) if is_forecast else values)
    return found


def _observed(numeric: list[str], reading: Reading) -> list[str]:
    wanted = (reading.options.obs_variable or "").casefold()
    named = [name for name in numeric if name.casefold() == wanted]
    return named or list(filter(names.is_observed, numeric)) or _named_like_forecasts(numeric)


def _one_each(
    columns: list[str], role: Role, numbers: Callable[[str], Array] | None, reading: Reading
) -> list[Values]:
    """Each column as a variable. With `numbers`, the rows are members."""
    plain = [name for name in columns if not names.is_summary(name)] or columns
    if numbers:  # xarray writes a column for each scalar coordinate
        plain = [name for name in plain if pd.Series(numbers(name)).nunique() > 1] or plain
    named = [name for name in plain if names.is_forecast(name) or not names.subject(name)]
    named += [name for name in columns if name == reading.options.variable and name not in named]
    return [Values(name, role, (name,)) for name in named or plain]


def roles_of(found: list[Values], reading: Reading) -> dict[str, str]:
    """The columns that will be read, unless there is a choice that has not been made."""
    roles: dict[str, str] = {}
    options = reading.options
    found = [one for one in found if one.role is not Role.PREDICTOR]
    for role, wanted in (("observation", options.obs_variable), ("forecast", options.variable)):
        own = [one for one in found if (one.role is Role.OBSERVATION) == (role == "observation")]
        chosen = [
            one for one in own if len({o.variable for o in own}) == 1 or one.variable == wanted
        ]
        roles |= {column: role for one in chosen for column in one.columns}
    return roles


def _named_like_forecasts(columns: list[str]) -> list[str]:
    """Beside rainfc.1 and rainfc.2, the column 'rain' is what was observed."""
    stems = {part[0] for part in map(names.numbered, columns) if part}
    return [
        name
        for name in columns
        if not stems.isdisjoint(f"{names.plain(name)}{end}" for end in ("fc", "fcst"))
    ]


def _by_variable(
    columns: list[str], observations: list[str], reading: Reading
) -> dict[str, list[str]]:
    """Columns such as T2.gfs belong to the variable of T2.obs."""
    wanted = reading.options.variable
    if named := [name for name in columns if names.split_units(name)[0] == wanted]:
        return _named_families(columns) or {wanted or "": named}
    variables = filter(None, map(names.subject, observations))
    shares = {
        variable: [name for name in columns if _without(variable, name) != _without("", name)]
        for variable in variables
    }
    shares = {variable: share for variable, share in shares.items() if share}
    return shares or _wind_components(columns) or _named_families(columns) or {"": columns}


def _named_families(columns: list[str]) -> dict[str, list[str]]:
    """Columns such as rain_member01, by variable; gefs_member01 is left alone."""
    bare = {name: names.split_units(name)[0] for name in columns}
    stems = {match[1] for text in bare.values() if (match := _VARIABLE_AND_MEMBER.fullmatch(text))}
    if not any(_WEATHER.search(stem) for stem in stems):
        return {}
    shares: dict[str, list[str]] = {}
    for name, text in bare.items():
        match = _VARIABLE_AND_MEMBER.fullmatch(text)
        stem = match[1] if match else re.sub(r"(?i)[\s._-](control|ctrl|cf|hres|det)$", "", text)
        if stem in stems:
            shares.setdefault(stem, []).append(name)
    return shares


def _wind_components(columns: list[str]) -> dict[str, list[str]]:
    """Columns such as u10_1 and v10_1, by component."""
    shares: dict[str, list[str]] = {}
    for name in columns:
        if match := re.match(r"(?i)([uv](10+m?)?|10+[uv])(?![^\W_])", name):
            shares.setdefault(match[1], []).append(name)
    return shares if len(shares) > 1 and len({len(share) for share in shares.values()}) == 1 else {}


def _without(variable: str, name: str) -> str:
    label = names.split_units(name)[0]
    if not variable:
        return label
    word = re.escape(variable).replace("_", r"[\s._-]")
    return re.sub(rf"(?i)^{word}([\s._-]+|$)|[\s._-]+{word}$", "", label)


def _member_values(
    variable: str, columns: list[str], table: pd.DataFrame, site: Array, reading: Reading
) -> Values:
    """`table` has the observation too, if there is one."""

    def is_control(name: str) -> bool:
        return names.is_special_member(name) or not _without(variable, name)

    members = columns
    if reading.options.member_columns is None and columns != [variable]:
        members = members_among(table, columns, site, is_control)
    if others := [name for name in columns if name not in members and name != ROW_NAMES]:
        cause = f"These columns are not taken as members: {listing(others)}. To change that, list"
        reading.warn(f"{cause} the members with ", Option("member_columns"), ".")
    if len(members) != 1:
        labels = tuple(_without(variable, name) or "control" for name in members)
        return Values(variable, Role.FORECAST, tuple(members), labels)
    if names.is_forecast(members[0]):
        return Values(variable, Role.FORECAST, tuple(members))
    return Values(variable, Role.EITHER, tuple(members), (_without(variable, members[0]),))


def _stated(columns: list[str], reading: Reading) -> list[str]:
    """The columns that `member_columns` names one by one, by a pattern, or as FIRST..LAST."""
    patterns = reading.use("member_columns")
    members: dict[str, None] = {}
    whole = "".join(f"{re.escape(name)}|" for name in sorted(columns)[::-1] if "," in name)
    for pattern in map(str.strip, re.findall(rf"(?i)\s*({whole}[^,]+)", patterns)):
        if matches := names.matching(pattern, columns):
            members |= dict.fromkeys(matches)
        elif len(columns) > 1:
            reading.warn(
                f"No column of numbers matches '{pattern}' in ", Option("member_columns"), "."
            )
    if not members and len(columns) > 1:
        raise Ambiguous(f"No column of numbers matches '{patterns}'.", "member_columns")
    return list(members) or columns
