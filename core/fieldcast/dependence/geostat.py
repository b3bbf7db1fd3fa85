"""Geostatistical dressing: a stationary Gaussian error field (Gel et al. 2004).

With a mixture margin, each field dresses one component, drawn by weight, with that component's
own covariance (Berrocal et al. 2007). Otherwise the field is a Gaussian copula.
"""

from dataclasses import dataclass

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.dependence.base import Dependence, Dressing, FittedDependence, training_residuals
from fieldcast.distributions import Censored, Distribution, NormalMixture
from fieldcast.geostat.estimation import MINIMUM_BINS, CovarianceFit, estimate_covariances
from fieldcast.geostat.simulation import simulate
from fieldcast.margins.base import FittedMargin, Parameter, Unit
from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint
from fieldcast.support.settings import setting


@dataclass(frozen=True, eq=False)
class FittedGeostat(FittedDependence):
    """One fit for each mixture component, in the variable's units; or one, of normal scores."""

    fits: tuple[CovarianceFit, ...]
    #: The components' names and variances; empty for normal scores.
    names: tuple[str, ...]
    variances: tuple[float, ...]
    settings: "Geostat"

    @property
    def notices(self) -> tuple[str, ...]:  # type: ignore[override]
        bins = len(self.fits[0].variogram.distance)
        if bins == 0:
            return ("No two sites reported together, so errors are taken as independent.",)
        if bins < MINIMUM_BINS:
            return ("There are too few sites for a variogram: only a range is fitted, no nugget.",)
        return ()

    def _scores(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> tuple[Array, Distribution, Array, Array]:
        """Each field's component and distribution, and normal scores without and with nugget."""
        weights = margin.component_weights
        drawn = (
            np.zeros(size, int) if weights is None else rng.choice(len(weights), size, p=weights)
        )
        smooth = np.empty((size, len(case.sites)))
        covariances = [fit.covariance for fit in self.fits]
        for covariance in dict.fromkeys(covariances[k] for k in np.unique(drawn)):
            checkpoint()
            own = np.array([other == covariance for other in covariances])[drawn]
            smooth[own] = simulate(case.sites, covariance.correlation, int(own.sum()), rng)
        share = np.array([covariance.nugget_share for covariance in covariances])[drawn, None]
        smooth *= np.sqrt(1 - share)
        noise = np.sqrt(share) * rng.standard_normal(smooth.shape)
        return drawn, margin.given(drawn, rng), smooth, smooth + self.settings.nugget * noise

    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        _, given, _, whole = self._scores(margin, case, size, rng)
        return given.from_normal(whole)

    def dress(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> Dressing:
        drawn, given, smooth, whole = self._scores(margin, case, size, rng)
        base = given.from_normal(np.zeros((1, len(case.sites)))) + 0 * smooth
        continuous = given.from_normal(smooth)
        origins = tuple(self.names[k] if self.names else "Predictive median" for k in drawn)
        return Dressing(base, continuous - base, given.from_normal(whole) - continuous, origins)

    def parameters(self) -> list[Parameter]:
        unit: Unit = "variance" if self.names else ""
        found = []
        for k, fit in enumerate(self.fits):
            model, name = fit.covariance, self.names[k] if self.names else ""
            found += [
                Parameter("Nugget", model.nugget, unit, name),
                Parameter("Sill", model.sill, unit, name),
                Parameter("Range", model.correlation.range, "km", name),
            ]
            if self.settings.covariance == "matern":
                found.append(Parameter("Smoothness", model.correlation.smoothness, "", name))
            if self.names:
                found.append(Parameter("Deflation", self.variances[k] / model.sill, "", name))
        return found


@dataclass(frozen=True)
class Geostat(Dependence):
    covariance: str = setting("exponential", "Covariance family", choices=("exponential", "matern"))
    estimator: str = setting("variogram", "Estimator", choices=("variogram", "likelihood"))
    #: Without it fields are smooth like a model's, and narrower than the margin.
    nugget: bool = setting(True, "Add the nugget")
    fits_by_surface = True

    def fit(self, training: Training, margin: FittedMargin) -> FittedGeostat:
        errors, hindcast = training_residuals(training, margin)
        fits = estimate_covariances(
            training.sites.points,
            errors,
            training.groups if errors.shape[1] > 1 else np.zeros(1, int),
            matern=self.covariance == "matern",
            likelihood=self.estimator == "likelihood",
        )
        latent = hindcast.latent if isinstance(hindcast, Censored) else hindcast
        if isinstance(latent, NormalMixture):
            return FittedGeostat(tuple(fits), latent.names, tuple(latent.scales**2), self)
        return FittedGeostat(tuple(fits), (), (), self)
