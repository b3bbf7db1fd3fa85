"""Dependences that give a sample of each margin the rank order of a template of fields."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.dependence.base import Dependence, FittedDependence, Untrained
from fieldcast.distributions import Distribution
from fieldcast.geo.distance import nearest
from fieldcast.geo.sites import Sites
from fieldcast.margins.base import FittedMargin
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.errors import NotEnoughHistory
from fieldcast.support.settings import setting

QUANTILES = ("random", "equal")
_FEWEST_FIELDS = 8  # ranks among fewer say too little; a smaller sample is a part of this many


def _ranks(template: Array, rng: np.random.Generator) -> Array:
    """Ranks from 0 along the first axis. Ties fall at random, and so does a missing value."""
    keys = rng.random(template.shape)
    ranks = np.lexsort((keys, template), axis=0).argsort(axis=0)
    missing = np.isnan(template)
    if not missing.any():
        return ranks
    # Lay sorted uniform numbers on the present values in order, leaving the others where they fell.
    places = rng.random(template.shape)
    ordered = np.sort(np.where(missing, np.inf, places), axis=0)
    places = np.where(missing, places, np.take_along_axis(ordered, ranks, axis=0))
    return places.argsort(axis=0).argsort(axis=0)


class _Reordering(FittedDependence):
    quantiles: str

    @abstractmethod
    def template(self, case: Case, size: int, rng: np.random.Generator) -> Array:
        """Fields (field, site) whose rank order the next of `size` wanted members take."""

    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        batches, left = [], size
        while left > 0:
            ranks = _ranks(self.template(case, left, rng), rng)
            if self.quantiles == "equal":
                levels = (ranks + 1) / (len(ranks) + 1)
            else:
                levels = np.take_along_axis(np.sort(rng.random(ranks.shape), axis=0), ranks, axis=0)
            batches.append(levels if len(levels) <= left else rng.permutation(levels)[:left])
            left -= len(levels)
        return margin.quantile(np.vstack(batches))


@dataclass(frozen=True)
class ECC(Untrained, _Reordering):
    """Ensemble copula coupling (Schefzik et al. 2013): the template is the raw ensemble."""

    quantiles: str = setting("random", "Quantiles", choices=QUANTILES)

    def template(self, case: Case, size: int, rng: np.random.Generator) -> Array:
        return case.forecast[np.isfinite(case.forecast).any(axis=1)]


@dataclass(frozen=True, eq=False)
class FittedSchaake(_Reordering):
    sites: Sites
    anomalies: Array
    quantiles: str
    #: The valid time and the issue time of each row of `anomalies`.
    times: Array
    issued: Array

    def template(self, case: Case, size: int, rng: np.random.Generator) -> Array:
        source = case.sites.matches_in(self.sites)
        dates = rng.permutation(len(self.anomalies))[: max(size, _FEWEST_FIELDS)]
        return self.anomalies[dates][:, source]


@dataclass(frozen=True)
class Schaake(Dependence):
    """The Schaake shuffle (Clark et al. 2004): the template is the window's observed fields.

    A gap takes the anomaly of the nearest site that reported that day, and a site with few
    observations or none takes the record of its nearest well-observed neighbour.
    """

    quantiles: str = setting("random", "Quantiles", choices=QUANTILES)

    def fit(self, training: Training, margin: FittedMargin) -> FittedSchaake:
        counts = np.isfinite(training.observation).sum(axis=0)
        if counts.max() < 2:
            raise NotEnoughHistory(
                "The Schaake shuffle needs two past fields. Lengthen the window."
            )
        usable = counts > counts.max() / 2
        sites, observed = training.sites.take(usable), training.observation[:, usable]
        dates = np.isfinite(observed).any(axis=1)
        anomalies = (observed - finite_mean(observed, axis=0))[dates]
        for field in anomalies:
            if (gaps := np.isnan(field)).any():
                neighbours = nearest(sites.points[gaps], sites.points[~gaps])[1][:, 0]
                field[gaps] = field[~gaps][neighbours]
        return FittedSchaake(
            sites, anomalies, self.quantiles, training.times[dates], training.issued[dates]
        )
