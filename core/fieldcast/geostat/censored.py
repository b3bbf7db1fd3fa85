"""The variogram of a Gaussian field that is seen only above a threshold, as rain is.

A dry report says no more than that the field lay below that day's threshold. Filling in a random
value would pass for a nugget and break dry areas into specks. Here it takes its expected value,
whose covariance is a known power series in the field's correlation (Mehler's formula), and the
series is solved for the correlation.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr

from fieldcast.support.arrays import Array

_TERMS = 16
_CORRELATIONS = np.linspace(-0.5, 1, 61)


def latent_semivariances(
    scores: Array, thresholds: Array, semivariances: Callable[[Array], Array]
) -> Array:
    """One minus the field's correlation, for each class of pairs of sites.

    `scores` and their `thresholds` are (date, site), and a score counts as censored unless it is
    above. `semivariances` takes such fields to half their mean squared difference in each class.
    """
    c = np.where(np.isnan(scores), np.nan, np.clip(thresholds, -6, 4))
    log_density = -0.5 * c**2 - np.log(2 * np.pi) / 2
    density, below = np.exp(log_density), -np.exp(log_density - log_ndtr(c))
    filled = np.where(scores > c, scores, below)
    variance = np.nanmean(ndtr(-c) + density * (c - below))
    seen = semivariances(filled) * variance / max(np.nanmean(filled**2), 1e-12)

    # The k-th Hermite coefficient of the filled value, from polynomials of unit variance.
    coefficient, earlier, latest = ndtr(-c) + density * (c - below), 1 + 0 * c, c
    expected, rest = np.full((len(_CORRELATIONS), len(seen)), variance), variance
    for k in range(1, _TERMS + 1):
        square = np.nanmean(coefficient**2)
        expected -= _CORRELATIONS[:, None] ** k * (square - semivariances(coefficient))
        rest -= square
        coefficient = density * (earlier / np.sqrt(k) + (c - below) * latest) / np.sqrt(k + 1)
        earlier, latest = latest, (c * latest - np.sqrt(k) * earlier) / np.sqrt(k + 1)
    expected -= rest * np.maximum(_CORRELATIONS[:, None], 0) ** (2 * _TERMS)
    falling = np.minimum.accumulate(expected, axis=0)
    found = [np.interp(-y, -curve, _CORRELATIONS) for y, curve in zip(seen, falling.T, strict=True)]
    return 1 - np.array(found)
