"""Gaussian fields at any sites, by the best method that the sites allow."""

import numpy as np
from scipy.linalg import LinAlgError, cholesky
from scipy.linalg.lapack import spotrf
from scipy.spatial.distance import pdist, squareform

from fieldcast.geo.distance import EARTH_RADIUS, distance_matrix
from fieldcast.geo.sites import Sites
from fieldcast.geostat.circulant import ParallelEmbedding, PlaneEmbedding, embed
from fieldcast.geostat.covariance import EXPONENTIAL, Correlation
from fieldcast.geostat.vecchia import Conditionals, coarse_to_fine, predecessors
from fieldcast.support.arrays import Array, digest
from fieldcast.support.caching import Memo

CHOLESKY_LIMIT = 2000
NEIGHBOURS = 30
_FEW_CELLS = 500  # below this, a factor of the chosen cells beats an embedding of their grid
_FEW_SITES = 250  # below this, double precision costs next to nothing
_SINGLE_JITTER, _LEAST_EXPONENT = 2e-6, -20

_distances: Memo[Array] = Memo(transient=True)
_neighbours: Memo[Array] = Memo(transient=True)
_embeddings: Memo[PlaneEmbedding | ParallelEmbedding | None] = Memo()


def simulate(
    sites: Sites,
    correlation: Correlation,
    size: int,
    rng: np.random.Generator,
    *,
    lift: Array | None = None,
) -> Array:
    """Fields (size, site) with mean 0, variance 1 and the given correlation.

    Grids use circulant embedding, and stations beside a grid are drawn given the cells around
    them. Other sites use a Cholesky factor, or Vecchia's approximation when there are many.
    `lift` raises each site by so many km, which makes height count in the distance.
    """
    positions, key = sites.points, sites.fingerprint
    is_level = lift is None or np.ptp(lift) == 0
    if lift is not None and not is_level:
        positions = positions * (1 + (lift - lift.mean())[:, None] / EARTH_RADIUS)
        key = digest(positions)
    grid, cells = sites.grid, np.flatnonzero(sites.on_grid)
    embedding = None
    if is_level and grid is not None and len(cells) > max(_FEW_CELLS, grid.size // 8):
        embedding = _embeddings.get(
            (grid.fingerprint, correlation), lambda: embed(grid, correlation)
        )
    if embedding is None and len(sites) <= CHOLESKY_LIMIT:
        factor = _factor(positions, key, correlation)
        noise = rng.standard_normal((size, len(sites)))
        return (noise.astype(factor.dtype) @ factor.T).astype(float)

    fields = np.empty((size, len(sites)))
    if embedding is None:
        cells = cells[:0]
    else:
        fields[:, cells] = embedding.simulate(size, rng).reshape(size, -1)[:, sites.cell[cells]]
    rest = np.setdiff1d(np.arange(len(sites)), cells)
    if len(rest):
        rest = rest[coarse_to_fine(positions[rest])]
        points = positions[np.concatenate([cells, rest])]
        neighbours = _neighbours.get(
            (key, len(cells)), lambda: predecessors(points, NEIGHBOURS, len(cells))
        )
        noise = rng.standard_normal((size, len(rest)))
        conditionals = Conditionals.of(points, neighbours, correlation)
        fields[:, rest] = conditionals.simulate(fields[:, cells], noise)
    return fields


def _factor(positions: Array, key: str, correlation: Correlation) -> Array:
    """A Cholesky factor; in single precision for a rough field at many sites, if that succeeds."""
    if len(positions) > _FEW_SITES and correlation.smoothness == EXPONENTIAL:
        km = _distances.get((key, "single"), lambda: _single_distances(positions))
        matrix = km * np.float32(-1 / correlation.range)
        # Far smaller correlations would lead to subnormal numbers, which are very slow.
        np.exp(np.maximum(matrix, _LEAST_EXPONENT, out=matrix), out=matrix)
        np.fill_diagonal(matrix, 1 + _SINGLE_JITTER)
        factor, has_failed = spotrf(matrix.T, lower=True, overwrite_a=True)
        if not has_failed:
            return factor
    return _exact_factor(correlation(_distances.get(key, lambda: distance_matrix(positions))))


def _single_distances(positions: Array) -> Array:
    half_chords = np.minimum(pdist(positions).astype(np.float32) / 2, 1)
    return squareform(np.float32(2 * EARTH_RADIUS) * np.arcsin(half_chords))


def _exact_factor(matrix: Array) -> Array:
    """Sites at one position make the matrix singular, hence the jitter."""
    for jitter in 10.0 ** np.arange(-10, -1, 2):
        np.fill_diagonal(matrix, 1 + jitter)
        try:
            return cholesky(matrix, lower=True, check_finite=False) / np.sqrt(1 + jitter)
        except LinAlgError:
            continue
    raise LinAlgError("the correlation matrix is not positive definite")
