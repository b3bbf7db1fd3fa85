"""Least squares corrections of single members: the step that BMA and GOP begin with."""

from dataclasses import dataclass

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import Empirical, NormalMixture
from fieldcast.margins.base import FittedMargin, Parameter, per_member, smallest_scale
from fieldcast.margins.caution import CautiousMargin
from fieldcast.support.arrays import Array, finite_mean, ratio
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.settings import setting

BIAS_FORMS = ("linear", "additive")


def fit_line(x: Array, y: Array, *, additive: bool = False) -> tuple[float, float]:
    """Intercept and slope by least squares. The slope is 1 if `additive` or if x never varies."""
    centred = x - x.mean()
    spread = centred @ centred
    varies = spread > 1e-20 * (x @ x)
    slope = centred @ (y - y.mean()) / spread if varies and not additive else 1.0
    return float(y.mean() - slope * x.mean()), float(slope)


@dataclass(frozen=True, eq=False)
class MemberBias(FittedMargin):
    """An intercept and a slope for each member; exchangeable members share theirs."""

    members: tuple[str, ...]
    intercepts: Array
    slopes: Array

    @classmethod
    def fit(cls, training: Training, form: str, groups: Array | None = None) -> "MemberBias":
        groups = training.groups if groups is None else groups
        forecast, observation = training.rows()
        lines = np.empty((len(training.members), 2))
        for group in np.unique(groups):
            own = forecast.T[groups == group]
            if not np.isfinite(own).any():
                # A member that is new since the window is corrected like the ensemble as a whole.
                own = forecast.T
            present = np.isfinite(own)
            paired = np.broadcast_to(observation, own.shape)
            x, y = (own, paired) if present.all() else (own[present], paired[present])
            lines[groups == group] = fit_line(x.ravel(), y.ravel(), additive=form == "additive")
        return cls(training.members, lines[:, 0].copy(), lines[:, 1].copy())

    def __call__(self, forecast: Array) -> Array:
        """Corrected forecasts (..., member, site)."""
        return self.intercepts[:, None] + self.slopes[:, None] * forecast

    def predict(self, case: Case) -> Empirical:
        return Empirical(self(case.forecast))

    def parameters(self) -> list[Parameter]:
        return [
            *per_member("Intercept", self.intercepts, self.members, "value"),
            *per_member("Slope", self.slopes, self.members),
        ]


@dataclass(frozen=True)
class BiasCorrected(CautiousMargin):
    """The ensemble of a_k + b_k f_k."""

    bias: str = setting("linear", "Bias correction", choices=BIAS_FORMS)
    needs_every_system = True
    reads_target = False

    def fit(self, training: Training) -> MemberBias:
        return MemberBias.fit(training, self.bias)


@dataclass(frozen=True, eq=False)
class FittedRegression(FittedMargin):
    bias: MemberBias
    member: str
    sd: float

    def predict(self, case: Case) -> NormalMixture:
        corrected = self.bias(case.forecast)
        own = corrected[self.bias.members.index(self.member)]
        centre = np.where(np.isfinite(own), own, finite_mean(corrected, axis=0))
        return NormalMixture(centre[None], np.array([self.sd]), np.ones(1), (self.member,))

    def parameters(self) -> list[Parameter]:
        own = [p for p in self.bias.parameters() if p.member == self.member]
        return [*own, Parameter("Variance", self.sd**2, "variance")]


@dataclass(frozen=True)
class Regression(CautiousMargin):
    """N(a + b f, σ²) for one member: the named one, or the one with the least training error.

    Where that member is missing, the mean of the other corrected members stands in.
    """

    member: str | None = setting(None, "Member", kind=str)
    bias: str = setting("linear", "Bias correction", choices=BIAS_FORMS)
    fits_by_surface = True
    is_bell_shaped = True
    reads_target = False

    def fit(self, training: Training) -> FittedRegression:
        bias = MemberBias.fit(training, self.bias)
        forecast, observation = training.rows()
        errors = bias(forecast.T) - observation
        counts = np.isfinite(errors).sum(axis=1)
        variances = ratio(np.nansum(errors**2, axis=1), counts)
        if self.member is None:
            # A member that is seldom there may look good by luck.
            chosen = int(np.where(counts > counts.max() / 2, variances, np.inf).argmin())
        elif self.member not in training.members:
            raise unknown("member", self.member, training.members)
        elif not counts[chosen := training.members.index(self.member)]:
            raise FieldcastError(f"The member '{self.member}' is missing throughout the window.")
        sd = max(float(np.sqrt(variances[chosen])), smallest_scale(observation))
        return FittedRegression(bias, training.members[chosen], sd)
