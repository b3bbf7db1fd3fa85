"""What the user can say about their files, and what a reader says back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from itertools import groupby
from typing import Any, Literal

from fieldcast.io.limits import SITES, Limit
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Message, Option, listing


def _option(text: str, default: Any = None) -> Any:
    return field(default=default, metadata={"help": text})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `fieldcast.load`. The command line makes a flag of each."""

    variable: str | None = _option("The variable to read, or its name if the file gives none.")
    lead: str | None = _option(
        "Such as 48h, 1h..12h or 0month. Picks a lead, or states it if the file does not."
    )
    window: str | None = _option("The training window: dates, a span such as 30d or 3y, or all.")
    obs_variable: str | None = _option("The variable or column that holds the observations.")
    level: str | None = _option("The vertical level, such as 850.")
    units: str | None = _option("The forecasts' units, such as K, degC, m/s or mm.")
    obs_units: str | None = _option("The observations' units, if they differ.")
    columns: str | None = _option(
        "Roles of columns or dimensions with unusual names, such as valid=Tag,station=Ort."
    )
    member_columns: str | None = _option(
        "The member columns, such as gfs,ukmo or 'ens*' or m1..m9."
    )
    exchangeable: bool | None = _option("Whether members are perturbations of one system.")
    date_order: Literal["dmy", "mdy"] | None = _option("How to read 03/04/2004.")
    decimal: Literal["point", "comma"] | None = _option("The decimal mark in 1,234.")
    encoding: str | None = _option("The encoding of a text file, such as cp1250.")
    sheet: str | None = _option("The sheet of a workbook, or the object in an R file.")
    timezone: str | None = _option("The zone of a table's times, such as Europe/Oslo, if not UTC.")
    obs_timezone: str | None = _option("The zone of the observations' times alone.")
    position: str | None = _option("Latitude and longitude of a table of one place: 50.03,8.57.")
    valid_time: str | None = _option("The valid time of a file that has none.")
    period: str | None = _option(
        "What a valid time stands for: instant, 6h, day, month, 3month or year."
    )
    stamp: Literal["start", "end"] | None = _option(
        "Which end of its interval a forecast's time is."
    )
    obs_stamp: Literal["start", "end"] | None = _option("The same for the observations.")
    tolerance: str | None = _option("How far a report may lie from the valid time; 10min if unset.")
    missing: str | None = _option("Further values that stand for 'missing', such as -99,888.")
    accumulation: str | None = _option("The length of rain totals, such as 6h.")
    obs_accumulation: str | None = _option("The length of each observed total, such as 1h.")
    running_total: bool | None = _option("Whether rain is summed from the start of each run.")
    obs_running_total: bool | None = _option("Whether observed rain is a running total.")
    anomaly: bool = _option("Forecasts are anomalies; observations are absolute values.", False)
    lapse_rate: bool = _option("Correct temperatures from model height to station height.", False)
    drop_gross_errors: bool = _option("Leave out observations flagged as gross errors.", False)

    @property
    def missing_values(self) -> list[float]:
        try:
            return [] if self.missing is None else list(map(float, str(self.missing).split(",")))
        except ValueError as error:
            raise FieldcastError(
                f"Cannot read '{self.missing}' in ", Option("missing"), ". Write it like -99,888."
            ) from error

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "ReadOptions":
        """Options from keywords, where `None` and empty text mean 'not stated'."""
        known = [option.name for option in fields(cls)]
        for name in keywords.keys() - set(known):
            raise unknown("option", name, known)
        return cls(**{name: value for name, value in keywords.items() if value not in (None, "")})


class NotUnderstood(FieldcastError):
    """The roles of a file's columns or dimensions are not clear."""


class Ambiguous(FieldcastError):
    """The files can be read in several ways; `option` settles it with one of `choices`."""

    def __init__(self, cause: str, option: str, choices: Iterable[str] = ()) -> None:
        self.cause, self.option, self.choices = cause, option, tuple(choices)
        if self.choices:
            super().__init__(cause, " Choose with ", Option(option), f": {listing(self.choices)}.")
        else:
            super().__init__(cause, " State it with ", Option(option), ".")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.option, self.choices)


#: The options that only some files have a use for, and what each needs in order to take effect.
_NEEDS = {
    "obs_variable": "observations",
    "level": "a variable on levels",
    "obs_units": "observations",
    "member_columns": "a table with a column for each member",
    "date_order": "a table with dates",
    "decimal": "a table",
    "encoding": "a text file",
    "sheet": "a workbook or an R file",
    "timezone": "a table whose times have no offset and no other zone",
    "obs_timezone": "a table or NetCDF file of observations whose times have no offset",
    "position": "a file of one place that states no position",
    "valid_time": "a file without times",
    "stamp": "values over intervals that the file does not state otherwise",
    "obs_stamp": "observations over intervals that the file does not state otherwise",
    "tolerance": "observations at moments, or over less than a month",
    "accumulation": "totals, means or extremes over time",
    "obs_accumulation": "observed totals, means or extremes over time",
    "running_total": "totals whose intervals the file does not state otherwise",
    "obs_running_total": "observed totals whose intervals the file does not state otherwise",
}


@dataclass(frozen=True)
class Outline:
    """A file's columns, or its dimensions and variables, and the role that each was given."""

    source: str
    #: A key such as 'valid', or 'forecast' or 'observation'; empty for what is not used.
    roles: Mapping[str, str]
    #: For each name, a table's first cells, or else a few words on what it holds.
    samples: Mapping[str, tuple[str, ...]]
    is_table: bool = True

    def __str__(self) -> str:
        runs = [(role, list(names)) for role, names in groupby(self.roles, self.roles.get)]
        parts = (
            f"{listing(names, 25 if not role else 6)} ({role or 'not used'})"
            for role, names in runs
        )
        what = "columns" if self.is_table else "dimensions and variables"
        return f"The {what} of '{self.source}', with their guessed roles: {'; '.join(parts)}."


@dataclass
class Reading:
    """One attempt to read: the user's options, and what the readers noticed on the way."""

    options: ReadOptions = field(default_factory=ReadOptions)
    #: Whether the files come from a visitor, and so have to be small and self-contained.
    untrusted: bool = False
    warnings: list[str] = field(default_factory=list)
    #: For each option that had alternatives, what they were.
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)

    #: What the roles in each file were taken to be, even if reading it failed later.
    outlines: list[Outline] = field(default_factory=list)
    #: The options, and the entries of `columns`, that have taken effect.
    used: set[str] = field(default_factory=set)
    #: The files that were found to hold no forecasts.
    other_files: set[str] = field(default_factory=set)
    cell_limit: Limit = SITES

    def use(self, option: str) -> Any:
        """An option's value, for a reader that is about to act on it."""
        self.used.add(option)
        return getattr(self.options, option)

    def refuse_unused(self) -> None:
        """An option that changed nothing was probably meant to."""
        for name, needs in _NEEDS.items():
            stated = getattr(self.options, name)
            if stated is not None and stated is not False and name not in self.used:
                raise FieldcastError(
                    Option(name), f" has no effect on these files: it is for {needs}. Leave it out."
                )
        for entry in filter(str.strip, (self.options.columns or "").split(",")):
            if entry not in self.used:
                name = entry.partition("=")[2].strip()
                raise NotUnderstood(
                    f"No file has a column or dimension '{name}', which ",
                    Option("columns"),
                    " names.",
                )

    def warn(self, *parts: str | Option) -> None:
        if (text := Message(*parts)) not in self.warnings:
            self.warnings.append(text)

    def choose(self, option: str, choices: Iterable[str], what: str) -> str:
        """The only choice, or the one that the option names in any case."""
        names, wanted = tuple(dict.fromkeys(choices)), self.use(option)
        if len(names) > 1:
            self.choices[option] = names
        if wanted is None:
            if len(names) == 1:
                return names[0]
            raise Ambiguous(Message("There are several ", what, "."), option, names)
        alike = [name for name in names if name.casefold() == str(wanted).strip().casefold()]
        if not alike:
            raise Ambiguous(Message(f"'{wanted}' is not among the ", what, "."), option, names)
        return wanted if wanted in alike else alike[0]
