"""Is a difference in score real? Whole days are the units, since their sites share the weather.

Weather also persists from day to day. The default test therefore takes the uncertainty of a mean
from the slowest cosine waves of the series (Lazarus, Lewis, Stock and Watson 2018).
"""

from dataclasses import dataclass

import numpy as np
import scipy  # loads its modules, which are slow to import, on first use
from numpy.typing import ArrayLike

from fieldcast.support.arrays import Array, Seed, as_floats, finite_mean, ratio

SIGNIFICANCE = 0.05
FEWEST_DAYS = 6
RESAMPLES = 2000
_FEWEST_WAVES = 2  # a single wave is blind to whatever happens in the middle of the series


@dataclass(frozen=True, eq=False)
class MeanTest:
    """The mean of a series, and how far chance moves it. With too few days that is NaN."""

    mean: Array
    #: The series' slow waves (..., wave), scaled so that each varies as much as the mean does.
    waves: Array

    @property
    def can_tell(self) -> bool:
        return self.waves.shape[-1] > 0

    @property
    def standard_error(self) -> Array:
        return np.sqrt(finite_mean(self.waves**2, axis=-1))

    @property
    def p_value(self) -> Array:
        """Two-sided, for a true mean of zero."""
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.abs(self.mean) / self.standard_error
        t = np.where((self.mean == 0) & self.can_tell, 0.0, t)
        return np.asarray(2 * scipy.special.stdtr(self.waves.shape[-1], -t))

    def critical_value(self, level: float = 1 - SIGNIFICANCE) -> float:
        """How many standard errors the interval reaches to each side."""
        return float(scipy.special.stdtrit(self.waves.shape[-1], (1 + level) / 2))

    def interval(self, level: float = 1 - SIGNIFICANCE) -> tuple[Array, Array]:
        """It leaves out zero exactly when the p-value is below 1 − level."""
        reach = self.critical_value(level) * self.standard_error
        return self.mean - reach, self.mean + reach


def mean_test(differences: ArrayLike, *, dependence_length: float = 1) -> MeanTest:
    """Test the mean of values (..., day) in time order, of which NaNs are left out.

    `dependence_length` is how many neighbouring values are known to share their weather, as those
    of overlapping spans or long leads do. Ordinary persistence is allowed for without it.

    >>> test = mean_test([0.9, 1.2, 1.1, 0.7, 1.0, 1.3, 0.8, 1.1])
    >>> bool(test.p_value < 0.05 and test.interval()[0] > 0)
    True
    """
    values = as_floats(differences)
    present, mean = np.isfinite(values), finite_mean(values, axis=-1)
    days, counts = values.shape[-1], present.sum(axis=-1, keepdims=True)
    frequencies = np.arange(1, wave_count(int(counts.max(initial=0)), dependence_length) + 1)
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer((np.arange(days) + 0.5) / days, frequencies))
    deviations = np.where(present, values - mean[..., None], 0)
    return MeanTest(mean, ratio(deviations @ cosines, np.where(counts < FEWEST_DAYS, 0, counts)))


def wave_count(days: int, dependence_length: float = 1) -> int:
    """The test's degrees of freedom; 0 if there are too few days for any test."""
    usual = max(int(0.4 * days ** (2 / 3)), _FEWEST_WAVES)
    count = min(usual, int(days / (1.5 * max(dependence_length, 1))))
    return count if days >= FEWEST_DAYS and count >= _FEWEST_WAVES else 0


def ratio_interval(
    numerators: Array, denominators: Array, *, dependence_length: float = 1, unseen: ArrayLike = 0
) -> tuple[Array, Array]:
    """The 95% interval of a ratio of two means: the ratios that `mean_test` accepts (Fieller).

    Those are unbounded where the denominator could be zero; it is then taken as exact. Either way
    the interval leaves out 1 exactly when the two means differ significantly. `unseen` is
    further variance of the numerators' mean, from what is too rare to have shown in them.
    """
    gap = mean_test(numerators - denominators, dependence_length=dependence_length)
    base = mean_test(denominators, dependence_length=dependence_length)
    t_squared = gap.critical_value() ** 2
    a = base.mean**2 - t_squared * base.standard_error**2
    b = gap.mean * base.mean - t_squared * finite_mean(gap.waves * base.waves, axis=-1)
    reach = np.sqrt(t_squared * (gap.standard_error**2 + unseen))
    c = gap.mean**2 - reach**2
    root = np.sqrt(np.maximum(b**2 - a * c, 0))
    plain = np.sort(ratio(np.array([gap.mean - reach, gap.mean + reach]), base.mean), axis=0)
    low, high = np.where(a > 0, ratio(np.array([b - root, b + root]), a), plain)
    return 1 + low, 1 + high


def daily_sums(times: Array, values: Array) -> Array:
    """Values (..., time) summed over each day, whose hours are far from independent."""
    order = np.argsort(times, kind="stable")
    _, starts = np.unique(times[order].astype("datetime64[D]"), return_index=True)
    return np.add.reduceat(values[..., order], starts, axis=-1)


def days_within(times: Array, span: np.timedelta64) -> int:
    """How many of the days of `times` a lead or a span can cover: a dependence length."""
    days = np.unique(times.astype("datetime64[D]"))
    covered = np.searchsorted(days, days + span) - np.arange(len(days))
    return int(covered.max(initial=1))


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
