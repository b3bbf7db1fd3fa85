"""A delay that falls between two forecast times, and the range that the fields allow for it.

A moving storm that is late is also displaced, so its position alone cannot time it. Its growth
and decay can. Each nearby frame is laid onto the observation, which takes the motion out, and the
blend of two neighbours that fits best gives the delay.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import xarray as xr

from fieldcast.support.arrays import Array
from fieldcast.support.progress import watch
from fieldcast.warp.cropping import block_means
from fieldcast.warp.kernels import sample
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.pair import FieldPair
from fieldcast.warp.result import Warp
from fieldcast.warp.solving import single_warp

_PARTS_OF_A_STEP = 60
#: A delay is allowed if its squared error exceeds the best by less than this share of it,
_WORSE = 0.25
#: plus this share of the observed variance.
_NEGLIGIBLE = 2e-3
#: Weather that does not change is read as late only if that leaves this share of its shift.
_SHIFT_LEFT = 0.5
#: Below this correlation after the warp, the fields are too unlike to time one by the other.
_TIMEABLE = 0.6
_TIMING_CELLS, _TIMING_POINTS = 100, 6
#: Delays closer than this share of a step are one; errors closer than this share of the whole too.
_SAME_TIME, _AS_GOOD = 0.04, 0.05


@dataclass(frozen=True)
class Aligned:
    """A frame, warped in space alone onto the observation."""

    offset: float
    warped: Array
    #: (dx, dy) by cell, and its weighted mean.
    moves: Array
    shift: Array


def with_timing(result: Warp) -> Warp:
    """A space-time warp with the range of its delay, fitted again if that lies between frames."""
    pair, found = result.pair, result.timing_error or 0.0
    whole = float(pair.offsets[0]), float(pair.offsets[-1])
    if not result.after.correlation > _TIMEABLE:
        return replace(result, timing_range=whole)
    settings = replace(result.settings, kind="rain" if result.is_rain else "continuous")
    nearest = int(np.abs(pair.offsets - found).argmin())
    near = range(max(nearest - 1, 0), min(nearest + 2, len(pair.offsets)))
    with watch():
        aligned, observed = _aligned(pair, near, settings)
    delay, earliest, latest = _fit_delay(aligned, observed, found)
    # A range that reaches the last frame tried may go on beyond it.
    earliest = whole[0] if earliest == aligned[0].offset else earliest
    latest = whole[1] if latest == aligned[-1].offset else latest
    if abs(delay - found) > _SAME_TIME * np.diff(pair.offsets).min():
        with watch():
            later = _at_delay(result, aligned, delay, settings)
        if later.after.rmse <= result.after.rmse + _AS_GOOD * result.before.rmse:
            result, found = later, delay
    return replace(result, timing_range=(min(earliest, found), max(latest, found)))


def _alone(pair: FieldPair, frame: Array) -> FieldPair:
    return replace(pair, frames=frame[None], offsets=np.zeros(1))


def _aligned(
    pair: FieldPair, indices: range, settings: WarpSettings
) -> tuple[list[Aligned], Array]:
    """Frames warped in space alone, stiffly and on fewer cells; and the observation on those."""
    shape = pair.observed.shape
    step = max(min(max(shape) // _TIMING_CELLS, min(shape) // 8), 1)
    small = replace(pair, observation=xr.DataArray(block_means(pair.observed, step)))
    settings = replace(settings, control_points=min(settings.control_points, _TIMING_POINTS))
    rows, columns = (np.indices(shape) - (step - 1) / 2) / step
    aligned = []
    for index in indices:
        one = single_warp(_alone(small, block_means(pair.frames[index], step)), settings)
        parts = step * one.dx, step * one.dy
        moves = np.array([sample(part[None], columns, rows) for part in parts])
        shift = np.array([np.vdot(one.weights, part) for part in parts])
        aligned.append(Aligned(float(pair.offsets[index]), one.warped, moves, shift))
    return aligned, small.observed


def _at_delay(result: Warp, aligned: list[Aligned], delay: float, settings: WarpSettings) -> Warp:
    """The warp in space of the forecast for that time, interpolated along its own motion."""
    pair = result.pair
    if delay not in pair.offsets:
        first, second = next(two for two in pairwise(aligned) if two[1].offset > delay)
        index = int(np.searchsorted(pair.offsets, delay))
        share = (delay - first.offset) / (second.offset - first.offset)
        frame = frame_between(pair.frames[index - 1 : index + 1], second.moves - first.moves, share)
        if not np.isfinite(frame + pair.observed).any():
            return result
        pair = pair.with_frame(frame, delay)
    frame = pair.frames[np.searchsorted(pair.offsets, delay)]
    spatial = single_warp(_alone(result.pair, frame), settings)
    return replace(
        spatial,
        pair=pair,
        settings=result.settings,
        dt=np.full(frame.shape, delay),
        loss_before=result.loss_before,
        displacement_gain=result.displacement_gain,
    )


def _fit_delay(aligned: list[Aligned], observed: Array, found: float) -> tuple[float, float, float]:
    """The best, earliest and latest delay. `found` is what the space-time warp gave."""
    offsets = [frame.offset for frame in aligned]
    position = np.linspace(0, len(aligned) - 1, _PARTS_OF_A_STEP * (len(aligned) - 1) + 1)
    delays = np.interp(position, np.arange(len(aligned)), offsets)
    blends = np.maximum(1 - np.abs(position[:, None] - np.arange(len(aligned))), 0)
    errors = np.array([(frame.warped - observed).ravel() for frame in aligned])
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    if not errors.size:
        return found, offsets[0], offsets[-1]
    errors -= errors.mean(axis=1, keepdims=True)
    squares = np.einsum("di,ij,dj->d", blends, errors @ errors.T / errors.shape[1], blends)
    allowed = squares <= (1 + _WORSE) * squares.min() + _NEGLIGIBLE * np.nanvar(observed)
    earliest, latest = delays[allowed][[0, -1]]

    shifts = np.hypot(*(blends @ np.array([frame.shift for frame in aligned])).T)
    nearest = int(np.abs(delays - found).argmin())
    plain = nearest if allowed[nearest] else int(squares.argmin())
    stillest = int(np.where(allowed, shifts, np.inf).argmin())
    if shifts[stillest] < _SHIFT_LEFT * shifts[plain]:
        plain = stillest
    return float(delays[plain]), float(earliest), float(latest)


def frame_between(frames: Array, motion: Array, share: float) -> Array:
    """The field `share` of the way between two frames, whose features travel by `motion`."""
    rows, columns = np.indices(frames.shape[1:])
    first, second = (
        sample(frame[None], columns + lag * motion[0], rows + lag * motion[1])
        for frame, lag in zip(frames, (-share, 1 - share), strict=True)
    )
    return (1 - share) * first + share * second
