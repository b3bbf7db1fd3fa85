"""Geostatistical dressing: a stationary Gaussian error field (Gel et al. 2004).

With a mixture margin, each field dresses one component, drawn by weight, with that component's
own covariance (Berrocal et al. 2007). Otherwise the field is a Gaussian copula.

A component's errors are scaled to the margin's σ² by the paper's deflation factor σ²/sill, in
which the error that all sites share counts toward the sill.
"""

from dataclasses import dataclass

import numpy as np

from fieldcast.data.training import Training
from fieldcast.dependence.base import Dependence, PastScores, training_residuals
from fieldcast.dependence.copula import FittedCopula, Scores
from fieldcast.distributions import Censored, NormalMixture
from fieldcast.geo.sites import Sites
from fieldcast.geostat.estimation import MINIMUM_BINS, CovarianceFit, estimate_covariances
from fieldcast.geostat.simulation import simulate
from fieldcast.margins.base import FittedMargin, Parameter, Unit
from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint
from fieldcast.support.settings import setting


@dataclass(frozen=True, eq=False)
class FittedGeostat(FittedCopula):
    """One fit for each mixture component, in the variable's units; or one, of normal scores."""

    fits: tuple[CovarianceFit, ...]
    #: The components' names and variances; empty for normal scores.
    names: tuple[str, ...]
    variances: tuple[float, ...]
    settings: "Geostat"
    follows_components = True

    @property
    def notices(self) -> tuple[str, ...]:  # type: ignore[override]
        bins = len(self.fits[0].variogram.distance)
        if bins == 0:
            return ("No two sites reported together, so errors are taken as independent.",)
        if bins < MINIMUM_BINS:
            return ("There are too few sites for a variogram: only a range is fitted, no nugget.",)
        return ()

    def normal_scores(self, sites: Sites, components: Array, rng: np.random.Generator) -> Scores:
        smooth = np.empty((len(components), len(sites)))
        covariances = [fit.covariance for fit in self.fits]
        for covariance in dict.fromkeys(covariances[k] for k in np.unique(components)):
            checkpoint()
            own = np.array([other == covariance for other in covariances])[components]
            smooth[own] = simulate(sites, covariance.correlation, int(own.sum()), rng)
        share = np.array([covariance.nugget_share for covariance in covariances])[components, None]
        smooth *= np.sqrt(1 - share)
        noise = np.sqrt(share) * rng.standard_normal(smooth.shape)
        common = np.array([c.shared / c.total for c in covariances])[components, None]
        if common.any():
            noise *= np.sqrt(1 - common)
            smooth *= np.sqrt(1 - common)
            smooth += np.sqrt(common) * rng.standard_normal(common.shape)
        return Scores(smooth, smooth + noise if self.settings.nugget else smooth)

    def origin(self, component: int) -> str:
        return self.names[component] if self.names else super().origin(component)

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
            if self.settings.shared:
                found.append(Parameter("Shared variance", model.shared, unit, name))
            if self.settings.covariance == "matern":
                found.append(Parameter("Smoothness", model.correlation.smoothness, "", name))
            if self.names:
                found.append(Parameter("Deflation", self.variances[k] / model.total, "", name))
        return found


@dataclass(frozen=True)
class Geostat(Dependence):
    covariance: str = setting("exponential", "Covariance family", choices=("exponential", "matern"))
    estimator: str = setting("variogram", "Estimator", choices=("variogram", "likelihood"))
    #: Without it fields are smooth like a model's, and narrower than the margin.
    nugget: bool = setting(True, "Add the nugget")
    #: The papers leave it out, which makes the mean over a small network far too certain.
    shared: bool = setting(True, "Add an error that all sites share")
    fits_by_surface = True

    def fit(self, training: Training, margin: FittedMargin) -> FittedGeostat:
        errors, hindcast = training_residuals(training, margin)
        thresholds = None
        is_dry = np.any(training.observation <= training.quantity.lower)
        if is_dry and hindcast.component_weights is None and self.estimator == "variogram":
            past = PastScores.of(training, margin)
            if past.is_censored:
                errors, thresholds = past.scores[:, None], past.thresholds
        fits = estimate_covariances(
            training.sites.points,
            errors,
            training.groups if errors.shape[1] > 1 else np.zeros(1, int),
            matern=self.covariance == "matern",
            likelihood=self.estimator == "likelihood",
            shared=self.shared,
            thresholds=thresholds,
        )
        latent = hindcast.latent if isinstance(hindcast, Censored) else hindcast
        if isinstance(latent, NormalMixture):
            return FittedGeostat(tuple(fits), latent.names, tuple(latent.scales**2), self)
        return FittedGeostat(tuple(fits), (), (), self)
