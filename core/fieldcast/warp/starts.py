"""First guesses at a warp. An optimiser cannot find a storm that its forecast does not overlap."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from fieldcast.support.arrays import Array
from fieldcast.warp.images import Images, block_centres, coarsened
from fieldcast.warp.mesh import STEP_LENGTH, Mesh

# How far a guess must lower the logarithm of the misfit to be preferred to a plainer one.
_SHIFT, _STRETCH, _TURN = 0.1, 0.7, 0.75
_LARGEST_STRETCH = 16


def starts(images: Images, mesh: Mesh) -> Iterator[tuple[Array, float]]:
    """For each frame: no movement, the best shift, and for rain the maps that match moments.

    Each comes as its coefficients and the penalty that is added to its loss.
    """
    block = max(min(max(images.shape) // 128, min(images.shape) // 8), 1)
    observed = coarsened(images.observed, (block, block), (1, 1))[0]
    frames = coarsened(images.frames, (block, block), (1, 1))
    centres = [block_centres(size, block) for size in images.shape]

    def start(frame: float, matrix: Array, offset: Array, penalty: float) -> tuple[Array, float]:
        matrix = matrix - np.eye(2)
        if images.is_timed:
            matrix = np.vstack([matrix, [0, 0]])
            offset = np.append(offset, (frame - images.now) * STEP_LENGTH * mesh.side)
        return mesh.affine(matrix, offset), penalty

    for index, frame in enumerate(frames):
        yield start(index, np.eye(2), np.zeros(2), 0)
        if index:
            yield start(index - 0.5, np.eye(2), np.zeros(2), 0)
        if np.ptp(frame) == 0:
            continue
        shift = block * _best_shift(frame, observed, images.is_rain)
        if shift.any():
            yield start(index, np.eye(2), shift, _SHIFT)
        if images.is_rain:
            yield from (start(index, *one) for one in _moment_maps(frame, observed, *centres))


def _best_shift(forecast: Array, observed: Array, is_rain: bool) -> Array:
    """The (x, y) at which the cross-correlation peaks."""
    shape = [fft.next_fast_len(2 * size, real=True) for size in observed.shape]
    y, x = np.meshgrid(*(fft.fftfreq(size, 1 / size) for size in shape), indexing="ij")

    def products(moved: Array, fixed: Array) -> Array:
        return fft.irfft2(fft.rfft2(moved, shape) * fft.rfft2(fixed, shape).conj(), shape)

    match = products(forecast, observed)
    if not is_rain:
        # Nothing is known beyond the edge: take the variance of the difference on the overlap.
        ones = np.ones(observed.shape)
        count = np.maximum(products(ones, ones), 1)
        squares = products(forecast**2, ones) + products(ones, observed**2) - 2 * match
        bias = (products(forecast, ones) - products(ones, observed)) / count
        match = np.where(count > ones.size / 2, (bias**2 - squares / count) / count, -np.inf)
    best = np.argmax(match)
    return np.array([x.flat[best], y.flat[best]])


def _moments(field: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    points = np.stack(np.meshgrid(columns, rows)).reshape(2, -1)
    weights = field.ravel() / field.sum()
    centre = points @ weights
    offsets = points - centre[:, None]
    return centre, (offsets * weights) @ offsets.T + np.eye(2) / 12


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**exponent @ vectors.T


def _moment_maps(
    forecast: Array, observed: Array, rows: Array, columns: Array
) -> Iterator[tuple[Array, Array, float]]:
    """Maps of the observed rain's ellipse onto the forecast's: a pure stretch, and two turns."""
    (target, wanted), (origin, given) = (_moments(f, rows, columns) for f in (forecast, observed))
    root, inverse_root = _power(given, 0.5), _power(given, -0.5)
    stretch = inverse_root @ _power(root @ wanted @ root, 0.5) @ inverse_root
    (lengths, axes), (old_lengths, old_axes) = np.linalg.eigh(wanted), np.linalg.eigh(given)
    axes[:, 0] *= np.sign(np.linalg.det(axes) * np.linalg.det(old_axes))
    turn = axes * np.sqrt(lengths / old_lengths) @ old_axes.T
    for matrix, penalty in ((stretch, _STRETCH), (turn, _TURN), (-turn, _TURN)):
        if np.abs(np.log(np.linalg.svdvals(matrix))).max() < np.log(_LARGEST_STRETCH):
            yield matrix, target - matrix @ origin, penalty
