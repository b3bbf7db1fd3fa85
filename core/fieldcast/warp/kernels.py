"""The compiled inner loops: sampling a field, its misfit, and the Jacobian of a lattice."""

import math

import numpy as np
from numba import njit

from fieldcast.support.arrays import Array

#: The variance of the mixture's dry component over that of its wet one, as in the paper.
DRY_VARIANCE = 1e-4
#: Below this Jacobian the logarithm continues as a line, so that a fold costs much but not ∞.
SMALLEST_JACOBIAN = 0.01
_BARRIER, _LEEWAY = 50.0, math.log(4)

_Triple = tuple[float, float, float]


@njit(cache=True, nogil=True, inline="always")
def _cubic_weights(t: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Catmull-Rom weights of four neighbours, and their derivatives."""
    values = (
        t * ((2 - t) * t - 1) / 2,
        (t * t * (3 * t - 5) + 2) / 2,
        t * ((4 - 3 * t) * t + 1) / 2,
        (t - 1) * t * t / 2,
    )
    slopes = (
        ((4 - 3 * t) * t - 1) / 2,
        t * (9 * t - 10) / 2,
        ((8 - 9 * t) * t + 1) / 2,
        t * (3 * t - 2) / 2,
    )
    return values, slopes


@njit(cache=True, nogil=True)
def _bicubic(frames: Array, frame: int, i: int, j: int, v: float, u: float) -> _Triple:
    down, down_slopes = _cubic_weights(v)
    across, across_slopes = _cubic_weights(u)
    value = by_x = by_y = 0.0
    for a in range(4):
        row = min(max(i + a - 1, 0), frames.shape[1] - 1)
        for b in range(4):
            cell = frames[frame, row, min(max(j + b - 1, 0), frames.shape[2] - 1)]
            value += down[a] * across[b] * cell
            by_x += down[a] * across_slopes[b] * cell
            by_y += down_slopes[a] * across[b] * cell
    return value, by_x, by_y


@njit(cache=True, nogil=True)
def _bilinear(frames: Array, frame: int, i: int, j: int, v: float, u: float) -> _Triple:
    # Unsigned indices spare the test for negative ones.
    k, i0, i1, j0, j1 = np.uintp(frame), np.uintp(i), np.uintp(i + 1), np.uintp(j), np.uintp(j + 1)
    a, b, c, d = frames[k, i0, j0], frames[k, i0, j1], frames[k, i1, j0], frames[k, i1, j1]
    near, far = a + u * (b - a), c + u * (d - c)
    return near + v * (far - near), b - a + v * (d - c - b + a), far - near


@njit(cache=True, nogil=True, inline="always")
def _split(position: float, count: int) -> tuple[int, float, float]:
    """The lower neighbour, the fraction beyond it, and 1 if inside or else 0."""
    held = min(max(position, 0.0), count - 1.0)
    lower = min(int(held), count - 2)
    return lower, held - lower, 1.0 if held == position else 0.0


@njit(cache=True, nogil=True, inline="always")
def _sample(
    frames: Array, x: float, y: float, t: float, cubic: bool
) -> tuple[float, float, float, float]:
    """The value and its derivatives by x, y and t. Beyond an edge the edge's value holds."""
    i, v, inside_y = _split(y, frames.shape[1])
    j, u, inside_x = _split(x, frames.shape[2])
    k, w, inside_t = _split(t, len(frames)) if len(frames) > 1 else (0, 0.0, 0.0)
    value, by_x, by_y = (
        _bicubic(frames, k, i, j, v, u) if cubic else _bilinear(frames, k, i, j, v, u)
    )
    by_t = 0.0
    if len(frames) > 1:
        later = (
            _bicubic(frames, k + 1, i, j, v, u) if cubic else _bilinear(frames, k + 1, i, j, v, u)
        )
        by_t = later[0] - value
        value, by_x, by_y = (
            value + w * by_t,
            by_x + w * (later[1] - by_x),
            by_y + w * (later[2] - by_y),
        )
    return value, by_x * inside_x, by_y * inside_y, by_t * inside_t


@njit(cache=True, nogil=True)
def sample_points(frames: Array, x: Array, y: Array, t: Array, cubic: bool, out: Array) -> None:
    """Fill `out` (1 or 3, point) with values and, if there is room, derivatives by x and y."""
    for point in range(len(x)):
        value, by_x, by_y, _ = _sample(frames, x[point], y[point], t[point], cubic)
        out[0, point] = value
        if len(out) > 1:
            out[1, point], out[2, point] = by_x, by_y


@njit(cache=True, nogil=True)
def _mixture(residual: float, variance: float, odds: float) -> tuple[float, float]:
    """2σ² times the negative log-density relative to its peak, and half its derivative.

    `odds` is the dry component's density over the wet one's, at zero.
    """
    excess = residual * residual * (1 / DRY_VARIANCE - 1) / (2 * variance)
    dry = odds * math.exp(-excess) if excess < 40 else 0.0
    cost = residual * residual + 2 * variance * math.log((1 + odds) / (1 + dry))
    return cost, residual * (1 + dry / DRY_VARIANCE) / (1 + dry)


@njit(cache=True, nogil=True)
def misfit(
    frames: Array,
    observed: Array,
    weights: Array,
    sources: Array,
    rows: Array,
    columns: Array,
    cubic: bool,
    variance: float,
    odds: float,
) -> tuple[float, float, float, Array]:
    """Weighted sums of the residuals' cost, the warped field and its square, with derivatives.

    `sources` (3, row, column) holds the x, y and t in `frames` of each lattice node; `rows` and
    `columns` place the observed cells on the lattice. The cost is the square if `odds` is zero.
    The array returned is (row, column, 12): three components each of the gradients of the three
    sums, and of the cost's Gauss-Newton curvature.
    """
    _, node_rows, node_columns = sources.shape
    derivatives = np.zeros((node_rows, node_columns, 12))
    line, line_sums = np.empty((node_columns, 3)), np.empty((node_columns, 12))
    left, fraction = np.empty(len(columns), np.uintp), np.empty(len(columns))
    for column in range(len(columns)):
        left[column], fraction[column], _ = _split(columns[column], node_columns)
    cost = total = squares = 0.0
    for row in range(len(rows)):
        i, v, _ = _split(rows[row], node_rows)
        for node in range(node_columns):
            for axis in range(3):
                line[node, axis] = (1 - v) * sources[axis, i, node] + v * sources[axis, i + 1, node]
            for channel in range(12):
                line_sums[node, channel] = 0.0
        for column in range(len(columns)):
            j, u, weight = left[column], fraction[column], weights[row, column]
            after = j + np.uintp(1)
            x = line[j, 0] + u * (line[after, 0] - line[j, 0])
            y = line[j, 1] + u * (line[after, 1] - line[j, 1])
            t = line[j, 2] + u * (line[after, 2] - line[j, 2])
            value, by_x, by_y, by_t = _sample(frames, x, y, t, cubic)
            residual = value - observed[row, column]
            price, pull = residual * residual, residual
            if odds > 0 and residual != 0:
                price, pull = _mixture(residual, variance, odds)
            cost += weight * price
            total += weight * value
            squares += weight * value * value
            if by_x == 0 and by_y == 0 and by_t == 0:
                continue
            slopes = by_x, by_y, by_t
            for axis in range(3 if len(frames) > 1 else 2):
                slope = slopes[axis]
                near, far = weight * (1 - u) * slope, weight * u * slope
                line_sums[j, axis] += 2 * pull * near
                line_sums[after, axis] += 2 * pull * far
                line_sums[j, 3 + axis] += near
                line_sums[after, 3 + axis] += far
                line_sums[j, 6 + axis] += 2 * value * near
                line_sums[after, 6 + axis] += 2 * value * far
                line_sums[j, 9 + axis] += 2 * slope * near
                line_sums[after, 9 + axis] += 2 * slope * far
        for node in range(node_columns):
            for channel in range(12):
                derivatives[i, node, channel] += (1 - v) * line_sums[node, channel]
                derivatives[i + 1, node, channel] += v * line_sums[node, channel]
    return cost, total, squares, derivatives


@njit(cache=True, nogil=True)
def log_jacobians(
    lattice: Array, rows: Array, columns: Array, typical: float
) -> tuple[float, float, float, Array]:
    """The least Jacobian over the corners of all patches, and the mean and mean square of its log.

    A Jacobian far from exp(`typical`) adds steeply to the mean square: on one side the warp is
    about to fold, and on the other it is shrinking a storm out of sight.
    The array (2, 2, row, column) holds the gradients of the two means by the displacements.
    """
    gradients = np.zeros((2, 2, len(rows), len(columns)))
    share = 1 / (4 * (len(rows) - 1) * (len(columns) - 1))
    least, mean, mean_square = np.inf, 0.0, 0.0
    for i in range(len(rows) - 1):
        per_row = 1 / (rows[i + 1] - rows[i])
        for j in range(len(columns) - 1):
            per_column = 1 / (columns[j + 1] - columns[j])
            for corner in range(4):
                a, b = i + corner // 2, j + corner % 2
                xx = 1 + (lattice[0, a, j + 1] - lattice[0, a, j]) * per_column
                yx = (lattice[1, a, j + 1] - lattice[1, a, j]) * per_column
                xy = (lattice[0, i + 1, b] - lattice[0, i, b]) * per_row
                yy = 1 + (lattice[1, i + 1, b] - lattice[1, i, b]) * per_row
                jacobian = xx * yy - xy * yx
                held = max(jacobian, SMALLEST_JACOBIAN)
                log = math.log(held) + (jacobian - held) / held
                least = min(least, jacobian)
                mean += share * log
                excess, slope = min(log - typical + _LEEWAY, 0.0), 1.0
                if log > typical + _LEEWAY:
                    slope = math.exp(log - typical - _LEEWAY)
                    excess = slope - 1
                mean_square += share * (log * log + _BARRIER * excess * excess)
                for moment in range(2):
                    factor = (
                        share / held * (2 * (log + _BARRIER * excess * slope) if moment else 1.0)
                    )
                    across, down = factor * per_column, factor * per_row
                    gradients[moment, 0, a, j + 1] += across * yy
                    gradients[moment, 0, a, j] -= across * yy
                    gradients[moment, 1, a, j + 1] -= across * xy
                    gradients[moment, 1, a, j] += across * xy
                    gradients[moment, 0, i + 1, b] -= down * yx
                    gradients[moment, 0, i, b] += down * yx
                    gradients[moment, 1, i + 1, b] += down * xx
                    gradients[moment, 1, i, b] -= down * xx
    return least, mean, mean_square, gradients


def sample(
    frames: Array, x: Array, y: Array, t: Array | float = 0.0, *, cubic: bool = False
) -> Array:
    """`frames` (time, row, column) at fractional indices, which broadcast."""
    shape = np.broadcast_shapes(np.shape(x), np.shape(y), np.shape(t))
    x, y, t = (np.broadcast_to(part, shape).astype(float).ravel() for part in (x, y, t))
    out = np.empty((1, x.size))
    sample_points(np.ascontiguousarray(frames, dtype=float), x, y, t, cubic, out)
    return out.reshape(shape)
