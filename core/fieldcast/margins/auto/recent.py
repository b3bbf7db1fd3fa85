"""Running means of a site's past and of its neighbours', as known at each issue time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.sparse import csr_array

from fieldcast.geo.distance import nearest
from fieldcast.geo.sites import Sites
from fieldcast.margins.auto.smoothing import NEIGHBOURS, separation, smooth_weights
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo

#: A wider mean counts as this many reports when a narrower one is shrunk toward it.
PRIOR_REPORTS = 1.0
_KINDS = 24  # hours of the day, which outnumber the months


def neighbour_weights(sites: Sites, known: Sites) -> csr_array:
    """Inverse-distance weights (site, known site) with a row sum of 1; none on the site itself."""
    km, index = nearest(sites.points, known.points, 2 * NEIGHBOURS + 1)
    apart = separation(km, sites.elevation[:, None] - known.elevation[index])
    apart[index == sites.positions_in(known)[:, None]] = np.inf
    ordered = np.sort(apart, axis=1)
    reach = ordered[:, min(NEIGHBOURS, ordered.shape[1] - 1), None]
    softening = 1e-3 + 0.1 * np.where(np.isfinite(reach), reach, km.max(axis=1, keepdims=True))
    # Weights fade to nothing at the first site left out.
    weights = np.maximum(1 / (apart + softening) - 1 / (reach * 1.001 + softening), 0)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    starts = np.arange(len(sites) + 1) * index.shape[1]
    return csr_array((weights.ravel(), index.ravel(), starts), shape=(len(sites), len(known)))


def _by_surface(
    rule: Callable[[Sites, Sites], csr_array], sites: Sites, chosen: Array, known: Sites
) -> csr_array:
    """Land says little about the errors at sea, so neighbours are on the site's own surface."""
    weights = csr_array((len(sites), len(known)))
    for ocean in np.intersect1d(sites.ocean[chosen], known.ocean):
        rows = np.flatnonzero(chosen & (sites.ocean == ocean))
        columns = np.flatnonzero(known.ocean == ocean)
        own = rule(sites.take(rows), known.take(columns)).tocoo()
        weights = weights + csr_array((own.data, (rows[own.row], columns[own.col])), weights.shape)
    return weights


@dataclass(frozen=True, eq=False)
class Placement:
    """How some sites stand to the known ones."""

    #: Each one's position among them; −1 for a new site.
    positions: Array
    neighbours: csr_array
    #: How much its neighbours count against its whole surface: 1, but less far from them all.
    nearness: Array
    #: 0 for land and 1 for ocean, and the same for the known sites as indicators (site, 2).
    surface: Array
    known_surfaces: Array

    @classmethod
    def of(cls, sites: Sites, known: Sites, *, as_new: bool = False) -> "Placement":
        """With `as_new`, as if each in turn had never reported."""

        def place() -> Placement:
            positions = np.full(len(sites), -1) if as_new else sites.positions_in(known)
            is_new = positions < 0
            smooth = _by_surface(smooth_weights, sites, is_new, known)
            weights = _by_surface(neighbour_weights, sites, ~is_new, known) + smooth
            nearness = np.where(is_new, smooth.sum(axis=1), 1)
            surfaces = np.eye(2)[known.ocean.astype(int)]
            return cls(positions, weights, nearness, sites.ocean.astype(int), surfaces)

        if not as_new and sites.fingerprint != known.fingerprint:
            positions = sites.positions_in(known)
            # The sites that report differ from day to day, but each has its row among all.
            if (positions >= 0).all() and known.take(positions).fingerprint == sites.fingerprint:
                return cls.of(known, known)._take(positions)
        return _placements.get((sites.fingerprint, known.fingerprint, as_new), place)

    def _take(self, rows: Array) -> "Placement":
        own = self.positions[rows], self.neighbours[rows], self.nearness[rows], self.surface[rows]
        return Placement(*own, self.known_surfaces)


_placements: Memo[Placement] = Memo(transient=True)


@dataclass(frozen=True, eq=False)
class Levels:
    """A running mean over the site's surface, its neighbours and itself, each (issue, site)."""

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

    def departure_of(self, values: Array) -> "RunningMean":
        """How far values (issue, known site) lie from this mean, with the same weight behind it."""
        departures = values * self.counts - self.sums
        return RunningMean(np.nan_to_num(departures), self.counts * np.isfinite(departures))

    def unshrunk(self, where: Placement) -> Array:
        """Each site's own mean; meaningless where its `trust` is zero."""
        return self.sums[:, where.positions] / np.maximum(self.counts[:, where.positions], 1e-300)

    def levels(self, where: Placement) -> Levels:
        """The means at some sites, each shrunk toward the wider one; zero if nothing is known."""
        total = self.counts @ where.known_surfaces
        domain = self.sums @ where.known_surfaces / np.where(total > 0, total, 1)
        domain = domain[:, where.surface]
        near_sums, near_counts = ((where.neighbours @ a.T).T for a in (self.sums, self.counts))
        # In step with the weights, which add up to the nearness.
        prior = PRIOR_REPORTS / NEIGHBOURS * np.maximum(where.nearness, 1e-100)
        around = (near_sums + prior * domain) / (near_counts + prior)
        around = where.nearness * around + (1 - where.nearness) * domain
        is_known = where.positions >= 0
        sums, counts = (a[:, where.positions] * is_known for a in (self.sums, self.counts))
        own = (sums + PRIOR_REPORTS * around) / (counts + PRIOR_REPORTS)
        return Levels(domain, around, own, counts / (counts + PRIOR_REPORTS))


def plain_mean(values: Array, kinds: Array, issues: Array) -> RunningMean:
    """At some issues, the plain mean of values (date, site) over all other dates of their kind.

    `kinds` has a number, such as the hour of the day, for each date and then for the target.
    """
    present = np.isfinite(values)
    others = issues[:, None] != np.arange(len(values))
    weights = 1.0 * (others & (kinds[issues, None] == kinds[:-1]))
    return RunningMean(weights @ np.where(present, values, 0), weights @ present)


def totals_by_kind(values: Array, kinds: Array) -> RunningMean:
    """With a row for each kind in place of each issue, over all the dates."""
    weights, present = np.eye(_KINDS)[kinds].T, np.isfinite(values)
    return RunningMean(weights @ np.where(present, values, 0), weights @ present)


def fading_mean(
    values: Array, kinds: Array, issues: Array, known: Array, half_life: float
) -> RunningMean:
    """Like `plain_mean`, but over the first dates alone, as many as each issue had `known`."""
    decay, order = 0.5 ** (1 / half_life), np.argsort(known, kind="stable")
    sums, counts = _fade(np.ascontiguousarray(values), kinds, decay, known, kinds[issues], order)
    return RunningMean(sums, counts)


@njit(cache=True, nogil=True)
def _fade(
    values: Array, kinds: Array, decay: float, known: Array, wanted_kinds: Array, order: Array
) -> Array:
    """Sums and counts (2, issue, site) in one pass, with the issues taken in `order`."""
    sites = values.shape[1]
    state, latest = np.zeros((2, kinds.max() + 1, sites)), np.zeros(kinds.max() + 1, np.int64)
    found, date = np.empty((2, len(known), sites)), 0
    for issue in order:
        while date < known[issue]:
            kind = kinds[date]
            kept = decay ** (date - latest[kind])
            for site in range(sites):
                present = np.isfinite(values[date, site])
                value = values[date, site] if present else 0.0
                state[0, kind, site] = kept * state[0, kind, site] + value
                state[1, kind, site] = kept * state[1, kind, site] + present
            latest[kind] = date
            date += 1
        kind = wanted_kinds[issue]
        kept = decay ** max(date - 1 - latest[kind], 0)
        for site in range(sites):
            found[0, issue, site] = kept * state[0, kind, site]
            found[1, issue, site] = kept * state[1, kind, site]
    return found
