"""How much wider a forecast must be at a site that has never reported.

The known sites are forecast as if each were such a site, from its neighbours alone. A few sites
say little about the next one's bias, which Student's t allows for.
"""

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from fieldcast.distributions import Distribution
from fieldcast.distributions.combined import Amended
from fieldcast.distributions.curve import SCORES, QuantileCurve
from fieldcast.support.arrays import Array

_LEVEL = 0.9  # the upper end of the central 80%
_MOST = 20.0


def widening(as_strangers: Distribution, observation: Array, site: Array) -> float:
    """The factor with which their central 80% interval would have held. It is at least 1."""
    low, median, high = (as_strangers.quantile(p) for p in (1 - _LEVEL, 0.5, _LEVEL))
    errors = 2 * (observation - median) / np.maximum(high - low, 1e-300)
    group = np.unique(site, return_inverse=True)[1]
    counts, sites = np.bincount(group), group.max() + 1
    means = np.bincount(group, errors) / counts
    noise = np.var(errors - means[group]) * np.mean(1 / counts)
    lasting = max(np.mean(means**2) - noise, 0) * ndtri(_LEVEL) ** 2
    # A site that is left out has one neighbour fewer than a new one will have.
    doubt = (stdtrit(sites - 1, _LEVEL) / ndtri(_LEVEL)) ** 2 * (1 - 1 / sites**2)
    squared = np.quantile(np.abs(errors), 2 * _LEVEL - 1) ** 2 + max(doubt - 1, 0) * lasting
    return float(np.clip(np.sqrt(squared), 1, _MOST))


def widened(forecast: Distribution, where: Array, factor: float) -> Distribution:
    """About its median, at some of its sites."""
    quantiles = forecast.uncensored_quantile(ndtr(SCORES)[:, None])[:, where]
    median = quantiles[len(SCORES) // 2]
    wider = QuantileCurve(median + factor * (quantiles - median))
    return Amended(forecast, wider, where)
