"""The scores that a backtest reports. A new one is a function and an entry, here or a user's."""

from collections.abc import Mapping

import numpy as np

from fieldcast.backtesting.prediction import Prediction
from fieldcast.backtesting.score import Score
from fieldcast.distributions import Empirical
from fieldcast.support.arrays import Array
from fieldcast.verify.bands import variogram_band
from fieldcast.verify.ensemble import crps_ensemble
from fieldcast.verify.multivariate import energy_score, euclidean_error, variogram_score
from fieldcast.verify.pointwise import brier_score, interval_score, potential_error


def _crps(forecast: Prediction, observed: Array) -> Array:
    return forecast.margin.crps(observed)


def _fair_crps(forecast: Prediction, observed: Array) -> Array:
    if isinstance(forecast.margin, Empirical):
        return crps_ensemble(forecast.margin.members, observed, fair=True)
    return _crps(forecast, observed)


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


def _interval_score(forecast: Prediction, observed: Array) -> Array:
    return interval_score(*forecast.interval, observed, level=forecast.level)


def _brier(forecast: Prediction, observed: Array) -> Array:
    assert forecast.threshold is not None
    return brier_score(forecast.probability, observed <= forecast.threshold)


def _willmott(cases: Mapping[str, Array], observed_mean: float) -> tuple[Array, Array]:
    potential = potential_error(cases["mean"], cases["observation"], observed_mean)
    return potential - (cases["mean"] - cases["observation"]) ** 2, potential


def _weighted(forecast: Prediction, observed: Array) -> tuple[Array, Array]:
    return forecast.fields * np.sqrt(forecast.weights), observed * np.sqrt(forecast.weights)


def _energy_score(forecast: Prediction, observed: Array) -> Array | float:
    if len(observed) == 1:
        return _crps(forecast, observed)
    return energy_score(*_weighted(forecast, observed))


def _euclidean_error(forecast: Prediction, observed: Array) -> Array | float:
    if len(observed) == 1:
        return _absolute_error(forecast, observed)
    return euclidean_error(*_weighted(forecast, observed))


def _variogram_score(forecast: Prediction, observed: Array) -> float:
    if len(observed) == 1:
        return 0.0
    return variogram_score(forecast.fields, observed, weights=forecast.weights)


def _bins_covered(forecast: Prediction, observed: Array) -> Array:
    if (sites := forecast.sites) is None:
        return np.empty(0)
    gridded = sites.grid is not None
    return variogram_band(forecast.ensemble, observed, sites.points, gridded=gridded).inside


SCORES = {
    "crps": Score("CRPS", "Error of the whole distribution at each site.", compute=_crps),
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
    "interval_score": Score(
        "Interval score", "Width plus a penalty for each miss.", compute=_interval_score
    ),
    "brier": Score(
        "Brier score",
        "Squared error of the probability at the threshold.",
        "",
        needs_threshold=True,
        compute=_brier,
    ),
    "willmott": Score(
        "Willmott's index", "Agreement of the mean, from 0 to 1.", "", is_loss=False, pool=_willmott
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
        "Variogram score",
        "Error in the differences between sites.",
        "",
        of_fields=True,
        compute=_variogram_score,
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
