"""A Gaussian copula from the leading components of the tapered covariance of past errors.

After Heinrich et al. (2021). Correlations may differ from place to place and with direction, and
may be negative.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fieldcast.data.training import Training
from fieldcast.dependence.base import Dependence
from fieldcast.dependence.copula import FittedCopula, Scores
from fieldcast.geo.distance import arc_of_chord, nearest
from fieldcast.geo.sites import Sites
from fieldcast.geostat.components import Components, leading_components
from fieldcast.geostat.taper import LONGEST_RANGE, TaperedCovariance, pairs_within, taper
from fieldcast.margins.auto.recent import neighbour_weights
from fieldcast.margins.base import FittedMargin, Parameter
from fieldcast.support.arrays import Array, finite_mean, ratio, stream
from fieldcast.support.errors import NotEnoughHistory
from fieldcast.support.settings import setting

SEASONAL_RANGE = 2500.0
#: The multiplicative correction raises a site's variance by no more than this factor. Where the
#: components hardly reach a site, more would only magnify their noise.
_GREATEST_INFLATION = 20.0
#: About 2 GB of tiles. Beyond either limit, the sites are thinned.
_MOST_PAIRS = 250e6
_MOST_SITES = 70_000


@dataclass(frozen=True, eq=False)
class FittedPCA(FittedCopula):
    """A site's normal score is a weighted sum of the components' scores, plus noise of its own."""

    sites: Sites
    components: Components
    #: What turns a site's row of U Λ^½ into weights whose squares add up to 1 or less.
    corrections: Array
    range_km: float
    notices: tuple[str, ...] = ()

    def loadings(self, sites: Sites) -> tuple[Array, Array]:
        """The weights (site, component), and the size of the noise that makes the variance 1."""
        positions = sites.positions_in(self.sites)
        weights = self._weights(positions)
        if (new := np.flatnonzero(positions < 0)).size:
            weights[new] = self._interpolated(sites.take(new))
        rest = 1 - _squared_lengths(weights)
        return weights, np.sqrt(np.where(rest > 1e-5, rest, 0))

    def _weights(self, positions: Array) -> Array:
        weights = self.components.vectors[positions]
        weights *= np.sqrt(self.components.values).astype(np.float32)
        weights *= self.corrections[positions, None].astype(np.float32)
        return weights

    def _interpolated(self, sites: Sites) -> Array:
        """A blend of the neighbours' weights, which fades with distance as the taper does."""
        blend = neighbour_weights(sites, self.sites)
        known = self._weights(np.arange(len(self.sites)))
        weights = blend.astype(np.float32) @ known
        fading = taper(nearest(sites.points, self.sites.points)[0][:, 0] / self.range_km)
        rescaling = np.sqrt(ratio(blend @ _squared_lengths(known), _squared_lengths(weights)))
        return weights * np.nan_to_num(fading * rescaling)[:, None]

    def normal_scores(self, sites: Sites, components: Array, rng: np.random.Generator) -> Scores:
        (weights, noise), size = self.loadings(sites), len(components)
        amplitudes = rng.standard_normal((size, weights.shape[1]), np.float32)
        smooth = (amplitudes @ weights.T).astype(float)
        whole, noisy = smooth.copy(), np.flatnonzero(noise)
        whole[:, noisy] += noise[noisy] * rng.standard_normal((size, len(noisy)))
        return Scores(smooth, whole)

    def parameters(self) -> list[Parameter]:
        return [
            Parameter("Taper range", self.range_km, "km"),
            Parameter("Components", float(len(self.components.values))),
        ]


@dataclass(frozen=True)
class TaperedPCA(Dependence):
    """The components of the correlation matrix, rescaled to each site's variance.

    If `additive`, those of the covariance matrix, with independent noise for what they lack.
    """

    additive: bool = False
    taper_range: float | None = setting(
        None, "Taper range (km)", kind=float, low=0.001, high=LONGEST_RANGE
    )
    variance_share: float = setting(0.9, "Share of variance kept", low=0.05, high=1)

    def fit(self, training: Training, margin: FittedMargin) -> FittedPCA:
        scores, scales = past_scores(training, margin)
        counts = (np.nan_to_num(scores) != 0).sum(axis=0)
        if counts.max() < 2:
            raise NotEnoughHistory(
                "A sample covariance needs two past fields of errors. Lengthen the window."
            )
        # Gaps weaken a site's correlations, so one that is mostly gaps follows its neighbours.
        usable = np.flatnonzero(counts > counts.max() / 2)
        range_km = self.taper_range or suited_range(training)
        chosen = _affordable(usable, training.sites.points[usable], range_km)
        sites, scores = training.sites.take(chosen), scores[:, chosen]

        samples = np.nan_to_num(scores)
        if self.additive:
            scales = np.maximum(scales[chosen] / (scales[chosen].max() or 1), 1e-6)
            samples *= scales / np.sqrt(np.isfinite(scores).sum(axis=0))
            least_variance = scales**2
        else:
            samples /= np.linalg.norm(samples, axis=0)
            least_variance = 1 / _GREATEST_INFLATION
        matrix = TaperedCovariance.of(samples, sites.points, range_km)
        components = leading_components(matrix, self.variance_share)
        vectors = components.vectors
        variance = np.einsum("sk,sk,k->s", vectors, vectors, components.values)
        corrections = 1 / np.sqrt(np.maximum(variance, least_variance))

        notices = []
        if len(chosen) < len(usable):
            notices.append(
                f"To fit in memory, the components come from {len(chosen):,} of the "
                f"{len(usable):,} sites and are interpolated to the rest."
            )
        if components.shares.sum() < self.variance_share - 1e-3:
            notices.append(
                f"The errors are too rough for {self.variance_share:.0%} of their variance to fit "
                f"in memory; the components hold {components.shares.sum():.0%}."
            )
        return FittedPCA(sites, components, corrections, range_km, tuple(notices))


def past_scores(training: Training, margin: FittedMargin) -> tuple[Array, Array]:
    """Normal scores (time, site) of a margin's errors, and each site's typical spread."""
    rng = stream(0, "residuals")
    scores, variances = np.full((2, *training.observation.shape), np.nan)
    for date, (hindcast, reported) in enumerate(margin.hindcasts(training)):
        pit = hindcast.pit(training.observation[date, reported], rng)
        scores[date, reported] = ndtri(np.clip(pit, 1e-6, 1 - 1e-6))
        variances[date, reported] = hindcast.std() ** 2
    return scores, np.sqrt(np.nan_to_num(finite_mean(variances, axis=0)))


def suited_range(training: Training) -> float:
    """2,500 km for seasonal grids; otherwise half the width of the domain, if that is less."""
    if training.period != "instant" and training.sites.on_grid.all():
        return SEASONAL_RANGE
    points = training.sites.points
    # A ship far from all the other sites should not set the range.
    radius = np.quantile(np.linalg.norm(points - np.median(points, axis=0), axis=1), 0.9)
    return float(np.clip(np.round(arc_of_chord(radius)), 1, SEASONAL_RANGE))


def _affordable(positions: Array, points: Array, range_km: float) -> Array:
    """All the positions, or a random part of them whose tapered covariance fits in memory."""
    count = len(positions)
    if count**2 <= _MOST_PAIRS:
        return positions
    fraction = min(1, _MOST_SITES / count, np.sqrt(_MOST_PAIRS / pairs_within(points, range_km)))
    return np.sort(stream(0, "thinning").permutation(positions)[: int(fraction * count)])


def _squared_lengths(rows: Array) -> Array:
    return np.einsum("sk,sk->s", rows, rows, dtype=float)
