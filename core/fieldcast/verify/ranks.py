"""The rank of an observation in its ensemble, from 1 to M + 1. Ties are broken at random.

A field is ranked by a pre-rank: a number computed for it and for each member alike, so that all
ranks are equally likely when the observation behaves like one more member.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from fieldcast.support.arrays import Array, Seed, as_floats
from fieldcast.support.errors import FieldcastError
from fieldcast.verify.multivariate import checked_fields, field_distances

_FEW_FIELDS = 300  # up to here, comparing every two fields is quicker than sorting


def verification_rank(forecast: ArrayLike, observation: ArrayLike, *, seed: Seed = None) -> Array:
    """The rank of each observation among the members present; 0 where there is nothing to rank."""
    members, observed = as_floats(forecast), as_floats(observation)
    below, tied = (members < observed).sum(axis=0), (members == observed).sum(axis=0)
    ranks = 1 + below + np.random.default_rng(seed).integers(0, tied + 1)
    return np.where(np.isfinite(observed) & np.isfinite(members).any(axis=0), ranks, 0)


def _pooled(forecast: ArrayLike, observation: ArrayLike) -> Array:
    members, observed = checked_fields(forecast, observation)
    if not members.size:
        raise FieldcastError("No site has both a forecast and an observation to rank.")
    return np.vstack([observed, members])


def field_ranks(kind: str, pooled: Array, seed: Seed) -> Array:
    """For each patch of values (field, patch, site), the rank of the first field among all."""
    pre_ranks = _PRE_RANKS[kind](pooled)
    # Lengths summed in different orders tie only up to rounding.
    offsets, rounding = pre_ranks[1:] - pre_ranks[0], 1e-12 * np.abs(pre_ranks).max(axis=0)
    below, tied = (offsets < -rounding).sum(axis=0), (abs(offsets) <= rounding).sum(axis=0)
    return np.asarray(1 + below + np.random.default_rng(seed).integers(0, tied + 1))


def _whole_rank(kind: str, forecast: ArrayLike, observation: ArrayLike, seed: Seed) -> int:
    return int(field_ranks(kind, _pooled(forecast, observation)[:, None], seed)[0])


def mst_rank(forecast: ArrayLike, observation: ArrayLike, *, seed: Seed = None) -> int:
    """By the length of the minimum spanning tree without each field (Smith and Hansen 2004).

    An observation far from the members gets a low rank.
    """
    return _whole_rank("mst", forecast, observation, seed)


def band_depth_rank(forecast: ArrayLike, observation: ArrayLike, *, seed: Seed = None) -> int:
    """By how many pairs of fields enclose each field, site by site (Thorarinsdottir et al. 2016).

    An outlying observation gets a low rank.
    """
    return _whole_rank("band_depth", forecast, observation, seed)


def average_rank(forecast: ArrayLike, observation: ArrayLike, *, seed: Seed = None) -> int:
    """By each field's rank averaged over the sites (Thorarinsdottir et al. 2016)."""
    return _whole_rank("average_rank", forecast, observation, seed)


def _tree_lengths(pooled: Array) -> Array:
    return np.column_stack([tree_lengths_without(patch) for patch in pooled.swapaxes(0, 1)])


def _depths(pooled: Array) -> Array:
    below, above = _below_and_above(pooled.reshape(len(pooled), -1))
    return -(below * (below - 1) + above * (above - 1)).reshape(pooled.shape).sum(axis=2)


def _rank_sums(pooled: Array) -> Array:
    return centred_ranks(pooled).sum(axis=2)


def centred_ranks(pooled: Array) -> Array:
    """Of values (field, ...): how many of the fields are smaller, less how many are larger."""
    below, above = _below_and_above(pooled.reshape(len(pooled), -1))
    return (below - above).reshape(pooled.shape)


def _below_and_above(fields: Array) -> tuple[Array, Array]:
    """For each value (field, site), how many at its site are smaller, and how many are larger."""
    if len(fields) <= _FEW_FIELDS:
        return _compare_all(np.ascontiguousarray(fields))
    below, above = np.empty((2, *fields.shape), np.int64)
    for site, ordered in enumerate(np.sort(fields.T)):
        below[:, site] = ordered.searchsorted(fields[:, site], "left")
        above[:, site] = len(fields) - ordered.searchsorted(fields[:, site], "right")
    return below, above


@njit(cache=True, nogil=True)
def _compare_all(fields: Array) -> tuple[Array, Array]:
    below, above = np.zeros(fields.shape, np.int64), np.zeros(fields.shape, np.int64)
    for i in range(len(fields)):
        own, smaller, larger = fields[i], below[i], above[i]
        for k in range(len(fields)):
            other = fields[k]
            for site in range(len(own)):
                smaller[site] += other[site] < own[site]
                larger[site] += other[site] > own[site]
    return below, above


_PRE_RANKS = {"mst": _tree_lengths, "band_depth": _depths, "average_rank": _rank_sums}
FIELD_RANKS = {"mst": mst_rank, "band_depth": band_depth_rank, "average_rank": average_rank}


def tree_lengths_without(fields: Array) -> Array:
    """For each field, the length of the minimum spanning tree of the others."""
    return _prim_without_each(field_distances(fields))


@njit(cache=True, nogil=True)
def _prim_without_each(distances: Array) -> Array:
    count = len(distances)
    lengths = np.zeros(count)
    waiting, gap = np.empty(count, np.int64), np.empty(count)
    for left_out in range(count):
        for i in range(count - 1):
            waiting[i], gap[i] = i + (i >= left_out), np.inf
        newest = waiting[count - 2]
        for remaining in range(count - 2, 0, -1):
            best = 0
            for i in range(remaining):
                gap[i] = min(gap[i], distances[newest, waiting[i]])
                if gap[i] < gap[best]:
                    best = i
            lengths[left_out] += gap[best]
            newest = waiting[best]
            waiting[best], gap[best] = waiting[remaining - 1], gap[remaining - 1]
    return lengths
