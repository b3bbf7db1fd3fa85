"""A question, checked against its archive and with its defaults filled in. It goes to workers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fieldcast.areas import Area, Region
from fieldcast.areas.cover import cover_of
from fieldcast.areas.statistics import STATISTICS, composite, statistic_named
from fieldcast.backtesting import sides, statistics
from fieldcast.backtesting.score import Score
from fieldcast.backtesting.scores import SCORES
from fieldcast.backtesting.statistics import Statistic, statistic_of
from fieldcast.backtesting.withholding import ByFold, folds_of
from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.known import too_short
from fieldcast.data.quantity import Quantity
from fieldcast.data.summary import event_threshold
from fieldcast.data.systems import system_named
from fieldcast.data.times import DateLike, last_moment, parse_time
from fieldcast.dependence.model import Model
from fieldcast.distributions.stated import NO_VALUES
from fieldcast.geo.sites import Sites
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast.support.arrays import Array, digest, stream
from fieldcast.support.errors import NO_OBSERVATIONS, FieldcastError, unknown
from fieldcast.support.messages import Option

COMPOSITE_MEMBERS = 500
#: For a raw ensemble too small to make a histogram or a band; its range is a 90% interval.
FALLBACK_MEMBERS = 19
SCORE_MEMBERS = 48
_SCORE_OPERATIONS = 40_000_000  # the variogram score costs members × sites²


def default_members(archive: Archive) -> int:
    """The size of the ensembles that are drawn for histograms and bands."""
    return len(archive.members) if len(archive.members) >= 3 else FALLBACK_MEMBERS


def sites_in(archive: Archive, area: Area | None) -> Array:
    """Positions of the archive's sites in the area; all of them without one."""
    return np.arange(len(archive.sites)) if area is None else area.require(archive.sites)


def cover_in(question: Question, sites: Sites) -> Array | None:
    """By cell number, the part inside the region, if the composite weighs cells by that."""
    area, summary = question.area, STATISTICS.get(question.statistic or "")
    if not isinstance(area, Region) or summary is None or not summary.is_weighted:
        return None
    if sites.grid is None or not sites.on_grid.all():
        return None
    cover = cover_of(area, sites.grid)
    return cover if cover[sites.cell].any() else None


def chosen_sites(question: Question, archive: Archive) -> Array:
    if (cover := cover_in(question, archive.sites)) is None:
        inside = sites_in(archive, question.area)
    else:
        inside = np.flatnonzero(cover[archive.sites.cell])
    if question.sites is not None and not len(inside := np.intersect1d(inside, question.sites)):
        raise FieldcastError("No site is chosen.")
    return inside.astype(int)


def date_stream(seed: int, method: Method, time: np.datetime64, *use: str) -> np.random.Generator:
    """The random numbers of one method on one date. A forecast keys them by its data too."""
    return stream(seed, method.id, time.astype("datetime64[s]"), *use)


def verifiable_dates(
    archive: Archive,
    methods: Sequence[Method],
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
) -> Array:
    """Positions of the observed dates in the span on which every method has a full window."""
    _check_methods(archive, methods)
    if not archive.has_pairs.any():
        raise FieldcastError(NO_OBSERVATIONS)
    wanted = archive.has_pairs.copy()
    if start is not None:
        wanted &= archive.times >= parse_time(start)
    if end is not None:
        wanted &= archive.times <= last_moment(end)
    dates = np.flatnonzero(wanted)
    if not len(dates):
        first, last = (archive.label(time) for time in archive.times[archive.has_pairs][[0, -1]])
        raise FieldcastError(
            f"No date from {start or first} to {end or last} has observations. "
            f"The archive has them from {first} to {last}."
        )
    for method in methods:
        latest, dates = dates[-1], np.intersect1d(dates, method.ready_dates(archive))
        if not len(dates):
            raise too_short(method.own_part(archive), int(latest), method.window)
    return dates


def _check_methods(archive: Archive, methods: Sequence[Method]) -> None:
    for method in methods:
        if obstacle := method.obstacle(archive):
            raise FieldcastError(obstacle)


def _event_of(question: Question, archive: Archive, chances: Sequence[Method]) -> float:
    """The threshold of the probabilities. Another will do if it parts the observations alike."""
    if question.statistic or question.is_over_time:
        raise FieldcastError(NO_VALUES)
    own = [event_threshold(one.own_part(archive)) for one in chances]
    asked = own[0] if question.threshold is None else question.threshold
    for threshold in own:
        low, high = sorted([threshold, asked])
        if any(((low < seen) & (seen <= high)).any() for _, _, seen in archive.blocks()):
            raise FieldcastError(
                f"A probability of {archive.quantity.amount(threshold, '.4g')} or less says "
                f"nothing of {archive.quantity.amount(asked, '.4g')}. Use ",
                Option("threshold", threshold),
                ".",
            )
    return asked


def hindrance_of_withholding(name: str, score: Score | None) -> str:
    if name in statistics.OF_FIELDS or (score and score.of_fields):
        return "Each fold of withheld sites has a fit of its own, so they make no whole field."
    if name in ("crpss", "rpss"):
        return "A withheld site has no climate to be set against."
    return ""


@dataclass(frozen=True, eq=False)
class Plan:
    #: Whether a case is a composite over several leads of a run.
    spans_leads: ClassVar[bool] = False

    archive: Archive
    methods: tuple[Method, ...]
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
    systems: tuple[str, ...]
    #: The statistics that are asked for; `None` is all that apply.
    wanted: tuple[str, ...] | None
    #: How many folds of sites are withheld in turn.
    withheld: int | None = None
    #: The sites in a patch of the histograms of fields; `None` ranks whole fields.
    patch: int | None = None
    #: See `cover_in`.
    cover: Array | None = None
    cost_loss: float | None = None
    #: The side of the `event_threshold` that does harm, and the one that an answer is about.
    harm_is_above: bool = True
    asks_about_exceeding: bool = True
    #: The scores there were at the start. They travel with the plan, since some may be the user's.
    known_scores: Mapping[str, Score] = field(default_factory=SCORES.copy)

    @classmethod
    def of(cls, question: Question, archive: Archive, **more: Any) -> Any:
        members, threshold = question.members, question.threshold
        _check_methods(archive, question.methods)
        if chances := [one for one in question.methods if one.states_probability(archive)]:
            threshold = _event_of(question, archive, chances)
        if question.withhold_sites is not None:
            folds_of(archive.sites, question.withhold_sites, question.seed)
        if question.statistic is not None:
            statistic_named(question.statistic, threshold)
        sites, score_members = chosen_sites(question, archive), members
        if members is None:
            members = COMPOSITE_MEMBERS if question.statistic else default_members(archive)
            most_sites = min(len(sites), int(archive.pair_counts.max()) or 1)
            score_members = max(members, min(SCORE_MEMBERS, _SCORE_OPERATIONS // most_sites**2))
        alone = {system_named(m.system, archive.systems) for m in question.methods if m.system}
        return cls(
            archive=archive,
            methods=question.methods,
            sites=sites,
            members=members,
            score_members=score_members or members,
            seed=question.seed,
            statistic=question.statistic,
            threshold=None if threshold is None else float(threshold),
            level=question.level,
            area_weights=question.area_weights,
            systems=tuple(sorted(alone)),
            wanted=question.scores,
            withheld=question.withhold_sites,
            patch=question.patch,
            cover=cover_in(question, archive.sites),
            cost_loss=question.cost_loss,
            harm_is_above=sides.harm_is_above(replace(question, threshold=threshold)),
            asks_about_exceeding=sides.asks_about_exceeding(question),
            **more,
        )

    @property
    def fingerprint(self) -> str:
        """Of every field but those that only choose among a date's records and their values."""
        choosing = ["archive", "methods", "wanted", "patch", "known_scores"]
        choosing += ["cost_loss", "harm_is_above", "asks_about_exceeding"]
        options = (getattr(self, one.name) for one in fields(Plan) if one.name not in choosing)
        return digest(self.archive.fingerprint, *options)

    @cached_property
    def statistics(self) -> dict[str, Statistic]:
        """Those that are measured on each date, the scores among them."""
        known = {name: statistic_of(name, score) for name, score in self.known_scores.items()}
        known |= statistics.STATISTICS
        has_event = self.event_threshold is not None
        possible = [name for name, one in known.items() if has_event or not one.needs_threshold]
        wanted = possible if self.wanted is None else [name.strip() for name in self.wanted]
        if self.cost_loss:
            if not has_event:
                raise FieldcastError(sides.NO_EVENT)
            wanted = [*wanted, statistics.DECISIONS]
        for name in wanted:
            if name not in known:
                raise unknown("score", name, known)
            if name not in possible:
                raise FieldcastError(f"'{name}' needs a ", Option("threshold"), ".")
        usable = [name for name in wanted if not self.hindrance(name)]
        if wanted and not usable:
            raise FieldcastError(self.hindrance(wanted[0]))
        return {name: one for name, one in known.items() if name in usable}

    @cached_property
    def is_of_one_event(self) -> bool:
        return any(one.states_probability(self.archive) for one in self.methods)

    def hindrance(self, name: str) -> str:
        """Why a score or statistic cannot be had of these methods in this design, if it cannot."""
        if self.is_of_one_event and name not in ("brier", statistics.EVENTS, statistics.DECISIONS):
            return NO_VALUES
        score = self.known_scores.get(name)
        if name == "quantile_score" and self.wanted is None and not self.quantile_levels:
            return "No forecast here states quantiles."
        if self.withheld and (reason := hindrance_of_withholding(name, score)):
            return reason
        if name == statistics.NEIGHBOURS and (self.statistic or len(self.sites) < 2):
            return "A single site or a composite has no neighbours."
        return ""

    @cached_property
    def quantile_levels(self) -> tuple[float, ...]:
        """All that the archive's forecasts state."""
        return tuple(
            sorted({p for one in self.archive.own_statements.values() for p in one.levels})
        )

    @property
    def design(self) -> str:
        """How the test differs from the usual one, in sentences."""
        text = str(self.archive.design)
        if self.withheld:
            text += f" Each of {self.withheld} folds of sites is withheld from its own training."
        return text.strip()

    @cached_property
    def keys(self) -> dict[str, str]:
        """Each statistic's name in a record, which no edit to the user's code outlives."""
        return {
            name: f"{name} {one.version}{self.patch if one.of_patches else ''}"
            for name, one in self.statistics.items()
        }

    @property
    def scores(self) -> dict[str, Score]:
        """The scores that are computed."""
        return {n: score for n, score in self.known_scores.items() if n in self.statistics}

    @property
    def quantity(self) -> Quantity:
        """What is verified: the variable, or its composite."""
        variable = self.archive.quantity
        if self.statistic is None:
            return variable
        title = STATISTICS[self.statistic].title.lower()
        if STATISTICS[self.statistic].is_share:
            return Quantity(f"{title} {variable.amount(self.threshold or 0)}", "1", 0, 1)
        return replace(
            variable, name=f"{title} {variable.name}", element_name=variable.element.name
        )

    @property
    def event_threshold(self) -> float | None:
        """The event is a value at or below this; for a share, that none of the area is beyond."""
        is_share = self.statistic is not None and STATISTICS[self.statistic].is_share
        return 0.0 if is_share else self.threshold

    @property
    def settings(self) -> dict[str, Any]:
        """Further options that ask for it; a plan of one time has none."""
        return {}

    def dates(self, start: DateLike | None, end: DateLike | None) -> Array:
        return verifiable_dates(self.archive, self.methods, start=start, end=end)

    @property
    def places(self) -> Sites | None:
        """Where its cases are; `None` for a composite, which has one."""
        return None if self.statistic else self.archive.sites

    def place_positions(self, case: Case, positions: Array) -> Array:
        """Among the `places`, those of the values that are verified of the archive's sites."""
        return np.zeros(1, int) if self.statistic else positions

    def weights(self, case: Case) -> Array:
        """Of each verified value."""
        if self.statistic:
            return np.ones(1)
        return case.sites.area_weights if self.area_weights else np.ones(len(case.sites))

    def fit(self, method: Method, time: np.datetime64) -> Model:
        """The method, fitted to what was known when the forecast for `time` was issued."""
        if self.withheld and method.estimator.needs_training:
            folds = folds_of(self.archive.sites, self.withheld, self.seed)
            return ByFold.fit(method, self.archive, time, folds)
        return method.fit(self.archive.training(time))

    def has_forecast(self, forecast: Array, archive: Archive) -> Array:
        """For each site of an archive's forecast, whether every method has something to go on."""
        present = np.isfinite(forecast)
        covered = np.asarray(present.any(axis=-2))
        for system in self.systems:
            covered &= present[..., np.isin(archive.member_systems, system), :].any(axis=-2)
        if (chances := archive.probability_systems) and not self.is_of_one_event:
            valued = ~np.isin(archive.member_systems, chances)
            covered &= present[..., valued, :].any(axis=-2) | (not valued.any())
        return covered

    def reporting(self, date: int) -> tuple[Case, Array, Array]:
        """A date's case at the chosen sites that reported, their observations and positions."""
        forecast, observation = self.archive.read(date)
        paired = np.isfinite(observation) & self.has_forecast(forecast, self.archive)
        positions = self.sites[paired[self.sites]]
        return self.archive.case(date, forecast).take(positions), observation[positions], positions

    def survey(self, dates: Array) -> tuple[Array, Array]:
        """For each date, the weighted sum of what was observed, and the sum of the weights."""
        if self.statistic is None and not (self.spans_leads or self.area_weights):
            sums = []
            for _, _, observed in self.reporting_blocks(dates):
                sums.append([np.nansum(observed, axis=1), np.isfinite(observed).sum(axis=1)])
            return tuple(np.hstack(sums))
        totals, weights = np.zeros((2, len(dates)))
        for row, date in enumerate(dates.tolist()):
            case, observation, _ = self.reporting(date)
            if len(observation) and len(own := self.weights(case)):
                totals[row], weights[row] = self.reduced(observation, case) @ own, own.sum()
        return totals, weights

    def reporting_blocks(self, dates: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Dates, their forecasts and their observations, which are NaN where there is no case."""
        is_chosen = np.isin(np.arange(len(self.archive.sites)), self.sites)
        for own, forecast, observed in self.archive.blocks(dates):
            is_case = is_chosen & np.isfinite(observed) & self.has_forecast(forecast, self.archive)
            yield own, forecast, np.where(is_case, observed, np.nan)

    def sizes(self, sites: Sites) -> Array:
        """What each site weighs in a composite: a cell's area, as far as it is in the region."""
        return sites.area_weights * (1 if self.cover is None else self.cover[sites.cell])

    def reduced(self, values: Array, case: Case) -> Array:
        """What is verified of values (..., site): themselves, or their composite as one site."""
        if self.statistic is None:
            return values
        weights = self.sizes(case.sites)
        whole = composite(values, self.statistic, weights=weights, threshold=self.threshold)
        return whole[..., None]
