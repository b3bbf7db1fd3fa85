"""Scores of intervals, probabilities and point forecasts. Arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.support.arrays import Array, as_floats, finite_mean, ratio


def interval_score(
    lower: ArrayLike, upper: ArrayLike, observation: ArrayLike, *, level: float
) -> Array:
    """(u − l) + (2/α)(l − y)₊ + (2/α)(y − u)₊ for a central interval of `level` = 1 − α."""
    lower, upper, observation = map(as_floats, (lower, upper, observation))
    miss = np.maximum(np.subtract(lower, observation), 0)
    miss = miss + np.maximum(np.subtract(observation, upper), 0)
    return np.subtract(upper, lower) + 2 / (1 - level) * miss


def brier_score(probability: ArrayLike, occurred: ArrayLike) -> Array:
    """(p − o)², where o is 1 if the event occurred and 0 if not."""
    return (as_floats(probability) - as_floats(occurred)) ** 2


def potential_error(forecast: ArrayLike, observation: ArrayLike, observed_mean: float) -> Array:
    """(|f − ō| + |o − ō|)², the denominator's terms in Willmott's index."""
    parts = (np.abs(np.subtract(values, observed_mean)) for values in (forecast, observation))
    return np.add(*parts) ** 2


def willmott_index(forecast: ArrayLike, observation: ArrayLike) -> float:
    """1 − Σ(f − o)² / Σ(|f − ō| + |o − ō|)², from 0 for no agreement to 1 (Willmott 1981)."""
    forecast, observation = as_floats(forecast), as_floats(observation)
    error = forecast - observation
    observed_mean = float(finite_mean(observation + 0 * error))
    potential = potential_error(forecast, observation, observed_mean)
    return float(1 - ratio(finite_mean(error**2), finite_mean(potential)))
