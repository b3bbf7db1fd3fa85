"""What a backtest is asked to do on each date."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.areas import Area
from fieldcast.areas.statistics import STATISTICS, composite, statistic_named
from fieldcast.backtesting.score import Score
from fieldcast.backtesting.scores import SCORES
from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.quantity import Quantity
from fieldcast.data.systems import system_named
from fieldcast.dependence.model import Model
from fieldcast.methods import Method
from fieldcast.support.arrays import Array, digest, stream
from fieldcast.support.errors import FieldcastError
from fieldcast.support.own_code import own_code

COMPOSITE_MEMBERS = 500
#: For a raw ensemble too small to make a histogram or a band; its range is a 90% interval.
FALLBACK_MEMBERS = 19
MAXIMUM_MEMBERS = 10_000
SCORE_MEMBERS = 48
_SCORE_OPERATIONS = 40_000_000  # the variogram score costs members × sites²


def default_members(archive: Archive) -> int:
    """The size of the ensembles that are drawn for histograms and bands."""
    return len(archive.members) if len(archive.members) >= 3 else FALLBACK_MEMBERS


def sites_in(archive: Archive, area: Area | None) -> Array:
    """Positions of the archive's sites in the area; all of them without one."""
    return np.arange(len(archive.sites)) if area is None else area.require(archive.sites)


def date_stream(seed: int, method: Method, time: np.datetime64) -> np.random.Generator:
    """The random numbers of one method on one date."""
    return stream(seed, method.id, time.astype("datetime64[s]"))


@dataclass(frozen=True, eq=False)
class Plan:
    #: Whether a case is a composite over several leads of a run.
    spans_leads: ClassVar[bool] = False

    archive: Archive
    #: Positions of the archive's sites that are verified.
    sites: Array
    members: int
    #: Fields behind the scores of whole fields, which a small ensemble would inflate.
    score_members: int
    seed: int
    statistic: str | None
    threshold: float | None
    level: float
    area_weights: bool
    #: The systems that methods use alone. A case counts only if each of them has a forecast.
    systems: tuple[str, ...] = ()
    #: The scores there were at the start. They travel with the plan, since some may be the user's.
    known_scores: Mapping[str, Score] = field(default_factory=SCORES.copy)

    @classmethod
    def checked(
        cls,
        archive: Archive,
        *,
        area: Area | None,
        members: int | None,
        seed: int,
        statistic: str | None,
        threshold: float | None,
        level: float,
        area_weights: bool,
        methods: Sequence[Method] = (),
        sites: ArrayLike | None = None,
    ) -> Plan:
        for method in methods:
            if obstacle := method.obstacle(archive):
                raise FieldcastError(obstacle)
        alone = {system_named(m.system, archive.systems) for m in methods if m.system}
        if statistic is not None:
            statistic_named(statistic, threshold)
        chosen, score_members = sites_in(archive, area), members
        if sites is not None:
            chosen = np.intersect1d(chosen, np.arange(len(archive.sites))[np.asarray(sites)])
            if not len(chosen):
                raise FieldcastError("No site is chosen.")
        if members is None:
            members = COMPOSITE_MEMBERS if statistic else default_members(archive)
            affordable = (
                _SCORE_OPERATIONS // min(len(chosen), int(archive.pair_counts.max()) or 1) ** 2
            )
            score_members = max(members, min(SCORE_MEMBERS, affordable))
        if not 1 <= members <= MAXIMUM_MEMBERS:
            raise FieldcastError(f"Members must number 1 to {MAXIMUM_MEMBERS:,}, not {members}.")
        if not 0 < level < 1:
            raise FieldcastError(f"The interval level is a fraction such as 0.8, not {level}.")
        if threshold is not None and not np.isfinite(threshold):
            raise FieldcastError(f"The threshold must be a finite number, not {threshold}.")
        limit = None if threshold is None else float(threshold)
        return cls(
            archive,
            chosen,
            members,
            score_members or members,
            seed,
            statistic,
            limit,
            level,
            area_weights,
            tuple(sorted(alone)),
        )

    @property
    def fingerprint(self) -> str:
        options = (
            self.members,
            self.score_members,
            self.seed,
            self.statistic,
            self.threshold,
            self.level,
            self.systems,
        )
        scores = [(name, s.of_fields, own_code(s.compute)) for name, s in self.scores.items()]
        return digest(self.archive.fingerprint, self.sites, options, self.area_weights, scores)

    @property
    def scores(self) -> dict[str, Score]:
        """The scores that are computed."""
        has_event = self.event_threshold is not None
        return {n: s for n, s in self.known_scores.items() if has_event or not s.needs_threshold}

    @property
    def quantity(self) -> Quantity:
        """What is verified: the variable, or its composite."""
        variable = self.archive.quantity
        if self.statistic is None:
            return variable
        title = STATISTICS[self.statistic].title.lower()
        if STATISTICS[self.statistic].is_share:
            return Quantity(f"{title} {variable.amount(self.threshold or 0)}", "1", 0, 1)
        return Quantity(f"{title} {variable.name}", variable.units, variable.lower, variable.upper)

    @property
    def event_threshold(self) -> float | None:
        """The event is a value at or below this; for a share, that none of the area is beyond."""
        is_share = self.statistic is not None and STATISTICS[self.statistic].is_share
        return 0.0 if is_share else self.threshold

    @property
    def settings(self) -> dict[str, Any]:
        """Further options that ask for it; a plan of one time has none."""
        return {}

    def fit(self, method: Method, time: np.datetime64) -> Model:
        """The method, fitted to what was known when the forecast for `time` was issued."""
        return method.fit(self.archive.training(time))

    def has_forecast(self, forecast: Array, archive: Archive) -> Array:
        """For each site of an archive's forecast, whether every method has something to go on."""
        present = np.isfinite(forecast)
        covered = np.asarray(present.any(axis=0))
        for system in self.systems:
            covered &= present[np.isin(archive.member_systems, system)].any(axis=0)
        return covered

    def reporting(self, date: int) -> tuple[Case, Array, Array]:
        """A date's case at the chosen sites that reported, their observations and positions."""
        forecast, observation = self.archive.read(date)
        paired = np.isfinite(observation) & self.has_forecast(forecast, self.archive)
        positions = self.sites[paired[self.sites]]
        return self.archive.case(date, forecast).take(positions), observation[positions], positions

    def reduced(self, fields: Array, case: Case) -> Array:
        """The composite of fields (..., site), as fields of one site."""
        assert self.statistic is not None
        weights = case.sites.area_weights
        return composite(fields, self.statistic, weights=weights, threshold=self.threshold)[
            ..., None
        ]
