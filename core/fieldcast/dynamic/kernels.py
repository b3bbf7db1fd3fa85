"""Forward filtering, backward sampling and data augmentation for states that follow random walks.

The filter works in information form, so its cost does not depend on the number of sites. Its
covariances do not depend on the data, so they have a pass of their own that many sweeps reuse.
"""

import numpy as np
from numba import njit

from fieldcast.support.arrays import Array


@njit(cache=True, nogil=True, fastmath=True)
def _inner(first: Array, second: Array) -> float:
    """For vectors this short, calling BLAS costs more than the sum."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def _cholesky(matrix: Array, factor: Array) -> None:
    """Fill the lower triangle of `factor`. A direction without variance gets a column of zeros."""
    for j in range(len(matrix)):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= factor[j, k] ** 2
        root = np.sqrt(pivot) if pivot > 1e-14 * abs(matrix[j, j]) else 0.0
        factor[j, j] = root
        inverse = 1 / root if root > 0 else 0.0
        for i in range(j + 1, len(matrix)):
            total = matrix[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total * inverse


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, inline="always")
def _invert(matrix: Array) -> float:
    """Invert a positive definite matrix in place by sweeping, and return its log determinant."""
    size, determinant = len(matrix), 1.0
    for k in range(size):
        determinant *= matrix[k, k]
        inverse = 1 / matrix[k, k]
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] *= inverse
        for i in range(size):
            if i != k:
                multiple = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(size):
                    matrix[i, j] -= multiple * matrix[k, j]
    # Rounding leaves it slightly asymmetric, which discounting would amplify step by step.
    for i in range(size):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = (matrix[i, j] + matrix[j, i]) / 2
    return np.log(determinant)


@njit(cache=True, nogil=True, error_model="numpy")
def innovation(covariance: Array, drift: Array, blocks: Array, prior: float, out: Array) -> None:
    """The evolution covariance W of one step: each block of `covariance` times its 1/δ − 1.

    A block counts as no more uncertain than its prior variance; without that cap, coefficients
    that the data cannot tell apart would see their variance grow exponentially.
    """
    for i in range(len(drift)):
        total = allowed = 0.0
        for j in range(len(drift)):
            if blocks[j] == blocks[i]:
                total += covariance[j, j]
                allowed += prior
        rate = drift[i] * min(1.0, allowed / total)
        for j in range(len(drift)):
            out[i, j] = rate * covariance[i, j] if blocks[j] == blocks[i] else 0.0


@njit(cache=True, nogil=True)
def gram(rows: Array) -> Array:
    """The inner products (time, p, p) of rows (time, p, site)."""
    products = np.empty((len(rows), rows.shape[1], rows.shape[1]))
    for t in range(len(rows)):
        np.dot(rows[t], rows[t].T, products[t])
    return products


@njit(cache=True, nogil=True, error_model="numpy")
def filter_covariances(
    information: Array, steps: Array, drift: Array, blocks: Array, prior: float
) -> tuple[Array, Array, Array, float]:
    """From F′Σ⁻¹F at each time: C, W, R⁻¹ and the sum of log |R| − log |C|."""
    times, size, _ = information.shape
    posterior, evolution = np.empty_like(information), np.empty_like(information)
    precision = np.empty_like(information)
    previous, log_determinant = prior * np.eye(size), 0.0
    for t in range(times):
        innovation(previous, drift, blocks, prior, evolution[t])
        for i in range(size):
            for j in range(size):
                evolution[t, i, j] *= steps[t]
                precision[t, i, j] = previous[i, j] + evolution[t, i, j]
        log_determinant += _invert(precision[t])
        for i in range(size):
            for j in range(size):
                posterior[t, i, j] = precision[t, i, j] + information[t, i, j]
        log_determinant += _invert(posterior[t])
        previous = posterior[t]
    return posterior, evolution, precision, log_determinant


@njit(cache=True, nogil=True, fastmath=True)
def filter_means(design: Array, latent: Array, posterior: Array) -> tuple[Array, Array]:
    """From whitened data: the filtered means, and each forecast error's e′Q⁻¹e."""
    times, size, sites = design.shape
    means, squares = np.zeros((times, size)), np.empty(times)
    mean, error, score = np.zeros(size), np.empty(sites), np.empty(size)
    for t in range(times):
        for site in range(sites):
            error[site] = latent[t, site]
        for i in range(size):
            for site in range(sites):
                error[site] -= mean[i] * design[t, i, site]
        square = _inner(error, error)
        for i in range(size):
            score[i] = _inner(design[t, i], error)
        for i in range(size):
            change = 0.0
            for j in range(size):
                change += posterior[t, i, j] * score[j]
            square -= change * score[i]
            mean[i] += change
            means[t, i] = mean[i]
        squares[t] = square
    return means, squares


@njit(cache=True, nogil=True)
def discounted_sums(start: float, retention: Array, terms: Array) -> Array:
    """The sequence sₜ = retentionₜ sₜ₋₁ + termₜ."""
    sums = np.empty(len(terms))
    for t in range(len(terms)):
        start = sums[t] = retention[t] * start + terms[t]
    return sums


@njit(cache=True, nogil=True)
def backward_terms(posterior: Array, evolution: Array, precision: Array) -> tuple[Array, Array]:
    """The gain B = C R⁻¹ of each state on the next, and a factor of its remaining covariance."""
    times, size, _ = posterior.shape
    gains, factors = np.zeros_like(posterior), np.zeros_like(posterior)
    remaining = np.empty((size, size))
    for t in range(times - 1):
        for i in range(size):
            for k in range(size):
                for j in range(size):
                    gains[t, i, j] += posterior[t, i, k] * precision[t + 1, k, j]
            # B W equals C − B C, and is exactly zero for a static state.
            for j in range(i + 1):
                total = 0.0
                for k in range(size):
                    total += gains[t, i, k] * evolution[t + 1, k, j]
                remaining[i, j] = total
        _cholesky(remaining, factors[t])
    _cholesky(posterior[-1], factors[-1])
    return gains, factors


@njit(cache=True, nogil=True, fastmath=True)
def sample_backward(means: Array, gains: Array, factors: Array, noise: Array) -> Array:
    """A path of the states (time, p). With no noise it is the smoothed mean."""
    times, size = means.shape
    path = means.copy()
    gap = np.zeros(size)
    for t in range(times - 1, -1, -1):
        for j in range(size):
            gap[j] = path[min(t + 1, times - 1), j] - means[t, j]
        for i in range(size):
            change = 0.0
            for j in range(size):
                change += gains[t, i, j] * gap[j] + factors[t, i, j] * noise[t, j]
            path[t, i] += change
    return path


@njit(cache=True, nogil=True)
def normal_below(bound: float, rng: np.random.Generator) -> float:
    """A standard normal under `bound`; in the tail by Robert's exponential rejection."""
    if not bound < 0:
        while True:
            value = rng.standard_normal()
            if not value > bound:
                return value
    rate = (np.sqrt(bound**2 + 4) - bound) / 2
    while True:
        value = rng.standard_exponential() / rate - bound
        if not (value - rate) ** 2 > 2 * rng.standard_exponential():
            return -value


@njit(cache=True, nogil=True, error_model="numpy")
def redraw_hidden(
    errors: Array, limits: Array, hidden: Array, precision: Array, rng: np.random.Generator
) -> None:
    """One Gibbs sweep, in place, over the `hidden` (time, site) pairs of standardised errors.

    Each is drawn given the others at its time, below its entry of `limits`.
    """
    for index in range(len(hidden)):
        t, site = hidden[index, 0], hidden[index, 1]
        width = 1 / np.sqrt(precision[site, site])
        centre = errors[t, site] - _inner(precision[site], errors[t]) * width**2
        errors[t, site] = centre + width * normal_below((limits[index] - centre) / width, rng)


@njit(cache=True, nogil=True, error_model="numpy")
def standardised(latent: Array, states: Array, design: Array, widths: Array, sigma: Array) -> Array:
    """The errors (time, site) of a latent field about the states' regression, over their widths."""
    errors = latent.copy()
    for t in range(len(errors)):
        row = errors[t]
        for i in range(states.shape[1]):
            for site in range(len(row)):
                row[site] -= states[t, i] * design[t, i, site]
        for site in range(len(row)):
            row[site] /= widths[t, site] * sigma[t]
    return errors
