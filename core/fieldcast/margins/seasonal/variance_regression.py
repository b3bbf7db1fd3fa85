"""Minimum-CRPS variances for thousands of sites at once."""

import numpy as np

from fieldcast.support.arrays import Array, finite_mean, ratio
from fieldcast.support.progress import checkpoint
from fieldcast.verify.closed_forms import crps_normal

#: The constant term keeps this share of the mean squared error, in case the members all agree.
_LEAST_BASE = 1e-3
_TOLERANCE = 1e-5
_MOST_STEPS = 40


def fit_variances(errors: Array, base: Array | float, spread: Array) -> tuple[Array, Array]:
    """For each column, c > 0 and d ≥ 0 that minimise the CRPS of N(0, c·base + d·spread).

    Arguments have shape (row, column), and `errors` is NaN in gaps. A general optimiser would
    need one run per column; Fisher scoring, with a step that halves on failure, takes all at once.
    """
    present = np.isfinite(errors)
    base = np.broadcast_to(base, errors.shape)
    units = [
        np.nan_to_num(finite_mean(np.where(present, v, np.nan), 0))
        for v in (errors**2, base, spread)
    ]
    terms = np.nan_to_num(
        [ratio(errors**2, units[0]), ratio(base, units[1]), ratio(spread, units[2])]
    )
    # Errors, base and spread at a mean square or mean of 1, as (term, column, row).
    data = np.stack([np.sqrt(terms[0]), np.where(present, terms[1], 1), terms[2], present])
    data = np.ascontiguousarray(data.transpose(0, 2, 1))

    best = np.stack([np.full(errors.shape[1], 0.7), 0.3 * (units[2] > 0)])
    score, goal = _score_and_goal(data, best)
    step, active = np.ones(len(score)), np.arange(len(score))
    for _ in range(_MOST_STEPS):
        checkpoint()
        trial = best[:, active] + step[active] * (goal[:, active] - best[:, active])
        new_score, new_goal = _score_and_goal(data[:, active], trial)
        gain = score[active] - new_score
        moved = active[better := gain > 0]
        best[:, moved], goal[:, moved] = trial[:, better], new_goal[:, better]
        step[active[~better]] /= 2
        score[moved] = new_score[better]
        if not len(active := active[np.abs(gain) > _TOLERANCE * new_score]):
            break
    c, d = np.nan_to_num(ratio(best * units[0], np.stack(units[1:])))
    return c, d


def _score_and_goal(data: Array, coefficients: Array) -> tuple[Array, Array]:
    """Each column's summed CRPS, and where a full scoring step would take its coefficients."""
    errors, base, spread, present = data
    variance = coefficients[0, :, None] * base + coefficients[1, :, None] * spread
    sd = np.sqrt(variance)
    score = np.vecdot(crps_normal(0, sd, errors), present)
    # The step is a weighted least-squares fit to this working response.
    response = variance * (5 - 4 * np.sqrt(2) * np.exp(-0.5 * errors**2 / variance))
    weights = present / (variance * sd)
    by_base, by_spread = weights * base, weights * spread
    bb, bs, ss = np.vecdot(by_base, base), np.vecdot(by_base, spread), np.vecdot(by_spread, spread)
    br, sr = np.vecdot(by_base, response), np.vecdot(by_spread, response)

    determinant = bb * ss - bs**2
    d = ratio(bb * sr - bs * br, np.where(determinant > 1e-9 * bb * ss, determinant, 0))
    d = np.maximum(np.nan_to_num(d), 0)
    c = np.nan_to_num(ratio(br - d * bs, bb))
    at_floor = np.maximum(np.nan_to_num(ratio(sr - _LEAST_BASE * bs, ss)), 0)
    return score, np.where(c > _LEAST_BASE, [c, d], [np.full(len(c), _LEAST_BASE), at_floor])
