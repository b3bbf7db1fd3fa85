"""Is a difference in score real? Whole dates are the units, since their sites share the weather."""

import numpy as np

from fieldcast.support.arrays import Array, Seed

RESAMPLES = 2000


def permutation_test(differences: Array, *, seed: Seed = None, resamples: int = RESAMPLES) -> float:
    """The two-sided p-value that paired differences, one for each date, have mean zero.

    Under the null hypothesis the two methods' labels can be swapped on any date, which flips the
    sign of its difference. With few dates every swap is tried and the value is exact.
    """
    dates = len(differences)
    exact = 2**dates <= resamples
    if exact:
        flips = (np.arange(2**dates)[:, None] >> np.arange(dates)) & 1
    else:
        flips = np.random.default_rng(seed).integers(0, 2, (resamples, dates), dtype=np.int8)
    totals = np.abs((1 - 2 * flips) @ differences)
    as_extreme = np.count_nonzero(totals >= abs(differences.sum()) * (1 - 1e-12))
    return float(as_extreme / len(flips) if exact else (as_extreme + 1) / (resamples + 1))


def block_bootstrap(dates: int, *, seed: Seed = None, resamples: int = RESAMPLES) -> Array:
    """How often each date occurs in each resample, of shape (resample, date).

    Blocks of about n^(1/3) consecutive dates keep the persistence of the weather; they wrap
    around, so that the first and last dates are drawn as often as the rest.
    """
    length = max(1, round(dates ** (1 / 3)))
    starts = np.random.default_rng(seed).integers(0, dates, (resamples, -(-dates // length), 1))
    drawn = (starts + np.arange(length)).reshape(resamples, -1)[:, :dates] % dates
    flat = (drawn + dates * np.arange(resamples)[:, None]).ravel()
    return np.bincount(flat, minlength=resamples * dates).reshape(resamples, dates)
