"""Below, near or above normal: the three categories of a seasonal forecast."""

import numpy as np

from fieldcast.support.arrays import Array, ratio

CATEGORIES = ("below", "near", "above")
_LEVELS = np.array([[1 / 3], [2 / 3]])


def climate_chances(climate: Array, boundaries: Array) -> Array:
    """The climate's (year, site) own chance of a value at or below each boundary (2, site).

    That is a third and two thirds, or more where many years tie, as dry ones do.
    """
    at_or_below = (climate[:, None] <= boundaries).sum(axis=0)
    return np.maximum(_LEVELS, ratio(at_or_below, np.isfinite(climate).sum(axis=0) + 1))


def ranked_probability_score(chances: Array, boundaries: Array, observation: Array) -> Array:
    """Σ (chance − outcome)² over the boundaries (boundary, site); NaN where they are unknown."""
    score = ((chances - (observation <= boundaries)) ** 2).sum(axis=0)
    return np.where(np.isfinite(boundaries).all(axis=0), score, np.nan)
