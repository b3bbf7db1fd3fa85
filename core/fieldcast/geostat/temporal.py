"""How errors at one site correlate from lead to lead: ρ(h) = c + a·exp(−h / τ)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import log_ndtr, ndtr

from fieldcast.support.arrays import Array

_FEWEST_PAIRS = 20
_MOST_PAIRS = 5000
_MOST_LAGS = 8
_CANDIDATES = np.linspace(-0.98, 0.98, 99)
_HIGHEST = 0.995


@dataclass(frozen=True)
class TemporalCorrelation:
    """The `lasting` share never fades; the `fading` one does, by 1/e over each `timescale`."""

    lasting: float = 0.0
    fading: float = 0.0
    timescale: float = 1.0

    def matrix(self, leads: Array) -> Array:
        apart = np.abs(leads[:, None] - leads)
        return np.where(apart == 0, 1, self.lasting + self.fading * np.exp(-apart / self.timescale))

    def mixing(self, leads: Array) -> Array:
        """The symmetric root of the matrix, which keeps each lead closest to its own field."""
        values, vectors = np.linalg.eigh(self.matrix(leads))
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def fit_temporal(scores: Array, censored: Array, leads: Array) -> TemporalCorrelation | None:
    """From normal scores (lead, case), NaN in gaps; `None` if they are too few.

    A `censored` score is only known to be at or below its value, as on a dry day.
    """
    first, second = np.triu_indices(len(leads), 1)
    apart = leads[second] - leads[first]
    lags = np.unique(apart)
    lags = lags[np.unique(np.geomspace(1, len(lags), _MOST_LAGS).round().astype(int)) - 1]
    found = []
    for lag in lags:
        pairs = np.stack([first, second])[:, apart == lag]
        values, bounded = (array[pairs].reshape(2, -1) for array in (scores, censored))
        usable = np.flatnonzero(np.isfinite(values).all(axis=0))
        if len(usable) >= _FEWEST_PAIRS:
            kept = usable[:: len(usable) // _MOST_PAIRS + 1]
            found.append((lag, _correlation(values[:, kept], bounded[:, kept]), len(usable)))
    return _through(*np.transpose(found)) if found else None


def _correlation(values: Array, censored: Array) -> float:
    if not censored.any():
        # Not centred: a bias that lasts through the run is a correlation of its errors.
        size = np.sqrt((values**2).sum(axis=1).prod())
        return float(values[0] @ values[1] / size) if size else 0.0
    rho = _CANDIDATES[:, None]
    rest = 1 - rho**2

    def log_density(x: Array, y: Array) -> Array:
        return -(x**2 - 2 * rho * x * y + y**2) / (2 * rest) - np.log(2 * np.pi * np.sqrt(rest))

    likelihood = log_density(*values[:, ~censored.any(axis=0)]).sum(axis=1)
    for dry, wet in ((0, 1), (1, 0)):
        mixed = values[:, censored[dry] & ~censored[wet]]
        likelihood += log_ndtr((mixed[dry] - rho * mixed[wet]) / np.sqrt(rest)).sum(axis=1)
    # The bivariate distribution function is the integral of its density over ρ (Plackett 1954).
    x, y = values[:, censored.all(axis=0)]
    density = np.exp(log_density(x, y))
    integral = (np.cumsum(density, axis=0) - density / 2) * (_CANDIDATES[1] - _CANDIDATES[0])
    both = ndtr(x) * ndtr(y) + integral - integral[len(_CANDIDATES) // 2]
    likelihood += np.log(np.maximum(both, 1e-12)).sum(axis=1)
    # Without a wet case, any correlation fits; the slight penalty then picks none.
    return float(_CANDIDATES[(likelihood - 2 * _CANDIDATES**2).argmax()])


def _through(lags: Array, correlations: Array, counts: Array) -> TemporalCorrelation:
    """The closest curve with no negative part, which makes every matrix of it a valid one."""
    weights, best, least = np.sqrt(counts), TemporalCorrelation(), np.inf
    for timescale in np.geomspace(lags.min() / 4, 4 * lags.max(), 24):
        design = np.column_stack([np.ones(len(lags)), np.exp(-lags / timescale)])
        shares = nnls(design * weights[:, None], correlations * weights)[0]
        shares /= max(1, shares.sum() / _HIGHEST)
        if (misfit := np.sum((weights * (design @ shares - correlations)) ** 2)) < least:
            best, least = TemporalCorrelation(shares[0], shares[1], timescale), misfit
    return best
