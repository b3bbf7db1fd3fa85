"""What the user can say about their files, and what a reader says back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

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
    member_columns: str | None = _option("The member columns, such as gfs,ukmo or 'ens*'.")
    exchangeable: bool | None = _option("Whether members are perturbations of one system.")
    date_order: Literal["dmy", "mdy"] | None = _option("How to read 03/04/2004.")
    decimal: Literal["point", "comma"] | None = _option("The decimal mark in 1,234.")
    encoding: str | None = _option("The encoding of a text file, such as cp1250.")
    sheet: str | None = _option("The sheet of a workbook, or the object in an R file.")
    timezone: str | None = _option("The zone of a table's times, such as Europe/Oslo, if not UTC.")
    valid_time: str | None = _option("The valid time of a file that has none.")
    period: Literal["instant", "month", "year"] | None = _option("What a valid time stands for.")
    missing: str | None = _option("Further values that stand for 'missing', such as -99,888.")
    accumulation: str | None = _option("The length of rain totals, such as 6h.")
    running_total: bool | None = _option("Whether rain is summed from the start of each run.")
    anomaly: bool = _option("Forecasts are anomalies; observations are absolute values.", False)
    lapse_rate: bool = _option("Correct temperatures from model height to station height.", False)
    drop_gross_errors: bool = _option("Leave out observations flagged as gross errors.", False)

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "ReadOptions":
        """Options from keywords, where `None` and empty text mean 'not stated'."""
        known = [option.name for option in fields(cls)]
        for name in keywords.keys() - set(known):
            raise unknown("option", name, known)
        return cls(**{name: value for name, value in keywords.items() if value not in (None, "")})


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


@dataclass
class Reading:
    """One attempt to read: the user's options, and what the readers noticed on the way."""

    options: ReadOptions = field(default_factory=ReadOptions)
    #: Whether the files come from a visitor, and so have to be small and self-contained.
    untrusted: bool = False
    warnings: list[str] = field(default_factory=list)
    #: For each option that had alternatives, what they were.
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def warn(self, *parts: str | Option) -> None:
        if (text := Message(*parts)) not in self.warnings:
            self.warnings.append(text)

    def choose(self, option: str, choices: Iterable[str], what: str) -> str:
        """The only choice, or the one that the option names in any case."""
        names, wanted = tuple(dict.fromkeys(choices)), getattr(self.options, option)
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
