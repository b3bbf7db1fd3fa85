"""What the user asks, as one frozen value.

The command line, the Python functions and the dashboard only build a `Question`. Results, their
keys, and the Python and the command that repeat them are derived from it. A field that is made
with `_choice` is a flag too.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal

from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option

if TYPE_CHECKING:
    from fieldcast.areas import Area
    from fieldcast.data.archive import Archive
    from fieldcast.data.collection import Collection
    from fieldcast.data.times import DateLike
    from fieldcast.geo.tiles import Tiling
    from fieldcast.methods import Method

MAXIMUM_MEMBERS = 10_000
_OVER_TIME, _FAIR, _DECISIONS = "Composites over time", "Fair tests", "Decisions"
_TABLE = "Columns of a table"


def _choice(kind: Any, text: str, default: Any = None, **flag: Any) -> Any:
    """`kind` is the type of the flag, and keywords say how it is shown and what it allows."""
    return field(default=default, metadata={"kind": kind, "help": text, **flag})


@dataclass(frozen=True, eq=False)
class Question:
    data: Collection
    methods: tuple[Method, ...] = _choice(
        str, "Such as raw@ECMWF,bma,emos-plus:schaake; see `fieldcast methods`.", (), metavar="A,B"
    )
    #: The one lead that is asked about, if not the data's usual one.
    lead: str | None = None

    leads: str | None = _choice(
        str, "Each of these leads on its own: all, or such as 24h,72h.", metavar="A,B"
    )
    by: str | None = _choice(
        Literal["surface", "height", "scale"],
        "Verify land and ocean apart, each band of height, or the mean over tiles of each size.",
    )
    #: The tiles over which the statistic is taken, in one group of a verification by scale.
    tiling: Tiling | None = None
    #: Areas that are verified each on its own.
    zones: tuple[Area, ...] = ()

    start: DateLike | None = _choice(str, "The first valid date.", name="from", metavar="DATE")
    end: DateLike | None = _choice(str, "The last valid date.", name="to", metavar="DATE")
    date: DateLike | None = _choice(
        str, "The valid date, of the last lead in a span; by default the last."
    )
    run: DateLike | None = _choice(str, "The issue time, or 'latest', in place of the date.")
    quantiles: str | None = _choice(
        str, "In percent; by default 10,50,90.", metavar="A,B", panel=_TABLE
    )
    below: str | None = _choice(
        str, "The chance of this value or less, in the data's units.", metavar="A,B", panel=_TABLE
    )
    above: str | None = _choice(str, "The chance of more than this.", metavar="A,B", panel=_TABLE)

    train_to: DateLike | None = _choice(
        str, "Train once, on all that was known by this date.", metavar="DATE", panel=_FAIR
    )
    folds: str | None = _choice(
        Literal["year"], "Train on all the other years. This looks ahead.", panel=_FAIR
    )
    withhold_sites: int | None = _choice(
        int,
        "Score so many folds of sites, each with none of its observations in training.",
        metavar="K",
        panel=_FAIR,
    )

    area: Area | None = _choice(
        str, "Only the sites in this preset, saved shape or file.", metavar="FILE|NAME"
    )
    #: Positions of the only sites that count, within the area if there is one.
    sites: tuple[int, ...] | None = None
    grid: bool = _choice(bool, "Dress the model's grid instead of the stations.", False)
    statistic: str | None = _choice(
        str,
        "A composite over the sites: min, max, mean, share-above or share-below. With an area "
        "it is a preset's own, or else the mean; 'none' takes the area's sites one by one.",
    )
    over: str | None = _choice(
        str, "A composite over these leads of each run.", metavar="24h..72h", panel=_OVER_TIME
    )
    time_statistic: str | None = _choice(
        Literal["sum", "min", "max", "mean"],
        "What to take over them, after the statistic over the sites.",
        panel=_OVER_TIME,
    )
    depart: str | None = _choice(
        str, "A journey along the area's route, from this lead.", metavar="LEAD", panel=_OVER_TIME
    )
    speed: float | None = _choice(
        float,
        "The journey's speed; without it, a track's own times.",
        metavar="KMH",
        panel=_OVER_TIME,
    )
    reverse: bool = _choice(bool, "Travel the route from its end.", False, panel=_OVER_TIME)

    threshold: float | None = _choice(
        float, "For the Brier score and the shares, in the data's units."
    )
    cost_loss: float | None = _choice(
        float,
        "Act or wait: the cost of acting over the loss that it prevents, such as 0.1.",
        metavar="RATIO",
        panel=_DECISIONS,
    )
    harm: str | None = _choice(
        Literal["below", "above"],
        "The side of the threshold that does harm; by default below for cold and for a minimum.",
        panel=_DECISIONS,
    )
    level: float = _choice(
        float, "The level of the central prediction interval.", 0.8, name="interval"
    )
    area_weights: bool = _choice(bool, "Weigh grid cells by area.", False)
    members: int | None = _choice(
        int, "Fields drawn per date: the raw ensemble's size, or 500 for a composite."
    )
    patch: int | None = _choice(
        int,
        "Rank patches of so many neighbouring sites in the histograms of fields; by default "
        "whole fields.",
        metavar="N",
    )
    seed: int = _choice(int, "The seed of all random numbers.", 0, min=0)
    #: Scores and other statistics, by name. What they come to does not depend on the choice.
    scores: tuple[str, ...] | None = _choice(
        str, "Compute only these, such as crps,bias; by default all.", metavar="A,B"
    )
    #: The user's names and colours by method id, which its `methods` then have.
    labels: Mapping[str, str] | None = None
    colours: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        if self.labels is not None or self.colours is not None:
            self._name_methods()
        self._apply_design()
        self._title_methods()
        members, level, threshold = self.members, self.level, self.threshold
        if members is not None and not 1 <= members <= MAXIMUM_MEMBERS:
            raise FieldcastError(f"Members must number 1 to {MAXIMUM_MEMBERS:,}, not {members}.")
        if self.patch is not None and self.patch < 2:
            raise FieldcastError(Option("patch"), f" takes 2 sites or more, not {self.patch}.")
        if not 0 < level < 1:
            raise FieldcastError(f"The interval level is a fraction such as 0.8, not {level}.")
        if threshold is not None and not math.isfinite(threshold):
            raise FieldcastError(f"The threshold must be a finite number, not {threshold}.")
        self._check_decision()
        if self.reverse and self.depart is None:
            raise FieldcastError(
                Option("reverse"), " turns a journey round. Give one with ", Option("depart"), "."
            )
        if self.leads is not None and self.is_over_time:
            raise FieldcastError(
                "A composite over time picks its own leads: drop ", Option("leads"), "."
            )
        if self.by is not None and self.leads is not None:
            raise FieldcastError("Give only one of ", Option("leads"), " and ", Option("by"), ".")
        if self.by == "scale" and self.is_over_time:
            raise FieldcastError(
                "Tiles are verified at one lead. Do without the span or the journey, or without ",
                Option("by"),
                ".",
            )
        if self.date is not None and self.run is not None:
            raise FieldcastError(
                "Name the run by ", Option("date"), " or by ", Option("run"), ", not both."
            )

    def _check_decision(self) -> None:
        if self.cost_loss is not None and not 0 < self.cost_loss < 1:
            raise FieldcastError(
                Option("cost_loss"),
                " is the cost of acting over the loss that it prevents. It lies between 0 and 1, "
                f"such as 0.1, and cannot be {self.cost_loss:g}.",
            )
        if self.harm not in (None, "below", "above"):
            raise FieldcastError(Option("harm"), f" is 'below' or 'above', not {self.harm!r}.")

    def _apply_design(self) -> None:
        """The data carries the design, so that whatever trains on it keeps to it."""
        from fieldcast.data.design import Design

        design = Design(None if self.train_to is None else str(self.train_to), self.folds)
        if not design.is_fixed:
            object.__setattr__(self, "train_to", self.data.design.train_to)
            object.__setattr__(self, "folds", self.data.design.folds)
        elif design != self.data.design:
            object.__setattr__(self, "data", self.data.with_design(design))
        if self.withhold_sites is not None and self.withhold_sites < 2:
            raise FieldcastError(Option("withhold_sites"), " takes 2 folds or more.")
        needs_fields = self.statistic or self.is_over_time or self.by == "scale"
        if self.withhold_sites is not None and needs_fields:
            raise FieldcastError(
                "Each fold of sites has a fit of its own, so together they make no field, and no "
                "composite. Do without ",
                Option("withhold_sites"),
                ".",
            )

    def _title_methods(self) -> None:
        from fieldcast.methods.naming import titled_for

        object.__setattr__(self, "methods", titled_for(self.methods, lambda: self.archive))

    def _name_methods(self) -> None:
        from fieldcast.methods.naming import checked_colour, checked_label, merged, named

        labels = merged({k: checked_label(v) for k, v in (self.labels or {}).items()})
        colours = merged({k: checked_colour(v) for k, v in (self.colours or {}).items()})
        object.__setattr__(self, "labels", labels or None)
        object.__setattr__(self, "colours", colours or None)
        object.__setattr__(self, "methods", named(self.methods, labels, colours))

    @property
    def names(self) -> dict[str, dict[str, str]]:
        """The 'labels' and the 'colours' that its own methods were given, if any were."""
        from fieldcast.methods.naming import given_to

        found = {}
        for kind, texts in (("labels", self.labels), ("colours", self.colours)):
            given = {one.id: given_to(one, texts or {}) for one in self.methods}
            found[kind] = {identity: text for identity, text in given.items() if text}
        return {kind: texts for kind, texts in found.items() if texts}

    @property
    def archive(self) -> Archive:
        return self.data.archive(self.lead)

    @property
    def is_over_time(self) -> bool:
        """Whether it is about a span of each run, or a journey."""
        return any(v is not None for v in (self.over, self.time_statistic, self.depart, self.speed))

    @property
    def reads_one_lead(self) -> bool:
        return self.leads is None and not self.is_over_time

    @property
    def grouping(self) -> str | None:
        """What it is split by, if each part has results of its own."""
        return "lead" if self.leads is not None else "zone" if self.zones else self.by

    @property
    def stated(self) -> dict[str, Any]:
        """Its choices that are not the default, by name."""
        return {
            one.name: value
            for one in fields(self)[1:]
            if (value := getattr(self, one.name)) is not None and value != one.default
        }

    @property
    def key(self) -> Hashable:
        """Equal for two questions only if they have the same answer."""
        return self.numbers_key, self.methods

    @property
    def numbers_key(self) -> Hashable:
        """The same, but for what the methods are called and their colours."""
        bare = tuple(replace(one, title="", colour="", label="") for one in self.methods)
        stated = self.stated | {"methods": bare, "labels": None, "colours": None}
        return self.data.fingerprint, frozenset(stated.items())
