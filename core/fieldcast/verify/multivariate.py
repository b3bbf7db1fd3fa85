"""Scores of whole fields: a forecast (member, site) against an observation (site,)."""

from functools import partial

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist, squareform

from fieldcast.support.arrays import Array, as_floats
from fieldcast.support.errors import FieldcastError
from fieldcast.support.parallel import run_blocks

_DIRECT_LIMIT = 100_000  # operations; beyond it a matrix product pays
# Beyond this many, differences and their square roots are taken in single precision, several
# times as fast. Their rounding averages out, to about one part in 10⁸ of the score.
_EXACT_ROOTS = 8_000_000
_TILE = 128  # sites whose members stay in the processor's cache together


def checked_fields(forecast: ArrayLike, observation: ArrayLike) -> tuple[Array, Array]:
    """The forecast and observation as arrays, at the sites where both are complete.

    A member that is missing everywhere is dropped first.
    """
    members, observed = as_floats(forecast), as_floats(observation)
    if members.ndim != 2 or observed.shape != members.shape[1:]:
        raise FieldcastError(
            f"The forecast must have shape (member, site) and the observation (site,), "
            f"not {members.shape} and {observed.shape}."
        )
    if np.isfinite(members.sum() + observed.sum()):
        return members, observed
    members = members[np.isfinite(members).any(axis=1)]
    complete = np.isfinite(observed) & np.isfinite(members).all(axis=0) & (len(members) > 0)
    return members[:, complete], observed[complete]


def field_distances(fields: Array) -> Array:
    """The matrix of Euclidean distances between fields (field, site)."""
    return _distances_about(fields, fields[0])[1]


def _distances_about(fields: Array, origin: Array) -> tuple[Array, Array]:
    """Each field's distance from a nearby origin, and the matrix of those between the fields."""
    offsets = fields - origin
    if len(fields) ** 2 * fields.shape[1] <= _DIRECT_LIMIT:
        return np.linalg.norm(offsets, axis=1), squareform(pdist(fields))
    gram = offsets @ offsets.T
    norms = np.diag(gram)
    scale = norms[:, None] + norms
    squares = scale - 2 * gram
    # Equal fields stay exactly tied.
    return np.sqrt(norms), np.sqrt(squares * (squares > 1e-13 * scale))


def energy_score(forecast: ArrayLike, observation: ArrayLike) -> float:
    """mean ‖xᵢ − y‖ − Σᵢⱼ ‖xᵢ − xⱼ‖ / (2M²), the CRPS of a field (Gneiting and Raftery 2007)."""
    members, observed = checked_fields(forecast, observation)
    if not members.size:
        return np.nan
    errors, apart = _distances_about(members, observed)
    return float(errors.mean() - apart.mean() / 2)


def variogram_score(
    forecast: ArrayLike,
    observation: ArrayLike,
    *,
    order: float = 0.5,
    weights: ArrayLike | None = None,
) -> float:
    """Σᵢⱼ wᵢⱼ (|yᵢ − yⱼ|ᵖ − mean |xᵢ − xⱼ|ᵖ)² over ordered pairs (Scheuerer and Hamill 2015).

    `weights` is a matrix of pairs, or one weight per site, whose products then weigh the pairs.
    """
    members, observed = checked_fields(forecast, observation)
    sites = len(observed)
    if not members.size:
        return np.nan
    given = np.ones(sites) if weights is None else as_floats(weights)
    if given.shape not in ((sites,), (sites, sites)):
        raise FieldcastError(f"Weights of shape {given.shape} do not fit {sites} complete sites.")
    by_pair = (given + given.T) / 2 if given.ndim == 2 else np.empty((0, 0))
    by_site = np.array(given) if given.ndim == 1 else np.ones(sites)
    fields = np.ascontiguousarray(np.vstack([members, observed]))
    if order == 0.5 and given.ndim == 1 and sites * fields.size > _EXACT_ROOTS:
        centred = fields - fields.mean(axis=1, keepdims=True)
        unit = 2.0 ** np.frexp(np.abs(centred).max())[1]
        kernel = partial(_single_tiles, (centred / unit).astype(np.float32), by_site)
    else:
        unit, kernel = 1.0, partial(_variogram_tiles, fields, float(order), by_site, by_pair)
    parts = run_blocks(kernel, -(-sites // _TILE), work=sites * fields.size / 8)
    return float(2 * unit * sum(parts))


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nnan", "nsz"})
def _single_tiles(fields: Array, by_site: Array, start: int, stop: int) -> float:
    """`_variogram_tiles` for order ½. Tiles are padded, so that no loop has a slow remainder."""
    size, sites = fields.shape[0] - 1, fields.shape[1]
    tile, roots = np.zeros((size + 1, _TILE), np.float32), np.empty(_TILE, np.float32)
    total, share = 0.0, 1 / size
    for first in range(start * _TILE, stop * _TILE, _TILE):
        for member in range(size + 1):
            for j in range(min(_TILE, sites - first)):
                tile[member, j] = fields[member, first + j]
        weights, observed = by_site[first:], tile[size]
        for i in range(first + 1, sites):
            roots[:] = 0
            for member in range(size):
                own = fields[member, i]
                for j in range(_TILE):
                    roots[j] += np.sqrt(abs(tile[member, j] - own))
            own, part = fields[size, i], 0.0
            for j in range(min(_TILE, i - first)):
                part += weights[j] * (share * roots[j] - np.sqrt(abs(observed[j] - own))) ** 2
            total += by_site[i] * part
    return total


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nnan", "nsz"})
def _variogram_tiles(
    fields: Array, order: float, by_site: Array, by_pair: Array, start: int, stop: int
) -> float:
    size, sites = fields.shape[0] - 1, fields.shape[1]
    total, misfit = 0.0, np.empty(_TILE)
    for first in range(start * _TILE, stop * _TILE, _TILE):
        tile = fields[:, first : first + _TILE].copy()
        for i in range(first + 1, sites):
            width = min(tile.shape[1], i - first)
            misfit[:] = 0.0
            for member in range(size + 1):
                row, own = tile[member], fields[member, i]
                share = 1.0 / size if member < size else -1.0
                if order == 0.5:
                    for j in range(width):
                        misfit[j] += share * np.sqrt(abs(row[j] - own))
                elif order == 1.0:
                    for j in range(width):
                        misfit[j] += share * abs(row[j] - own)
                else:
                    for j in range(width):
                        misfit[j] += share * abs(row[j] - own) ** order
            weights = by_pair[i, first:] if len(by_pair) else by_site[first:]
            part = 0.0
            for j in range(width):
                part += weights[j] * misfit[j] ** 2
            total += by_site[i] * part
    return total


def spatial_median(forecast: ArrayLike) -> Array:
    """The field with the least summed distance to the members, by Weiszfeld's iteration."""
    members = as_floats(forecast)
    mean = members.mean(axis=0)
    centred = members - mean
    return mean + _median_weights(centred @ centred.T) @ centred


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _median_weights(gram: Array) -> Array:
    """The median is a weighted mean of the members, so iterate on the weights."""
    size, floor = len(gram), 1e-300
    weights, pull, closeness = np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        weights[i] = 1 / size
        floor += 1e-18 * gram[i, i]
    for _ in range(300):
        length = total = change = 0.0
        for i in range(size):
            product = 0.0
            for k in range(size):
                product += gram[i, k] * weights[k]
            pull[i] = product
            length += weights[i] * product
        for i in range(size):
            closeness[i] = 1 / np.sqrt(max(gram[i, i] - 2 * pull[i] + length, floor))
            total += closeness[i]
        for i in range(size):
            change = max(change, abs(closeness[i] / total - weights[i]))
            weights[i] = closeness[i] / total
        if change < 1e-9:
            break
    return weights


def euclidean_error(forecast: ArrayLike, observation: ArrayLike) -> float:
    """The distance from the ensemble's spatial median to the observed field."""
    members, observed = checked_fields(forecast, observation)
    return float(np.linalg.norm(spatial_median(members) - observed)) if members.size else np.nan
