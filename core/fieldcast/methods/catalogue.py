"""Every margin, dependence and named method, and the names that select them.

A method is written `ID`, `MARGIN:DEPENDENCE`, or either with settings: `ID[window=15,a=b]`.
`ID@SYSTEM` is that method on one forecast system.
"""

import re
import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from fieldcast.data.archive import Archive
from fieldcast.data.climate import has_climate
from fieldcast.data.units import kind_of
from fieldcast.dependence.model import Estimator
from fieldcast.methods import seasonal, station, wind
from fieldcast.methods.entries import DependenceEntry, Entry, JointEntry, MarginEntry, PairEntry
from fieldcast.methods.named import Method
from fieldcast.methods.pair import Pair
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.settings import Value, configured, settings_of, values_of

E = TypeVar("E", bound=Entry)

ENTRIES = (*station.ENTRIES, *seasonal.ENTRIES, *wind.ENTRIES)


def _of_kind(kind: type[E]) -> dict[str, E]:
    return {entry.id: entry for entry in ENTRIES if isinstance(entry, kind)}


MARGINS = _of_kind(MarginEntry)
DEPENDENCES = _of_kind(DependenceEntry)
_PAIRS = _of_kind(PairEntry)
_JOINT = _of_kind(JointEntry)
#: The ids that name a whole method, in the catalogue's order.
METHOD_IDS = tuple(entry.id for entry in ENTRIES if not isinstance(entry, DependenceEntry))

_SEASONAL, _BOUNDED = "Moving averages and seasonal forecasts", "Rain and wind"
_REFERENCES = ("raw", "raw-noise", "bias-corrected", "error-dressing", "climatology")


def _ids(entries: Iterable[Entry]) -> list[str]:
    return [entry.id for entry in entries if entry.id in METHOD_IDS]


_DAILY = [entry for entry in station.ENTRIES if entry.id not in _REFERENCES]
_FAMILIES = {
    "Site by site": _ids(
        e for e in _DAILY if isinstance(e, MarginEntry) and not e.needs.lower_bound
    ),
    "Whole fields": _ids(e for e in _DAILY if isinstance(e, PairEntry)),
    _BOUNDED: _ids(e for e in ENTRIES if e.needs.lower_bound),
    _SEASONAL: _ids(seasonal.ENTRIES),
    "References": list(_REFERENCES),
}

# For methods without an entry of their own; readable on light and dark grounds.
_SPARE_COLOURS = (
    "#b5651d", "#2aa198", "#c2409a", "#6b8e23", "#5f6fd8", "#d9534f", "#1f9ac9", "#a0793d",
    "#9a5fc7", "#3c9d5b", "#d1793c", "#7d8ca3", "#c95d7b", "#49a6a6", "#8f9a27", "#7a5c99",
)  # fmt: skip
_SYSTEM = re.compile(r"@([^\[\]@]+)")
_SPELLING = re.compile(r"\s*([^\[\]]+?)\s*(?:\[([^\[\]]*)\])?\s*")


def method_ids() -> list[str]:
    """The ids that name a whole method: Fieldcast's, then the user's own.

    Parameters
    ----------
    (none)
        `fieldcast methods` prints the same list, with summaries.

    Returns
    -------
    list of str

    Examples
    --------
    >>> fc.method_ids()[0]
    'raw'
    """
    return [*METHOD_IDS, *(name for name in MARGINS if name not in METHOD_IDS)]


def method(name: str | Method, **settings: Value) -> Method:
    """The method that a name stands for, with any settings changed.

    Parameters
    ----------
    name : str or Method
        `ID`, `MARGIN:DEPENDENCE`, or either with settings, as in 'bma[window=15]'.
    **settings
        Settings to change.

    Returns
    -------
    Method

    Examples
    --------
    >>> fc.method("emos-plus:geostat", window=15).id
    'spatial-emos[window=15]'
    """
    if isinstance(name, Method) and not settings:
        return name
    text = name.id if isinstance(name, Method) else name
    system = _SYSTEM.search(text)
    base_name, written = _parse(_SYSTEM.sub("", text, count=1))
    base = _plain_method(base_name)
    if system:
        base = _on_system(base, system[1].strip())
    values = written | settings
    for key in values:
        if key not in settings_of(base):
            raise unknown(f"setting of {base.id}", key, settings_of(base))
    result: Method = configured(base, values)
    defaults = values_of(base)
    changed = {k: v for k, v in sorted(values_of(result).items()) if v != defaults[k]}
    if not changed:
        return base
    texts = {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in changed.items()}
    identity = f"{base.id}[{','.join(f'{k}={v}' for k, v in texts.items())}]"
    words = ", ".join(f"{k.replace('_', ' ')} {v}" for k, v in texts.items())
    title = (base if result.window is None else base.without_climate()).title
    return replace(result, id=identity, title=f"{title} ({words})", colour=spare_colour(identity))


def methods(names: str | Iterable[str | Method]) -> list[Method]:
    """Distinct methods from a list of names, or from one text with commas between them."""
    if isinstance(names, str):
        names = [part for part in re.split(r",(?![^\[\]]*\])", names) if part.strip()]
    chosen = {found.id: found for found in map(method, names)}
    if not chosen:
        raise FieldcastError(f"Name at least one method. Choose from: {', '.join(method_ids())}.")
    return list(chosen.values())


def suggested_methods(archive: Archive) -> list[Method]:
    """A telling comparison to start from, for this kind of data."""
    systems = archive.systems
    # Beside a probability, all would be judged on its one event alone.
    valued = [name for name in systems if name not in archive.probability_systems] or systems
    references = [f"raw@{name}" for name in valued] if len(systems) > 1 else ["raw"]
    if archive.forecast_is_anomaly or has_climate(archive):
        references.append("climatology")
    automatic = ["auto", "spatial-auto"] if len(archive.sites) > 1 else ["auto"]
    candidates = methods([*references, *_papers_methods(archive), *automatic])
    usable = [found for found in candidates if found.obstacle(archive) is None]
    ready = [found for found in usable if len(found.ready_dates(archive))]
    return ready or usable


def _papers_methods(archive: Archive) -> list[str]:
    if len(archive.systems) > 1:
        return []
    if archive.period != "instant":
        return ["ema", "ema:geostat", "tapered-pca"]
    if archive.quantity.lower == 0:
        is_wind = kind_of(archive.quantity.units) == "speed"
        return ["emos-censored", "dgop"] if is_wind else ["emos-censored"]
    return ["bma", "spatial-bma"]


def method_groups(archive: Archive) -> dict[str, list[Method]]:
    """The methods that can apply to the data, under titles, with those that suit it first."""
    suited = {found.id: found for found in suggested_methods(archive)}
    groups = {"Suited to this data": list(suited.values())}
    own = [name for name in method_ids() if name not in METHOD_IDS]
    families = {"Your own": own} | _FAMILIES
    leading = ["Your own"]
    if archive.period != "instant":
        leading.append(_SEASONAL)
    elif archive.quantity.lower == 0:
        leading.append(_BOUNDED)
    for title in dict.fromkeys([*leading, *families]):
        others = map(method, (name for name in families[title] if name not in suited))
        groups[title] = [found for found in others if found.obstacle(archive) is None]
    return {title: group for title, group in groups.items() if group}


def _parse(text: str) -> tuple[str, dict[str, Value]]:
    match = _SPELLING.fullmatch(text)
    pairs = [
        part.partition("=") for part in ((match and match[2]) or "").split(",") if part.strip()
    ]
    if match is None or not all(sign for _, sign, _ in pairs):
        raise FieldcastError(
            f"Cannot read the method '{text}'. Write it like 'bma', 'emos-plus:schaake' or "
            "'spatial-bma[window=15,covariance=matern]'."
        )
    return match[1].lower(), {key.strip(): value.strip() for key, _, value in pairs}


def _on_system(base: Method, system: str) -> Method:
    identity = f"{base.id}@{system}"
    title = f"{base.title} on {system}"
    if base.id.partition(":")[0] == "raw":
        title = base.title.replace("Raw ensemble", f"{system} raw")
    return replace(base, id=identity, title=title, colour=spare_colour(identity), system=system)


def _plain_method(name: str) -> Method:
    if joint := _JOINT.get(name):
        return _described(joint, (joint,), joint.estimator)
    left, colon, right = (part.strip() for part in name.partition(":"))
    if left in _JOINT:
        raise FieldcastError(f"'{left}' models all sites jointly, so it takes no other dependence.")
    if left not in MARGINS and left not in _PAIRS:
        raise unknown("margin", left, MARGINS) if colon else unknown("method", left, method_ids())
    named = _PAIRS.get(left)
    margin = MARGINS[named.margin if named else left]
    dependence_id = right if colon else (named or margin).dependence
    if dependence_id not in DEPENDENCES:
        raise unknown("dependence", dependence_id, DEPENDENCES)
    dependence = DEPENDENCES[dependence_id]
    estimator = Pair(margin.margin, dependence.dependence)
    parts = (margin, dependence)
    if dependence.id == margin.dependence:
        return _described(margin, parts, estimator)
    for pair in _PAIRS.values():
        if (pair.margin, pair.dependence) == (margin.id, dependence.id):
            return _described(pair, parts, estimator)
    entry = Entry(
        id=f"{margin.id}:{dependence.id}",
        title=f"{margin.title} + {dependence.title}",
        summary=f"{margin.summary} {dependence.summary}",
        citation="; ".join(dict.fromkeys(filter(None, (margin.citation, dependence.citation)))),
    )
    return _described(entry, parts, estimator)


def _described(entry: Entry, parts: tuple[Entry, ...], estimator: Estimator) -> Method:
    colour, needs = entry.colour or spare_colour(entry.id), tuple(part.needs for part in parts)
    return Method(entry.id, entry.title, entry.summary, entry.citation, colour, needs, estimator)


def spare_colour(identity: str) -> str:
    return _SPARE_COLOURS[zlib.crc32(identity.encode()) % len(_SPARE_COLOURS)]
