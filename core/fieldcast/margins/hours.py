"""Whether runs that start at different hours of the day are too unlike to be trained together."""

import numpy as np
from scipy.special import fdtrc

from fieldcast.data.times import hour_of
from fieldcast.data.training import Training
from fieldcast.support.arrays import finite_mean

BY_HOUR = "The runs' bias depends on their hour of day, so each hour is trained on its own runs."
_FEWEST_DATES = 8
_SIGNIFICANT = 0.001
#: Of the variance of the errors. Less is not worth going further back in time for.
_WORTHWHILE = 0.1


def hours_differ(training: Training) -> bool:
    """By an analysis of variance of each date's mean error."""
    hours, group = np.unique(hour_of(training.issued), return_inverse=True)
    if len(hours) < 2 or training.is_stitched or training.at_its_hour().date_count < _FEWEST_DATES:
        return False
    errors = training.observation - finite_mean(training.forecast, axis=1)
    daily = finite_mean(errors, axis=1)
    known = np.isfinite(daily)
    daily, group = daily[known], np.unique(group[known], return_inverse=True)[1]
    means, groups = (np.bincount(group, daily) / np.bincount(group))[group], group.max() + 1
    between, within = np.var(means), np.var(daily - means)
    if not (1 < groups < len(daily) and between > _WORTHWHILE * np.nanvar(errors)):
        return False
    statistic = between / (groups - 1) / max(within / (len(daily) - groups), 1e-300)
    return bool(fdtrc(groups - 1, len(daily) - groups, statistic) < _SIGNIFICANT)
