"""From past errors to a covariance model, whatever the number of sites."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from fieldcast.geo.distance import arc_of_chord
from fieldcast.geostat.censored import latent_semivariances
from fieldcast.geostat.covariance import Correlation, Covariance
from fieldcast.geostat.likelihood import ProfileLikelihood
from fieldcast.geostat.variogram import (
    MAXIMUM_SITES,
    Variogram,
    empirical_variogram,
    equal_width_bins,
    fit_variogram,
    thinned,
)
from fieldcast.support.arrays import Array, digest, finite_mean, ratio
from fieldcast.support.caching import Memo

#: With fewer distance bins than this, nugget, sill and range cannot be told apart.
MINIMUM_BINS = 4
_SILL_ALLOWANCE = 1.5  # times the errors' own variance
_FEW_SITES = 400  # for work that is quadratic in the sites and done many times
_BINS, _CENSORED_BINS = 40, 20
_DISTANCE_CLASSES = 2000
_FIELDS_PER_GROUP = 200  # enough to pin down three parameters


@dataclass(frozen=True, eq=False)
class CovarianceFit:
    variogram: Variogram
    covariance: Covariance


_fits: Memo[list[CovarianceFit]] = Memo()
_edges: Memo[Array] = Memo(transient=True)
_separations: Memo[tuple[Array, Array]] = Memo(transient=True)


def estimate_covariances(
    points: Array,
    errors: Array,
    groups: Array,
    *,
    matern: bool = False,
    likelihood: bool = False,
    shared: bool = False,
    thresholds: Array | None = None,
) -> list[CovarianceFit]:
    """A covariance for each component of errors (time, component, site), pooled over time.

    Components in one group are pooled too, and one without any data gets the fit of them all.
    With `shared`, what the sill leaves unexplained is an error that all sites share. With
    `thresholds` (time, site), the one component holds normal scores that are censored there.
    """
    chosen = thinned(len(points), MAXIMUM_SITES if thresholds is None else _FEW_SITES)
    points, errors = points[chosen], errors.take(chosen, axis=-1)
    if thresholds is not None:
        return [_fit_censored(points, errors[:, 0], thresholds[:, chosen], matern, shared)]

    def estimate() -> list[CovarianceFit]:
        by_component = errors.transpose(1, 0, 2)
        variograms = empirical_variogram(points, by_component, _bins(points, _BINS))
        fits = {}
        for group in np.unique(groups):
            own = groups == group
            if not np.isfinite(by_component[own]).any():
                own = np.ones(len(groups), bool)
            fields = by_component[own].reshape(-1, len(points))
            fit = _fit(points, fields, variograms.pooled(own), matern, likelihood)
            fits[group] = _with_shared_error(fit, points, fields) if shared else fit
        return [fits[group] for group in groups]

    if not (matern or likelihood):
        return estimate()  # too quick to repay hashing the errors
    return _fits.get(digest(points, errors, groups, matern, likelihood, shared), estimate)


def _bins(points: Array, count: int) -> Array:
    return _edges.get(digest(points, count), lambda: equal_width_bins(points, count))


def _with_shared_error(fit: CovarianceFit, points: Array, fields: Array) -> CovarianceFit:
    """Add whatever variance the mean error over the sites has, beyond what the fit gives it."""
    if not len(fit.variogram.distance):
        return fit
    model, present = fit.covariance, np.isfinite(fields)
    counts = present.sum(axis=1)
    few = thinned(len(points), _FEW_SITES)
    weights, where = present.mean(axis=0)[few], points[few]
    km, pairs = _separations.get(digest(where, weights), lambda: _pairs_by_distance(where, weights))
    between = ratio(pairs @ model.correlation(km), pairs.sum())
    explained = counts * (model.sill + (counts - 1) * model.variance * np.nan_to_num(between))
    unexplained = (np.sum(fields, axis=1, where=present) ** 2 - explained).sum() / (counts**2).sum()
    return replace(fit, covariance=replace(model, shared=max(float(unexplained), 0.0)))


def _pairs_by_distance(points: Array, weights: Array) -> tuple[Array, Array]:
    """Narrow classes of distance in km, and the summed product of weights of the pairs in each."""
    chords, products = pdist(points), squareform(np.outer(weights, weights), checks=False)
    classes = (np.sqrt(chords / (chords.max() or 1)) * _DISTANCE_CLASSES).astype(np.intp)
    totals, lengths = np.bincount(classes, products), np.bincount(classes, products * chords)
    return arc_of_chord(lengths[totals > 0] / totals[totals > 0]), totals[totals > 0]


def _fit_censored(
    points: Array, scores: Array, thresholds: Array, matern: bool, shared: bool
) -> CovarianceFit:
    edges = _bins(points, _CENSORED_BINS)

    def pooled(fields: Array) -> Variogram:
        return empirical_variogram(points, fields, edges).pooled()

    variogram = pooled(scores)
    if len(variogram.distance):
        latent = latent_semivariances(scores, thresholds, lambda fields: pooled(fields).value)
        variogram = replace(variogram, value=latent)
    fit = _fit(points, np.ones(1), variogram, matern, likelihood=False)
    unexplained = max(1 - fit.covariance.sill, 0) if shared else 0.0
    return replace(fit, covariance=replace(fit.covariance, shared=unexplained))


def _fit(
    points: Array, fields: Array, variogram: Variogram, matern: bool, likelihood: bool
) -> CovarianceFit:
    variance = max(float(finite_mean(fields**2)), 1e-24)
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
