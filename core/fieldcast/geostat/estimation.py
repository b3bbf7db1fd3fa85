"""From past errors to a covariance model, whatever the number of sites."""

from dataclasses import dataclass

import numpy as np

from fieldcast.geostat.covariance import Correlation, Covariance
from fieldcast.geostat.likelihood import ProfileLikelihood
from fieldcast.geostat.variogram import (
    Variogram,
    empirical_variogram,
    equal_width_bins,
    fit_variogram,
    thinned,
)
from fieldcast.support.arrays import Array, digest
from fieldcast.support.caching import Memo

#: With fewer distance bins than this, nugget, sill and range cannot be told apart.
MINIMUM_BINS = 4
_SILL_ALLOWANCE = 1.5  # times the errors' own variance
_FIELDS_PER_GROUP = 200  # enough to pin down three parameters


@dataclass(frozen=True, eq=False)
class CovarianceFit:
    variogram: Variogram
    covariance: Covariance


_fits: Memo[list[CovarianceFit]] = Memo(8)


def estimate_covariances(
    points: Array,
    errors: Array,
    groups: Array,
    *,
    matern: bool = False,
    likelihood: bool = False,
) -> list[CovarianceFit]:
    """A covariance for each component of errors (time, component, site), pooled over time.

    Components in one group are pooled too, and one without any data gets the fit of them all.
    """
    chosen = thinned(len(points))
    points, errors = points[chosen], errors[..., chosen]

    def estimate() -> list[CovarianceFit]:
        by_component = errors.transpose(1, 0, 2)
        variograms = empirical_variogram(points, by_component, equal_width_bins(points))
        fits = {}
        for group in np.unique(groups):
            own = groups == group
            if not np.isfinite(by_component[own]).any():
                own = np.ones(len(groups), bool)
            fields = by_component[own].reshape(-1, len(points))
            fits[group] = _fit(points, fields, variograms.pooled(own), matern, likelihood)
        return [fits[group] for group in groups]

    return _fits.get(digest(points, errors, groups, matern, likelihood), estimate)


def _fit(
    points: Array, fields: Array, variogram: Variogram, matern: bool, likelihood: bool
) -> CovarianceFit:
    variance = max(float(np.nanmean(fields**2)), 1e-24)
    if not len(variogram.distance):
        return CovarianceFit(variogram, Covariance(variance, 0.0, Correlation(1.0)))
    if len(variogram.distance) < MINIMUM_BINS:
        # One range, with no nugget, that gives the pairs' mean correlation at their mean distance.
        distance = np.average(variogram.distance, weights=variogram.pairs)
        correlation = 1 - np.average(variogram.value, weights=variogram.pairs) / variance
        length = -distance / np.log(np.clip(correlation, 1e-3, 0.999))
        return CovarianceFit(variogram, Covariance(0.0, variance, Correlation(float(length))))
    largest = _SILL_ALLOWANCE * variance
    covariance = fit_variogram(variogram, fit_smoothness=matern, largest_variance=largest)
    if likelihood:
        profile = ProfileLikelihood(points, fields[thinned(len(fields), _FIELDS_PER_GROUP)])
        covariance = profile.maximise(covariance, fit_smoothness=matern)
    return CovarianceFit(variogram, covariance)
