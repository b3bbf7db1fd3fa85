"""Ridge regression whose penalty is chosen by leaving out blocks of dates.

The rows of one date share their weather, so they hold far less evidence than their number says.
Only whole dates left out show how much a coefficient can be trusted.
"""

from dataclasses import dataclass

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


def _design_effects(design: Array, response: Array, dates: Array) -> Array:
    """How much less each predictor's rows are worth than the best one's, for sharing a date."""
    products = design * response
    products -= products.mean(axis=1, keepdims=True)
    together = np.array([(np.bincount(dates, row) ** 2).sum() for row in products])
    effects = np.maximum(together / np.maximum((products**2).sum(axis=1), 1e-300), 1)
    return effects / effects[design.any(axis=1)].min()


def fit_ridge(
    predictors: Array, response: Array, dates: Array, *, weights: Array | None = None
) -> RidgeFit:
    """Fit predictors (predictor, row) to a response; `dates` numbers each row's date.

    With `weights` for the rows, predictors that vary by date and not by site are penalised more.
    """
    centre, width = predictors.mean(axis=1), predictors.std(axis=1)
    width = np.where(width > 1e-9 * (response.std() + np.abs(centre)), width, np.inf)
    design = np.vstack([np.ones(len(response)), (predictors - centre[:, None]) / width[:, None]])
    order = np.unique(dates, return_inverse=True)[1]
    fold = order * FOLDS // (order.max() + 1)
    root = np.ones(len(response)) if weights is None else np.sqrt(weights / weights.mean())
    weighted, target = design * root, response * root
    blocks = [(weighted[:, fold == k], target[fold == k]) for k in range(FOLDS)]
    grams, moments = np.array([x @ x.T for x, _ in blocks]), np.array([x @ y for x, y in blocks])

    relative = np.ones(len(design))
    if weights is not None:
        relative = _design_effects(weighted, target, order)

    def attempt(penalty: float) -> RidgeFit:
        ridge = penalty * len(response) * np.diag(relative)
        others = grams.sum(axis=0) - grams + ridge * (1 - 1 / FOLDS)
        without = np.linalg.solve(others, (moments.sum(axis=0) - moments)[..., None])[..., 0]
        errors = response - (without @ design)[fold, np.arange(len(fold))]
        whole = np.linalg.solve(grams.sum(axis=0) + ridge, moments.sum(axis=0))
        slopes = whole[1:] / width
        return RidgeFit(float(whole[0] - slopes @ centre), slopes, errors)

    return min(map(attempt, PENALTIES), key=lambda fit: np.abs(fit.held_out_errors).mean())
