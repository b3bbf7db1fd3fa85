"""What the user can say about their files, and what a reader says back."""

from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, field, fields, replace
from fnmatch import fnmatchcase
from itertools import groupby
from pathlib import Path
from typing import Any, Literal

from fieldcast.data.elements import ELEMENTS
from fieldcast.data.statement import FAMILIES, PROBABILITY
from fieldcast.io.limits import SITES, Limit
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Message, Option, listing


@dataclass(frozen=True)
class Declaration:
    """All that is to be known of a reading option. Its keyword, flag and control follow from it."""

    help: str
    #: Of its control; by default its name in words.
    label: str = ""
    #: What the files must have, if only some have a use for it. A reader then calls `Reading.use`.
    needs: str = ""
    #: The values to offer in a list, by their labels.
    choices: Mapping[str, Any] = field(default_factory=dict)
    #: 'writing' is how a file is written, which cannot matter to data that is read already. An
    #: option about the 'archive' cannot matter to a single field.
    about: Literal["values", "writing", "archive"] = "values"
    #: Whether the form shows it before anything is known to call for it.
    in_view: bool = False

    @classmethod
    def of(cls, option: Field[Any]) -> "Declaration":
        """A field's declaration, with what its name and its type imply."""
        implied: dict[str, Any] = {
            "label": option.name.replace("obs_", "observed_").replace("_", " ").capitalize(),
            "needs": "observations" if option.name.startswith("obs_") else "",
            "choices": {"Yes": True, "No": False} if option.type == bool | None else {},
        }
        return cls(**implied | option.metadata)


def _option(text: str, default: Any = None, **declared: Any) -> Any:
    return field(default=default, metadata={"help": text, **declared})


SEPARATORS = {"semicolon": ";", "tab": "\t", "bar": "|", "comma": ",", "blanks": " "}
_STATED = (*FAMILIES, PROBABILITY, "members")
_ENDS = {"Start of its interval": "start", "End of its interval": "end"}
_PERIODS = {
    "Moments": "instant",
    "Days": "day",
    "Months": "month",
    "Seasons": "3month",
    "Years": "year",
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `fieldcast.load`, in the order of the flags and of the Data page's form."""

    variable: str | None = _option(
        "The variable to read, or its name if the file gives none.", in_view=True
    )
    obs_variable: str | None = _option("The variable or column that holds the observations.")
    quantity: str | None = _option(
        "What the variable is, if its name does not say: such as 'cloud cover', or 'other'.",
        choices={name.capitalize(): name for name in (*sorted(ELEMENTS), "other")},
    )
    level: str | None = _option("The vertical level, such as 850.", needs="a variable on levels")
    lead: str | None = _option(
        "Such as 48h, 1h..12h or 0month. Picks a lead, or states it if the file does not.",
        in_view=True,
    )
    window: str | None = _option(
        "The training window: dates, a span such as 30d or 3y, or all.",
        label="Training window",
        about="archive",
    )
    units: str | None = _option("The forecasts' units, such as K, degC, m/s or mm.", in_view=True)
    obs_units: str | None = _option("The observations' units, if they differ.")
    member_columns: str | None = _option(
        "The member columns, such as gfs,ukmo or 'ens*' or m1..m9.",
        needs="a column for each member",
    )
    columns: str | None = _option(
        "Roles of columns or dimensions with unusual names, such as valid=Tag,station=Ort.",
        label="Column roles",
    )
    distribution: str | None = _option(
        f"What the forecasts' numbers state: {', '.join(_STATED)}. A mean and a spread are a "
        "normal if unset.",
        needs="forecasts that are parameters or probabilities",
        choices={name.replace("ed-", "ed ").capitalize(): name for name in _STATED},
        about="archive",
    )
    event: str | None = _option(
        "What a probability is of, in the observations' units, such as '>0.2' or '<=0'.",
        needs="forecasts that are probabilities",
        about="archive",
    )
    predictors: str | None = _option(
        "Further variables of the forecasts, such as t2m,rh, for the methods that can use them.",
        about="archive",
    )
    exchangeable: bool | None = _option(
        "Whether members are perturbations of one system.", about="archive"
    )
    date_order: Literal["dmy", "mdy"] | None = _option(
        "How to read 03/04/2004.",
        needs="a table with dates",
        choices={"Day first": "dmy", "Month first": "mdy"},
        about="writing",
    )
    decimal: Literal["point", "comma"] | None = _option(
        "The decimal mark in 1,234.",
        label="Decimal mark",
        needs="a table",
        choices={"Point": "point", "Comma": "comma"},
        about="writing",
    )
    separator: str | None = _option(
        "What stands between the cells: comma, semicolon, tab, bar, blanks, or any one sign.",
        needs="a text file",
        choices={name.capitalize(): name for name in SEPARATORS},
        about="writing",
    )
    encoding: str | None = _option(
        "The encoding of a text file, such as cp1250.", needs="a text file", about="writing"
    )
    sheet: str | None = _option(
        "The sheet of a workbook, or the object in an R file.",
        needs="a workbook or an R file",
        about="writing",
    )
    timezone: str | None = _option(
        "The zone of a table's times, such as Europe/Oslo, if not UTC.",
        label="Time zone",
        needs="a table",
    )
    obs_timezone: str | None = _option(
        "The zone of the observations' times alone.", label="Observed time zone"
    )
    obs_shift: str | None = _option(
        "Moves the observations' times, such as 1d or -6h.", label="Observed time shift"
    )
    position: str | None = _option(
        "Latitude and longitude of a table of one place: 50.03,8.57.", needs="a file of one place"
    )
    valid_time: str | None = _option(
        "The valid time of a file that has none.", needs="a file without times"
    )
    period: str | None = _option(
        "What a valid time stands for: instant, 6h, day, month, 3month or year.", choices=_PERIODS
    )
    stamp: Literal["start", "end"] | None = _option(
        "Which end of its interval a forecast's time is.",
        label="Time marks the",
        needs="values over intervals",
        choices=_ENDS,
    )
    obs_stamp: Literal["start", "end"] | None = _option(
        "The same for the observations.",
        label="Observed time marks the",
        needs="observations over intervals",
        choices=_ENDS,
    )
    tolerance: str | None = _option(
        "How far a report may lie from the valid time; 10min if unset.",
        label="Time tolerance",
        needs="observations at moments, or over less than a month",
    )
    missing: str | None = _option(
        "Further values that stand for 'missing', such as -99,888.", label="Missing value"
    )
    cap: str | None = _option(
        "The value at which reports stop, such as 9999 for visibility, or 'none'.",
        label="Cap of reports",
        needs="observations",
    )
    accumulation: str | None = _option(
        "The length of rain totals, such as 6h.",
        label="Length of totals",
        needs="totals, means or extremes over time",
    )
    obs_accumulation: str | None = _option(
        "The length of each observed total, such as 1h.",
        label="Length of observed totals",
        needs="observed totals over time",
    )
    running_total: bool | None = _option(
        "Whether rain is summed from the start of each run.", needs="totals over time"
    )
    obs_running_total: bool | None = _option(
        "Whether observed rain is a running total.", needs="observed totals over time"
    )
    anomaly: bool = _option(
        "Forecasts are anomalies; observations are absolute values.",
        False,
        label="Forecasts are anomalies",
        about="archive",
    )
    lapse_rate: bool = _option(
        "Correct temperatures from model height to station height.",
        False,
        label="Correct for station height",
        about="archive",
    )
    drop_gross_errors: bool = _option(
        "Leave out observations flagged as gross errors.",
        False,
        label="Leave out gross errors",
        about="archive",
    )

    @property
    def stated(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = ((option, getattr(self, option.name)) for option in fields(self))
        return {option.name: value for option, value in values if value != option.default}

    @property
    def predictor_names(self) -> list[str]:
        given = self.predictors or ""
        parts = given.split(",") if isinstance(given, str) else given
        return list(dict.fromkeys(filter(None, map(str.strip, parts))))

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
        for name in keywords.keys() - OPTIONS.keys():
            raise unknown("option", name, OPTIONS)
        return cls(**{name: value for name, value in keywords.items() if value not in (None, "")})


OPTIONS = {option.name: Declaration.of(option) for option in fields(ReadOptions)}
#: The options that can be stated for one file apart.
OF_ONE_FILE = (
    *("columns", "member_columns", "obs_variable", "distribution", "event"),
    *(name for name, option in OPTIONS.items() if option.about == "writing"),
)
#: By a file's name, or a pattern of names, the options that hold for it alone.
PerFile = Mapping[str, Mapping[str, Any]]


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
    per_file: PerFile = field(default_factory=dict)
    #: The folder in which files are unpacked, if they must go when it does.
    scratch: Path | None = None
    warnings: list[str] = field(default_factory=list)
    #: For each option that had alternatives, what they were.
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)

    #: What the roles in each file were taken to be, even if reading it failed later.
    outlines: list[Outline] = field(default_factory=list)
    #: The options, and the entries of `columns`, that have taken effect.
    used: set[str] = field(default_factory=set)
    #: What the files state in an option's place, by the option and whether the two agree.
    facts: dict[tuple[str, bool], str] = field(default_factory=dict)
    #: The files that were found to hold no forecasts.
    other_files: set[str] = field(default_factory=set)
    #: The longitudes and latitudes of meshes, by that key and their size, from files of their own.
    meshes: dict[tuple[str, int], Any] = field(default_factory=dict)
    cell_limit: Limit = SITES

    def __post_init__(self) -> None:
        for name, stated in self.per_file.items():
            for option, value in stated.items():
                if option not in OF_ONE_FILE:
                    raise unknown(f"option for the file '{name}'", option, OF_ONE_FILE)
                allowed = OPTIONS[option].choices.values()
                if allowed and option != "separator" and value not in allowed:
                    raise unknown(f"{option} for the file '{name}'", str(value), allowed)

    def of_file(self, name: str) -> "Reading":
        """The same reading, with the options that were stated for this file."""
        options = self.options
        for pattern, stated in self.per_file.items():
            if name == pattern or fnmatchcase(name, pattern):
                self.used.add(f"file {pattern}")
                options = replace(options, **stated)
        return replace(self, options=options)

    def use(self, option: str) -> Any:
        """An option's value, for a reader that is about to act on it."""
        self.used.add(option)
        return getattr(self.options, option)

    def compare(self, option: str, fact: str, *, agrees: bool) -> None:
        """Record that a file settles an option itself. Another file may yet have a use for it."""
        self.facts.setdefault((option, agrees), fact)

    def notes_on_unused(self) -> list[str]:
        """A note for each option that changed nothing; one that contradicts the data is refused."""
        notes: list[str] = []
        for pattern in self.per_file:
            if f"file {pattern}" not in self.used:
                names = listing(dict.fromkeys(outline.source for outline in self.outlines), 5)
                raise FieldcastError(
                    f"There are options for '{pattern}', but no file is called so. Name one "
                    f"without its folder: {names}."
                )
        every = [self.options.stated, *self.per_file.values()]
        for name in dict.fromkeys(name for stated in every for name in stated):
            if name in self.used:
                continue
            reason = self.facts.get((name, True))
            if reason is None and (fact := self.facts.get((name, False))):
                raise FieldcastError(Option(name), f" contradicts the data: {fact}. Leave it out.")
            reason = reason or f"it is for {OPTIONS[name].needs or 'an archive'}"
            notes.append(Message(Option(name), f" has no effect here: {reason}."))
        roles = ",".join(stated.get("columns") or "" for stated in every)
        for entry in filter(str.strip, roles.split(",")):
            if entry not in self.used:
                name = entry.partition("=")[2].strip()
                cause = f"No file has a column or dimension '{name}', which "
                lines = Message(cause, Option("columns"), " names."), *map(str, self.outlines[:1])
                raise NotUnderstood(Message.lines(lines))
        return notes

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
