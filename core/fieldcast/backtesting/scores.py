"""The scores that a backtest reports. A new one is a function and an entry, here or a user's."""

import numpy as np

from fieldcast.backtesting.prediction import Prediction
from fieldcast.backtesting.score import Score
from fieldcast.data.climate import has_climate
from fieldcast.data.gridded import has_analysis
from fieldcast.distributions import Censored, Empirical
from fieldcast.support.arrays import Array
from fieldcast.verify.bands import variogram_band
from fieldcast.verify.ensemble import crps_ensemble
from fieldcast.verify.fss import chance_fraction_sums
from fieldcast.verify.multivariate import energy_score, euclidean_error, variogram_score
from fieldcast.verify.pointwise import brier_score, interval_score, potential_error
from fieldcast.verify.terciles import ranked_probability_score

FSS_WINDOW = 5


def _margin_crps(forecast: Prediction, observed: Array) -> Array:
    return forecast.margin.crps(observed)


def site_crps(forecast: Prediction, observed: Array) -> Array:
    return forecast.once(_margin_crps, observed)


def _threshold_weighted_crps(forecast: Prediction, observed: Array) -> Array:
    """The CRPS once all harmless values count as the threshold (Allen et al. 2023)."""
    assert forecast.threshold is not None
    if forecast.has_low_tail:
        lowered = Censored.within(forecast.margin, -np.inf, forecast.threshold)
        return lowered.crps(np.minimum(observed, forecast.threshold))
    raised = Censored.within(forecast.margin, forecast.threshold, np.inf)
    return raised.crps(np.maximum(observed, forecast.threshold))


def _unknown(observed: Array) -> tuple[Array, Array]:
    return np.zeros(len(observed)), np.zeros(len(observed))


def _crps_skill(forecast: Prediction, observed: Array) -> tuple[Array, Array]:
    if forecast.climate is None:
        return _unknown(observed)
    reference = forecast.climate.crps(observed)
    return reference - site_crps(forecast, observed), reference


def _tercile_skill(forecast: Prediction, observed: Array) -> tuple[Array, Array]:
    if (climate := forecast.climate) is None or not climate.is_seasonal:
        return _unknown(observed)
    chances = climate.chances_of(forecast.margin, is_climatology=forecast.is_climatology)
    reference = ranked_probability_score(climate.tercile_chances, climate.terciles, observed)
    return reference - ranked_probability_score(chances, climate.terciles, observed), reference


def _fractions_skill(forecast: Prediction, _observed: Array) -> tuple[float, float]:
    if forecast.on_grid is None:
        return 0.0, 0.0
    overlap, expected, seen, *_ = chance_fraction_sums(*forecast.on_grid, [FSS_WINDOW])[:, 0]
    return overlap, expected + seen


def _fair_crps(forecast: Prediction, observed: Array) -> Array:
    if isinstance(forecast.margin, Empirical):
        return crps_ensemble(forecast.margin.members, observed, fair=True)
    return site_crps(forecast, observed)


def _absolute_error(forecast: Prediction, observed: Array) -> Array:
    return np.abs(forecast.median - observed)


def _error(forecast: Prediction, observed: Array) -> Array:
    return forecast.mean - observed


def _squared_error(forecast: Prediction, observed: Array) -> Array:
    return _error(forecast, observed) ** 2


def _variance(forecast: Prediction, _observed: Array) -> Array:
    return forecast.spread**2


def _width(forecast: Prediction, _observed: Array) -> Array:
    lower, upper = forecast.interval
    return upper - lower


def _is_covered(forecast: Prediction, observed: Array) -> Array:
    lower, upper = forecast.interval
    return (lower <= observed) & (observed <= upper)


def _ideal_coverage(forecast: Prediction, _observed: Array) -> Array:
    """More than the level where the interval ends on a point mass; less for a small ensemble."""
    margin, (lower, upper) = forecast.margin, forecast.interval
    if not isinstance(margin, Empirical):
        return margin.cdf(upper) - margin.below(lower)
    members = margin.members
    tail = np.maximum((1 - forecast.level) / 2, 1 / (np.isfinite(members).sum(axis=0) + 1))
    below = np.where((members == lower).sum(axis=0) > 1, margin.below(lower), tail)
    above = np.where((members == upper).sum(axis=0) > 1, 1 - margin.cdf(upper), tail)
    return 1 - below - above


def _interval_score(forecast: Prediction, observed: Array) -> Array:
    return interval_score(*forecast.interval, observed, level=forecast.level)


def _quantile_score(forecast: Prediction, observed: Array) -> Array:
    if not forecast.quantile_levels:
        return np.full(len(observed), np.nan)
    levels = np.array(forecast.quantile_levels)[:, None]
    excess = forecast.margin.quantile(levels) - observed
    return np.mean(((excess > 0) - levels) * excess, axis=0)


def _brier(forecast: Prediction, observed: Array) -> Array:
    assert forecast.threshold is not None
    return brier_score(forecast.probability, observed <= forecast.threshold)


def _mean(forecast: Prediction, _observed: Array) -> Array:
    return forecast.mean


def _willmott(mean: Array, observed: Array, observed_mean: float) -> tuple[Array, Array]:
    potential = potential_error(mean, observed, observed_mean)
    return potential - (mean - observed) ** 2, potential


def _weighted(forecast: Prediction, observed: Array) -> tuple[Array, Array]:
    return forecast.fields * np.sqrt(forecast.weights), observed * np.sqrt(forecast.weights)


def _energy_score(forecast: Prediction, observed: Array) -> Array | float:
    if len(observed) == 1:
        return site_crps(forecast, observed)
    return energy_score(*_weighted(forecast, observed))


def _euclidean_error(forecast: Prediction, observed: Array) -> Array | float:
    if len(observed) == 1:
        return _absolute_error(forecast, observed)
    return euclidean_error(*_weighted(forecast, observed))


def _variogram_sum(forecast: Prediction, observed: Array) -> float:
    if len(observed) == 1:
        return 0.0
    return variogram_score(forecast.fields, observed, weights=forecast.weights)


def _variogram_score(forecast: Prediction, observed: Array) -> float:
    return forecast.once(_variogram_sum, observed)


def _variogram_score_per_pair(forecast: Prediction, observed: Array) -> tuple[float, float]:
    pairs = forecast.weights.sum() ** 2 - np.sum(forecast.weights**2)
    return _variogram_score(forecast, observed), pairs


def _bins_covered(forecast: Prediction, observed: Array) -> Array:
    if (sites := forecast.sites) is None:
        return np.empty(0)
    gridded = sites.grid is not None
    return variogram_band(forecast.ensemble, observed, sites.points, gridded=gridded).inside


SCORES = {
    "crps": Score("CRPS", "Error of the whole distribution at each site.", compute=site_crps),
    "fair_crps": Score(
        "Fair CRPS",
        "CRPS without the penalty for a small ensemble.",
        is_secondary=True,
        compute=_fair_crps,
    ),
    "mae": Score("MAE", "Mean absolute error of the median.", compute=_absolute_error),
    "rmse": Score("RMSE", "Root mean square error of the mean.", root=True, compute=_squared_error),
    "mse": Score(
        "MSE", "Mean square error of the mean.", unit="", is_secondary=True, compute=_squared_error
    ),
    "bias": Score("Bias", "Mean forecast minus observation.", is_loss=False, compute=_error),
    "spread": Score(
        "Spread",
        "Predicted standard deviation; should match the RMSE.",
        is_loss=False,
        root=True,
        compute=_variance,
    ),
    "width": Score(
        "Interval width", "Mean width of the central interval.", is_loss=False, compute=_width
    ),
    "coverage": Score(
        "Coverage",
        "Share of observations inside the interval.",
        "fraction",
        is_loss=False,
        compute=_is_covered,
    ),
    "ideal_coverage": Score(
        "Ideal coverage",
        "The coverage that this forecast would have if it were calibrated.",
        "fraction",
        is_loss=False,
        compute=_ideal_coverage,
    ),
    "interval_score": Score(
        "Interval score", "Width plus a penalty for each miss.", compute=_interval_score
    ),
    "quantile_score": Score(
        "Quantile score",
        "Mean pinball loss at the levels of the stated quantiles.",
        needs="needs a forecast that states quantiles",
        applies=lambda archive: any(one.levels for one in archive.own_statements.values()),
        compute=_quantile_score,
    ),
    "brier": Score(
        "Brier score",
        "Squared error of the probability at the threshold.",
        "",
        needs_threshold=True,
        compute=_brier,
    ),
    "tw_crps": Score(
        "Tail CRPS",
        "Threshold-weighted CRPS: the error of the distribution above the threshold, or below "
        "it for visibility and cloud base.",
        needs_threshold=True,
        compute=_threshold_weighted_crps,
    ),
    "crpss": Score(
        "Skill over climatology",
        "Share of climatology's CRPS that is removed; above 0 is better than climatology.",
        "fraction",
        is_loss=False,
        needs="needs observations from the same time of year in earlier years",
        applies=has_climate,
        parts=_crps_skill,
    ),
    "rpss": Score(
        "Tercile skill",
        "Ranked probability skill score (RPSS) for below, near and above normal; above 0 is "
        "better than climatology.",
        "fraction",
        is_loss=False,
        needs="needs monthly or yearly means, and five earlier years of them",
        applies=lambda archive: archive.period != "instant",
        parts=_tercile_skill,
    ),
    "willmott": Score(
        "Willmott's index",
        "Agreement of the mean, from 0 to 1.",
        "",
        is_loss=False,
        compute=_mean,
        pool=_willmott,
    ),
    "energy_score": Score(
        "Energy score", "The CRPS of whole fields.", of_fields=True, compute=_energy_score
    ),
    "euclidean_error": Score(
        "Euclidean error",
        "Distance from the median field.",
        of_fields=True,
        compute=_euclidean_error,
    ),
    "variogram_score": Score(
        "Summed variogram score",
        "The variogram score summed over all pairs of sites.",
        "",
        of_fields=True,
        is_shown=False,
        compute=_variogram_score,
    ),
    "variogram_score_per_pair": Score(
        "Variogram score",
        "Error in the difference between two sites, averaged over all pairs.",
        of_fields=True,
        needs="needs two sites or more",
        applies=lambda archive: len(archive.sites) > 1,
        parts=_variogram_score_per_pair,
    ),
    "fss": Score(
        "Fractions skill",
        f"Overlap of forecast and observed areas above the threshold, in squares of {FSS_WINDOW} "
        f"× {FSS_WINDOW} cells; 1 is best.",
        "",
        is_loss=False,
        of_fields=True,
        needs_threshold=True,
        needs="needs observations on a grid, and values above the threshold",
        applies=has_analysis,
        parts=_fractions_skill,
    ),
    "variogram_coverage": Score(
        "Variogram coverage",
        "Share of distance bins in which the members enclose the observed variogram.",
        "fraction",
        is_loss=False,
        of_fields=True,
        compute=_bins_covered,
    ),
}
#: A case's value in these rests on nothing but its own margin and observation.
OF_MARGINS = frozenset(name for name, one in SCORES.items() if one.compute and not one.of_fields)
