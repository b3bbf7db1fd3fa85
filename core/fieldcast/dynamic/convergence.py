"""Rank-normalised split R-hat and effective sample size (Vehtari et al. 2021)."""

import numpy as np
from scipy.special import ndtri

from fieldcast.support.arrays import Array

LARGEST_R_HAT = 1.05
SMALLEST_SAMPLE = 100


def _scores(chains: Array) -> Array:
    """The halves of each chain, with every draw replaced by its normal score."""
    half = chains.shape[1] // 2
    halves = np.concatenate([chains[:, :half], chains[:, -half:]])
    ordered = np.sort(halves, axis=None)
    ranks = (ordered.searchsorted(halves, "left") + ordered.searchsorted(halves, "right") + 1) / 2
    return ndtri((ranks - 3 / 8) / (halves.size + 1 / 4))


def _variances(halves: Array) -> tuple[float, float]:
    """The variance within chains, and the pooled one that includes their disagreement."""
    within = halves.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / halves.shape[1]) + halves.mean(axis=1).var(ddof=1)


def r_hat(chains: Array) -> float:
    """Near 1 if the chains (chain, draw) agree in location and in width; infinite if stuck."""
    ratios = []
    for draws in (chains, np.abs(chains - np.median(chains))):
        within, pooled = _variances(_scores(draws))
        ratios.append(pooled / within if within > 1e-12 else np.inf)
    return float(np.sqrt(max(ratios)))


def effective_size(chains: Array) -> float:
    """How many independent draws the chains (chain, draw) are worth."""
    halves = _scores(chains)
    length = halves.shape[1]
    within, pooled = _variances(halves)
    if within <= 1e-12:
        return 1.0
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / (length - 1)
    correlation = 1 - (within - covariance) / pooled
    # Geyer's rule: sums of neighbouring lags are positive and falling; the rest is noise.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1 / np.log10(halves.size)))
