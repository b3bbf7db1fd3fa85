"""Ridge regression whose penalty is chosen by leaving out blocks of dates.

The rows of one date share their weather, so they hold far less evidence than their number says.
Only whole dates left out show how much a coefficient can be trusted.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fieldcast.support.arrays import Array

FOLDS = 5
PENALTIES = (0.003, 0.03, 0.1, 0.3, 1.0, 3.0, 100.0)  # per row, on standardised predictors


@dataclass(frozen=True, eq=False)
class RidgeFit:
    intercept: float
    slopes: Array
    #: Each row's error when its block of dates was left out.
    held_out_errors: Array


def _design_effects(design: Array, response: Array, starts: Array) -> Array:
    """How much less each predictor's rows are worth than the best one's, for sharing a date."""
    products = design * response
    products -= products.mean(axis=1, keepdims=True)
    together = (np.add.reduceat(products, starts, axis=1) ** 2).sum(axis=1)
    effects = np.maximum(together / np.maximum(np.vecdot(products, products), 1e-300), 1)
    return effects / effects[design.any(axis=1)].min()


def fit_ridge(
    predictors: Array, response: Array, dates: Array, *, weights: Array | None = None
) -> RidgeFit:
    """Fit predictors (predictor, row) to a response; `dates` numbers each row's date.

    With `weights` for the rows, predictors that vary by date and not by site are penalised more.
    """
    if (np.diff(dates) < 0).any():
        by_date = np.argsort(dates, kind="stable")
        moved = None if weights is None else weights[by_date]
        fit = fit_ridge(predictors[:, by_date], response[by_date], dates[by_date], weights=moved)
        return replace(fit, held_out_errors=fit.held_out_errors[np.argsort(by_date)])
    design, centre, width = _standardised(predictors, response.std())
    starts = np.flatnonzero(np.diff(dates, prepend=dates[0] - 1))
    fold_of_date = np.arange(len(starts)) * FOLDS // len(starts)
    edges = np.append(starts, len(dates))[fold_of_date.searchsorted(np.arange(FOLDS + 1))]
    folds = [slice(*ends) for ends in pairwise(edges)]
    weighted, target, relative = design, response, np.ones(len(design))
    if weights is not None:
        root = np.sqrt(weights / weights.mean())
        weighted, target = design * root, response * root
        relative = _design_effects(weighted, target, starts)
    grams = np.array([weighted[:, own] @ weighted[:, own].T for own in folds])
    moments = np.array([weighted[:, own] @ target[own] for own in folds])

    ridges = np.multiply.outer(PENALTIES, len(response) * np.diag(relative))
    errors = np.empty((len(PENALTIES), len(response)))
    for own, gram, moment in zip(folds, grams, moments, strict=True):
        others = grams.sum(axis=0) - gram + ridges * (1 - 1 / FOLDS)
        without = np.linalg.solve(others, moments.sum(axis=0) - moment)
        errors[:, own] = response[own] - without @ design[:, own]
    best = np.abs(errors).mean(axis=1).argmin()
    whole = np.linalg.solve(grams.sum(axis=0) + ridges[best], moments.sum(axis=0))
    slopes = whole[1:] / width
    return RidgeFit(float(whole[0] - slopes @ centre), slopes, errors[best].copy())


def _standardised(predictors: Array, scale: float) -> tuple[Array, Array, Array]:
    """A row of ones over the predictors, and their means and widths. A constant one is zero."""
    design, centre = np.ones((len(predictors) + 1, predictors.shape[1])), predictors.mean(axis=1)
    centred = np.subtract(predictors, centre[:, None], out=design[1:])
    width = np.sqrt(np.vecdot(centred, centred) / design.shape[1])
    width = np.where(width > 1e-9 * (scale + np.abs(centre)), width, np.inf)
    centred /= width[:, None]
    return design, centre, width
