"""The posterior predictive distribution: its margins, and joint draws over sites and hours."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from fieldcast.data.case import Case
from fieldcast.dependence.base import Dressing, FittedDependence
from fieldcast.distributions import Distribution
from fieldcast.dynamic.boxcox import CensoredBoxCox
from fieldcast.dynamic.covariates import LAGGED, Covariates, DesignRows
from fieldcast.dynamic.inference import Draw
from fieldcast.dynamic.posterior import Evolution
from fieldcast.dynamic.window import Reports
from fieldcast.geo.sites import Sites
from fieldcast.geostat.covariance import Correlation
from fieldcast.geostat.simulation import simulate
from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint

#: Heavier tails than these would be blown up by the inverse transform.
_LEAST_DF = 5.0
#: Ranges are rounded to this share, so that posterior draws reuse each other's factors.
_RANGE_STEP = 0.05


def _root(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))


@dataclass(frozen=True, eq=False)
class Predictive(FittedDependence):
    draws: tuple[Draw, ...]
    covariates: Covariates
    evolution: Evolution
    reports: Reports
    #: The length of a time step.
    step: np.timedelta64

    def _rows(self, cases: Sequence[Case]) -> tuple[DesignRows, Array]:
        """The covariates of cases at the same sites, and their time steps since the last state."""
        times = np.array([case.time for case in cases])
        issued = np.array([case.issued for case in cases])
        forecast = np.array([case.forecast for case in cases])
        rows = self.covariates.rows(times, issued, forecast, cases[0].sites, self.reports)
        return rows, np.maximum((times - self.reports.times[-1]) / self.step, 0)

    def _df(self, steps: Array) -> Array:
        return np.maximum(self.draws[0].df * self.evolution.retention(steps), _LEAST_DF)

    def _error_widths(self, draw: Draw, rows: DesignRows) -> Array:
        """In units of σ. A site without a lagged observation is forecast with less certainty."""
        variance = draw.statics.widths(rows.spread) ** 2
        if LAGGED in self.covariates.kept:
            effect = draw.mean[self.covariates.kept.index(LAGGED)]
            variance = variance + effect**2 * rows.lag_doubt / draw.variance
        return np.sqrt(variance)

    def margin(self, case: Case) -> CensoredBoxCox:
        rows, steps = self._rows([case])
        design, widths = rows.design[0], []
        for draw in self.draws:
            states = draw.covariance + steps[0] * self.evolution.innovation(draw.covariance)
            variance = (states @ design * design).sum(axis=0)
            widths.append(
                np.sqrt(draw.variance * (variance + self._error_widths(draw, rows)[0] ** 2))
            )
        return CensoredBoxCox(
            location=design.T @ np.transpose([draw.mean for draw in self.draws]),
            width=np.transpose(widths),
            df=float(self._df(steps)[0]),
            power=np.array([draw.statics.power for draw in self.draws]),
            scale=self.covariates.scale,
        )

    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        return self.trajectories([case], size, rng)[:, 0]

    def dress(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> Dressing:
        smooth = self.trajectories([case], size, deepcopy(rng), nugget=False)[:, 0]
        nugget = self.draw(margin, case, size, rng) - smooth
        return replace(Dressing.of_mean(margin, smooth), nugget=nugget)

    def trajectories(
        self, cases: Sequence[Case], size: int, rng: np.random.Generator, *, nugget: bool = True
    ) -> Array:
        """Fields (size, time, site) for cases at the same sites, in order of time."""
        rows, steps = self._rows(cases)
        sites = cases[0].sites
        fields = np.empty((size, len(cases), len(sites)))
        chosen = rng.integers(len(self.draws), size=size)
        for number in np.unique(chosen):
            checkpoint()
            draw, own = self.draws[number], chosen == number
            count = int(own.sum())
            noise = _errors(draw, sites, steps, count, rng, nugget=nugget)
            noise *= self._error_widths(draw, rows)
            noise += np.einsum("mtp,tps->mts", self._walk(draw, steps, count, rng), rows.design)
            latent = draw.mean @ rows.design + self._sigma(draw, steps, count, rng) * noise
            fields[own] = self.covariates.scale.observed(latent, draw.statics.power)
        return np.minimum(fields, cases[0].quantity.upper)

    def _walk(self, draw: Draw, steps: Array, count: int, rng: np.random.Generator) -> Array:
        """The coefficients' departures from their mean (count, time, p), in units of σ."""
        size = len(draw.mean)
        start = rng.standard_normal((count, 1, size)) @ _root(draw.covariance).T
        moves = rng.standard_normal((count, len(steps), size))
        moves *= np.sqrt(np.diff(steps, prepend=0))[:, None]
        return start + moves.cumsum(axis=1) @ _root(self.evolution.innovation(draw.covariance)).T

    def _sigma(self, draw: Draw, steps: Array, count: int, rng: np.random.Generator) -> Array:
        """σ (count, time, 1) under the Beta-Gamma evolution."""
        if np.isinf(draw.df):
            return np.ones((count, 1, 1))
        df = self._df(steps)
        # Thinning a gamma variable by a beta leaves a gamma: sum its independent parts backward.
        parts = rng.gamma((df - np.append(df[1:], 0)) / 2, 2, (count, len(df)))
        chi_square = parts[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.sqrt(draw.variance * df / chi_square)[..., None]


def _errors(
    draw: Draw, sites: Sites, steps: Array, count: int, rng: np.random.Generator, *, nugget: bool
) -> Array:
    """Standard normal fields (count, time, site), correlated in space and in time."""
    statics, shape = draw.statics, (count, len(steps), len(sites))
    length = np.exp(round(np.log(statics.range) / _RANGE_STEP) * _RANGE_STEP)
    smooth = simulate(sites, Correlation(float(length)), count * len(steps), rng)
    errors = np.sqrt(1 - statics.nugget) * smooth.reshape(shape)
    errors += nugget * np.sqrt(statics.nugget) * rng.standard_normal(shape)
    for t, kept in enumerate(draw.persistence ** np.diff(steps), 1):
        errors[:, t] = kept * errors[:, t - 1] + np.sqrt(1 - kept**2) * errors[:, t]
    return errors
