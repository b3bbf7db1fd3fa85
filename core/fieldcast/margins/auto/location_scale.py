"""Penalised regression for a location and the logarithm of a scale, in any family."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from fieldcast.geostat.variogram import thinned
from fieldcast.margins.papers.normal_regression import Loss
from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint

#: Scales stay within this many factors of e of the typical error.
_LOG_SCALE_LIMIT = 12.0
#: Rows that an iterative fit is given; more would slow it and change little.
_MOST_ROWS = 12_000


@dataclass(frozen=True, eq=False)
class RegressionRows:
    """Cases for a regression, in units of a typical error. `x` and `z` are (term, row)."""

    y: Array
    offset: Array
    x: Array
    z: Array
    dates: Array

    def take(self, index: Array) -> "RegressionRows":
        index = np.flatnonzero(index) if index.dtype == bool else index
        # An index in brackets would leave the terms as the fastest axis in memory.
        x, z = self.x.take(index, axis=1), self.z.take(index, axis=1)
        return RegressionRows(self.y[index], self.offset[index], x, z, self.dates[index])


@dataclass(frozen=True, eq=False)
class Linear:
    """An intercept plus slopes, on terms that are held near the range they had in training."""

    intercept: float
    slopes: Array
    low: Array
    high: Array

    @classmethod
    def near(cls, terms: Array, intercept: float, slopes: Array, reach: float) -> "Linear":
        """`reach` is how many times its range a term may lie beyond it."""
        low, high = terms.min(axis=1), terms.max(axis=1)
        return cls(intercept, slopes, low - reach * (high - low), high + reach * (high - low))

    def __call__(self, terms: Array) -> Array:
        """From (term, row) to (row,)."""
        return self.intercept + self.slopes @ np.clip(terms, self.low[:, None], self.high[:, None])


@dataclass(frozen=True, eq=False)
class LocationScale:
    location: Linear
    log_scale: Linear
    shape: Array

    def __call__(self, rows: RegressionRows) -> tuple[Array, Array]:
        log_scale = np.clip(self.log_scale(rows.z), -_LOG_SCALE_LIMIT, _LOG_SCALE_LIMIT)
        return rows.offset + self.location(rows.x), np.exp(log_scale)


def _whitened(terms: Array, penalty: float) -> tuple[Array, Array, Callable[[Array], Linear]]:
    """A design in which the problem is round, its penalty matrix, and the way back."""
    centre, width = terms.mean(axis=1), terms.std(axis=1)
    width = np.where(width > 1e-9 * (1 + np.abs(centre)), width, np.inf)
    design = np.vstack([np.ones(terms.shape[1]), (terms - centre[:, None]) / width[:, None]])
    ridge = np.diag([1e-3 * penalty, *[penalty] * len(terms)])
    rotation = np.linalg.inv(np.linalg.cholesky(design @ design.T / design.shape[1] + ridge))

    def restored(coefficients: Array) -> Linear:
        plain = rotation.T @ coefficients
        slopes = plain[1:] / width
        return Linear.near(terms, float(plain[0] - slopes @ centre), slopes, reach=0.5)

    return rotation @ design, rotation @ ridge @ rotation.T, restored


def fit_location_scale(
    rows: RegressionRows, loss: Loss, *shape: tuple[float, float, float], shrinkage: float = 1
) -> LocationScale:
    """Minimise a mean loss, with `shrinkage` times the usual penalty.

    `shape` holds the start, least and greatest value of each further parameter.
    """
    own = rows.take(thinned(len(rows.y), _MOST_ROWS))
    y, offset, count = own.y, own.offset, len(own.y)
    # A ridge worth two cases and a third of a date, whose cases share their weather.
    penalty = shrinkage * (2 / count + 0.3 / len(np.unique(own.dates)))
    a, ridge_a, location = _whitened(own.x, penalty)
    b, ridge_b, log_scale = _whitened(own.z, penalty)
    first, second = len(a), len(a) + len(b)

    def objective(values: Array) -> tuple[float, Array]:
        checkpoint()
        u, v = values[:first], values[first:second]
        logs = v @ b
        scale = np.exp(np.clip(logs, -_LOG_SCALE_LIMIT, _LOG_SCALE_LIMIT))
        value, by_location, by_scale, by_shape = loss(y, offset + u @ a, scale, values[second:])
        by_log = by_scale * scale * (np.abs(logs) < _LOG_SCALE_LIMIT)
        pull_u, pull_v = ridge_a @ u, ridge_b @ v
        gradient = a @ by_location / count + pull_u, b @ by_log / count + pull_v, by_shape
        return value + (u @ pull_u + v @ pull_v) / 2, np.concatenate(gradient)

    best = minimize(
        objective,
        np.append(np.zeros(second), [start for start, _, _ in shape]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-1e3, 1e3)] * second + [(low, high) for _, low, high in shape],
        options={"ftol": 1e-7, "gtol": 5e-4, "maxiter": 100},
    ).x
    return LocationScale(location(best[:first]), log_scale(best[first:second]), best[second:])
