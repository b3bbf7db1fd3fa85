"""Running means of a site's past and of its neighbours', as known at each issue time."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fieldcast.geo.distance import nearest
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array

NEIGHBOURS = 16
#: 100 m of height separates two sites as much as 10 km of distance.
KM_PER_METRE = 0.1
#: A wider mean counts as this many reports when a narrower one is shrunk toward it.
PRIOR_REPORTS = 1.0


def neighbour_weights(sites: Sites, known: Sites) -> csr_array:
    """Inverse-distance weights (site, known site) with a row sum of 1; none on the site itself."""
    km, index = nearest(sites.points, known.points, 2 * NEIGHBOURS + 1)
    climb = np.nan_to_num(sites.elevation[:, None] - known.elevation[index])
    apart = np.hypot(km, KM_PER_METRE * climb)
    apart[index == sites.positions_in(known)[:, None]] = np.inf
    ordered = np.sort(apart, axis=1)
    reach = ordered[:, min(NEIGHBOURS, ordered.shape[1] - 1), None]
    softening = 1e-3 + 0.1 * np.where(np.isfinite(reach), reach, km.max(axis=1, keepdims=True))
    # Weights fade to nothing at the first site left out, so a map of them has no seams.
    weights = np.maximum(1 / (apart + softening) - 1 / (reach * 1.001 + softening), 0)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    starts = np.arange(len(sites) + 1) * index.shape[1]
    return csr_array((weights.ravel(), index.ravel(), starts), shape=(len(sites), len(known)))


def fading_memory(known_counts: Array, dates: int, half_life: float) -> Array:
    """Weights (issue, date) that halve with age, and are zero for what was not yet known."""
    age = known_counts[:, None] - 1 - np.arange(dates)
    return np.where(age >= 0, 0.5 ** (np.maximum(age, 0) / half_life), 0.0)


@dataclass(frozen=True, eq=False)
class Levels:
    """A running mean over the domain, over the neighbours and at the site, each (issue, site)."""

    domain: Array
    neighbours: Array
    own: Array
    #: The weight of the site's own reports in `own`, from 0 to 1.
    trust: Array


@dataclass(frozen=True, eq=False)
class RunningMean:
    """Weighted sums and counts (issue, known site) of some past values."""

    sums: Array
    counts: Array

    @classmethod
    def of(cls, values: Array, memory: Array) -> "RunningMean":
        present = np.isfinite(values)
        return cls(memory @ np.where(present, values, 0), memory @ present)

    def departure_of(self, values: Array) -> "RunningMean":
        """How far values (issue, known site) lie from this mean, with the same weight behind it."""
        departures = values * self.counts - self.sums
        return RunningMean(np.nan_to_num(departures), self.counts * np.isfinite(departures))

    def last(self) -> "RunningMean":
        return RunningMean(self.sums[-1:].copy(), self.counts[-1:].copy())

    def levels(self, positions: Array, weights: csr_array) -> Levels:
        """The means for sites at `positions` among the known ones (−1 for a new site)."""
        total = self.counts.sum(axis=1, keepdims=True)
        domain = self.sums.sum(axis=1, keepdims=True) / np.where(total > 0, total, 1)
        prior = PRIOR_REPORTS / NEIGHBOURS
        around = (self.sums @ weights.T + prior * domain) / (self.counts @ weights.T + prior)
        sums, counts = (a[:, positions] * (positions >= 0) for a in (self.sums, self.counts))
        own = (sums + PRIOR_REPORTS * around) / (counts + PRIOR_REPORTS)
        return Levels(domain + 0 * own, around, own, counts / (counts + PRIOR_REPORTS))
