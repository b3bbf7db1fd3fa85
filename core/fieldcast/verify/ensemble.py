"""Scores of an ensemble at single sites. Members run along the first axis unless told otherwise."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from fieldcast.support.arrays import Array, as_floats, finite_mean, finite_variance
from fieldcast.support.errors import FieldcastError
from fieldcast.support.parallel import run_blocks

_CASES_PER_SORT = 2048  # sorted members then stay in the processor's cache


def crps_ensemble(
    forecast: ArrayLike, observation: ArrayLike, *, fair: bool = False, member_axis: int = 0
) -> Array:
    """The CRPS of each case: mean |xᵢ − y| − Σᵢⱼ |xᵢ − xⱼ| / (2M²).

    The fair estimator (Ferro 2014) divides by 2M(M − 1) and is NaN for one member. Missing
    members are left out; a case with no member or no observation is NaN.
    """
    members = np.moveaxis(as_floats(forecast), member_axis, -1)
    try:
        observed = np.broadcast_to(as_floats(observation), members.shape[:-1])
    except ValueError:
        raise FieldcastError(
            f"The forecast has cases of shape {members.shape[:-1]}, but the observation has shape "
            f"{np.shape(observation)}. Are the members on axis {member_axis}?"
        ) from None
    rows, truth = members.reshape(observed.size, members.shape[-1]), observed.ravel().copy()
    scores = np.empty(len(rows))

    def score_block(start: int, stop: int) -> None:
        for first in range(start, stop, _CASES_PER_SORT):
            part = slice(first, min(first + _CASES_PER_SORT, stop))
            ordered = np.array(rows[part], order="C")
            ordered.sort(axis=1)
            _crps_of_sorted(ordered, truth[part], fair, scores[part])

    run_blocks(score_block, len(rows), work=4.0 * rows.size)
    return scores.reshape(observed.shape)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _crps_of_sorted(ordered: Array, observation: Array, fair: bool, scores: Array) -> None:
    for case in range(ordered.shape[0]):
        size = ordered.shape[1]
        while size > 0 and np.isnan(ordered[case, size - 1]):
            size -= 1
        error, spread = 0.0, 0.0
        for i in range(size):
            offset = ordered[case, i] - observation[case]
            error += abs(offset)
            spread += (2 * i + 1 - size) * offset
        pairs = size * (size - 1) if fair else size * size
        scores[case] = error / size - spread / pairs if pairs > 0 else np.nan


def mean_spread(forecast: ArrayLike) -> float:
    """The root of the mean ensemble variance, which is what compares with the RMSE."""
    return float(np.sqrt(finite_mean(finite_variance(as_floats(forecast)))))
