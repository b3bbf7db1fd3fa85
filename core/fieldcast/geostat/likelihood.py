"""Fit a covariance by profile likelihood."""

import numpy as np
from scipy.optimize import minimize

from fieldcast.geostat.covariance import EXPONENTIAL, Correlation, Covariance
from fieldcast.geostat.variogram import SMOOTHNESS_LIMITS
from fieldcast.geostat.vecchia import NONE, Conditionals, predecessors
from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint


class ProfileLikelihood:
    """The Gaussian likelihood of independent zero-mean fields (field, site), with gaps.

    The sill has a closed form given the other parameters, so it is profiled out. Each value is
    conditioned on `neighbours` others, which is exact for up to `neighbours + 1` sites.
    """

    def __init__(self, points: Array, fields: Array, *, neighbours: int = 10) -> None:
        order = np.random.default_rng(0).permutation(len(points))
        reported = [order[np.isfinite(field[order])] for field in fields]
        starts = np.cumsum([0] + [len(own) for own in reported[:-1]])
        links = [predecessors(points[own], neighbours) for own in reported]
        self._neighbours = np.vstack(
            [np.where(own == NONE, NONE, own + at) for own, at in zip(links, starts, strict=True)]
        )
        self._points = points[np.concatenate(reported)]
        self._values = np.concatenate([f[own] for f, own in zip(fields, reported, strict=True)])

    def evaluate(self, correlation: Correlation, nugget_share: float) -> tuple[float, Covariance]:
        """The log-likelihood at the best sill, and the covariance with that sill."""
        parts = Conditionals.of(self._points, self._neighbours, correlation, nugget_share)
        sill = max(float(np.mean(parts.innovations(self._values) ** 2)), 1e-300)
        value = -len(self._values) / 2 * (np.log(2 * np.pi * sill) + 1) - np.log(parts.sd).sum()
        return float(value), Covariance(nugget_share * sill, (1 - nugget_share) * sill, correlation)

    def maximise(self, start: Covariance, *, fit_smoothness: bool = False) -> Covariance:
        def at(x: Array) -> tuple[float, Covariance]:
            checkpoint()
            smoothness = float(x[2]) if fit_smoothness else EXPONENTIAL
            return self.evaluate(Correlation(float(np.exp(x[1])), smoothness), float(x[0]))

        free = 3 if fit_smoothness else 2
        log_range = np.log(start.correlation.range)
        first = [np.clip(start.nugget_share, 0.02, 0.98), log_range, start.correlation.smoothness]
        best = minimize(
            lambda x: -at(x)[0] / len(self._values),
            first[:free],
            method="L-BFGS-B",
            bounds=[(1e-4, 1), (log_range - 5, log_range + 5), SMOOTHNESS_LIMITS][:free],
            options={"eps": 1e-5, "ftol": 1e-7},
        )
        return at(best.x)[1]
