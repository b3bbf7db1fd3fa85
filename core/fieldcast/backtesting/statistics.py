"""What a date yields: small arrays that are summed over dates. Scores and figures derive from them.

Each score is a statistic of its own, a numerator and a denominator. The others are listed here. A
new one is an entry, and `Results.sums` then gives its total.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.backtesting.score import Score
from fieldcast.backtesting.scores import site_crps
from fieldcast.distributions import Empirical
from fieldcast.geo.sites import Sites
from fieldcast.geo.tiles import patches
from fieldcast.support.arrays import Array, as_floats, stream
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.own_code import own_code
from fieldcast.verify.decisions import actions, ratios_with
from fieldcast.verify.diagnostics import EventTable, SpreadTable
from fieldcast.verify.faults import neighbour_sums
from fieldcast.verify.fss import chance_fraction_sums, doubling_windows
from fieldcast.verify.histogram import KINDS
from fieldcast.verify.ranks import FIELD_RANKS, field_ranks

if TYPE_CHECKING:
    from fieldcast.backtesting.date_forecast import DateForecast

# No score's id has a colon, so a user's cannot clash with these.
HISTOGRAMS = {kind: f"histogram:{kind}" for kind in KINDS}
EVENTS, SPREADS, SERIES = "table:events", "table:spreads", "table:series"
SAMPLE, FRACTIONS, NEIGHBOURS = "table:sample", "table:fractions", "table:neighbours"
DECISIONS = "table:decisions"
OF_FIELDS = (*(HISTOGRAMS[kind] for kind in FIELD_RANKS), FRACTIONS, NEIGHBOURS)

PIT_BINS = 20
FAN_LEVELS = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
#: For the split of the CRPS, which needs whole distributions and so takes only some of the cases.
_SAMPLED_SITES, _SAMPLED_LEVELS, _SAMPLED_MEMBERS = 40, 19, 64
_MST_MEMBERS = 200  # the leave-one-out trees cost the cube of the ensemble size
_MST_OPERATIONS = 30_000_000  # for one date
USUAL_PATCH, MOST_PATCHES = 4, 200

_patches: Memo[Array] = Memo(transient=True)


@dataclass(frozen=True, eq=False)
class DateCases:
    """What is known of a date's cases without its forecast."""

    observation: Array
    weights: Array
    #: The size of the ensemble behind ranks and bands.
    members: int
    threshold: float | None
    #: The mean observation over all dates.
    observed_mean: float
    cost_loss: float | None
    harm_is_above: bool


@dataclass(frozen=True)
class Statistic:
    #: From a forecast and its observations to what is cached.
    measure: Callable[[DateForecast, Array], ArrayLike]
    #: From that to the date's share of the sum, if it is not that already.
    summed: Callable[[Array, DateCases], Array] = lambda values, _cases: values
    #: From the same to numerators and denominators (2, case), which are summed by site too.
    by_case: Callable[[Array, DateCases], Array] | None = None
    #: Whether each date's share is kept, as tests need it, or only the total.
    by_date: bool = True
    needs_threshold: bool = False
    #: Whether it depends on the size of the patches.
    of_patches: bool = False
    #: A hash of the user's code in it.
    version: str = ""


def statistic_of(name: str, score: Score) -> Statistic:
    terms = partial(_terms, score)
    return Statistic(
        partial(_measured, name, score),
        lambda values, cases: values if score.of_fields else terms(values, cases).sum(axis=1),
        None if score.of_fields else terms,
        needs_threshold=score.needs_threshold,
        version=f"{score.of_fields}{own_code(score.compute)}",
    )


def _measured(name: str, score: Score, forecast: DateForecast, observed: Array) -> ArrayLike:
    if score.parts is not None:
        return np.nan_to_num(np.array(score.parts(forecast, observed), float))
    assert score.compute is not None
    values = as_floats(score.compute(forecast, observed))
    if score.of_fields:
        return values[np.isfinite(values)].sum(), np.isfinite(values).sum()
    if values.shape != observed.shape:
        raise FieldcastError(
            f"The score '{name}' must give one value for each of the {len(observed)} sites, "
            f"not an array of shape {values.shape}, or be registered as a score of fields."
        )
    return values


def _terms(score: Score, values: Array, cases: DateCases) -> Array:
    if score.pool is not None:
        values = np.array(score.pool(values, cases.observation, cases.observed_mean))
    elif score.parts is None:
        is_known = np.isfinite(values)
        values = np.array([values if is_known.all() else np.nan_to_num(values), is_known])
    return values * cases.weights


def _pit(forecast: DateForecast, observed: Array) -> Array:
    return forecast.margin.pit(observed, forecast.stream("pit"))


def _rank(forecast: DateForecast, observed: Array) -> Array:
    """Ranks are spread evenly over their share of (0, 1), whatever the ensemble size."""
    members = forecast.margin if forecast.is_plain else Empirical(forecast.ensemble)
    return members.pit(observed, forecast.stream("rank"))


def _field_rank(kind: str, forecast: DateForecast, observed: Array) -> ArrayLike:
    if len(observed) == 1:  # a field of one value has that value's rank
        rank = forecast.once(_rank, observed)
        return rank if kind == "average_rank" else 1 - abs(2 * rank - 1)
    members, rng = (
        forecast.ensemble[: _MST_MEMBERS if kind == "mst" else None],
        forecast.stream(kind),
    )
    pooled = np.vstack([observed, members])
    if forecast.plan.patch and forecast.sites is not None:
        affordable = _MST_OPERATIONS // len(pooled) ** 3 if kind == "mst" else MOST_PATCHES
        parts = _patches_of(forecast.sites, forecast.plan.patch, min(affordable, MOST_PATCHES))
        ranks = field_ranks(kind, pooled[:, parts], rng)
    else:
        ranks = field_ranks(kind, pooled[:, None], rng)
    return (ranks - rng.random(len(ranks))) / len(pooled)


def _patches_of(sites: Sites, size: int, most: int) -> Array:
    return _patches.get((sites.fingerprint, size, most), lambda: patches(sites.points, size, most))


def _neighbours(forecast: DateForecast, observed: Array) -> Array:
    assert forecast.sites is not None
    parts = _patches_of(forecast.sites, USUAL_PATCH, MOST_PATCHES)
    return neighbour_sums(np.vstack([observed, forecast.fields[:_MST_MEMBERS]])[:, parts])


def _counts(positions: Array, cases: DateCases, bins: int | None = None) -> Array:
    bins = bins or cases.members + 1
    return np.bincount(np.minimum(positions * bins, bins - 1).astype(int), minlength=bins)


def _events(probability: Array, cases: DateCases) -> Array:
    table = EventTable()
    table.add(probability, cases.observation <= cases.threshold, cases.weights)
    return table.sums


def _decisions(probability: Array, cases: DateCases) -> Array:
    chance = 1 - probability if cases.harm_is_above else probability
    harmed = (cases.observation > cases.threshold) == cases.harm_is_above
    return actions(chance, harmed, cases.weights, ratios_with(cases.cost_loss))


def _spreads(moments: Array, cases: DateCases) -> Array:
    table, (mean, spread) = SpreadTable(), moments
    table.add(spread, mean - cases.observation, cases.weights)
    return table.sums


def _series(forecast: DateForecast, observed: Array) -> ArrayLike:
    """For a single case: the observation, the mean, any event's probability, and quantiles."""
    if len(observed) > 1:
        return []
    chance = [] if forecast.threshold is None else [forecast.probability]
    quantiles = [forecast.margin.quantile(level) for level in FAN_LEVELS.values()]
    return np.concatenate([observed, forecast.mean, *chance, *quantiles])


def _sample(forecast: DateForecast, observed: Array) -> Array:
    """The observation, CRPS and quantiles of a few sites, the same ones for every method."""
    margin, case = forecast.margin, forecast.case
    order = stream(forecast.plan.seed, "sample", case.time).permutation(len(observed))
    chosen = order[:_SAMPLED_SITES]
    count = min(forecast.members, _SAMPLED_MEMBERS) if forecast.is_plain else _SAMPLED_LEVELS
    levels = (np.arange(count)[:, None] + 0.5) / count
    if isinstance(margin, Empirical):
        quantiles = Empirical(margin.members[:, chosen]).quantile(levels)
    elif len(observed) > 10 * _SAMPLED_SITES:  # predicting again is then the quicker way
        quantiles = forecast.model.predict(case.take(chosen)).margin.quantile(levels)
    else:
        quantiles = margin.quantile(levels)[:, chosen]
    return np.vstack([observed[chosen], site_crps(forecast, observed)[chosen], quantiles]).T


def _fractions(forecast: DateForecast, _observed: Array) -> ArrayLike:
    if forecast.on_grid is None:
        return []
    return chance_fraction_sums(*forecast.on_grid, doubling_windows(forecast.on_grid[0].shape))


STATISTICS = {
    HISTOGRAMS["rank"]: Statistic(_rank, _counts),
    HISTOGRAMS["pit"]: Statistic(
        _pit, partial(_counts, bins=PIT_BINS), lambda pit, _cases: np.array([pit, pit**2])
    ),
    **{
        HISTOGRAMS[kind]: Statistic(partial(_field_rank, kind), _counts, of_patches=True)
        for kind in FIELD_RANKS
    },
    NEIGHBOURS: Statistic(_neighbours),
    EVENTS: Statistic(lambda f, _y: f.probability, _events, by_date=False, needs_threshold=True),
    DECISIONS: Statistic(lambda f, _y: f.probability, _decisions, needs_threshold=True),
    SPREADS: Statistic(lambda f, _y: [f.mean, f.spread], _spreads, by_date=False),
    SERIES: Statistic(_series),
    SAMPLE: Statistic(_sample),
    FRACTIONS: Statistic(_fractions, needs_threshold=True),
}
