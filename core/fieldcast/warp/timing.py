"""A delay that falls between two forecast times, and the range that the fields allow for it.

A moving storm that is late is also displaced, so its position alone cannot time it. Its growth
and decay can. Each nearby frame is laid onto the observation, which takes the motion out, and the
blend of two neighbours that fits best gives the delay.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldcast.support.arrays import Array
from fieldcast.warp.kernels import sample

_PARTS_OF_A_STEP = 60
#: A delay is allowed if its squared error exceeds the best by less than this share of it,
_WORSE = 0.25
#: plus this share of the observed variance.
_NEGLIGIBLE = 2e-3
#: Weather that does not change is read as late only if that leaves this share of its shift.
_SHIFT_LEFT = 0.5


@dataclass(frozen=True)
class Aligned:
    """A frame, warped in space alone onto the observation."""

    offset: float
    warped: Array
    #: (dx, dy) by cell, and its weighted mean.
    moves: Array
    shift: Array


@dataclass(frozen=True)
class Delay:
    best: float
    earliest: float
    latest: float


def fit_delay(aligned: Sequence[Aligned], observed: Array, found: float) -> Delay:
    """The delay among frames in order of time; `found` is what the space-time warp gave."""
    offsets = [frame.offset for frame in aligned]
    position = np.linspace(0, len(aligned) - 1, _PARTS_OF_A_STEP * (len(aligned) - 1) + 1)
    delays = np.interp(position, np.arange(len(aligned)), offsets)
    blends = np.maximum(1 - np.abs(position[:, None] - np.arange(len(aligned))), 0)
    errors = np.array([(frame.warped - observed).ravel() for frame in aligned])
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    if not errors.size:
        return Delay(found, offsets[0], offsets[-1])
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
    return Delay(float(delays[plain]), float(earliest), float(latest))


def frame_between(frames: Array, motion: Array, share: float) -> Array:
    """The field `share` of the way between two frames, whose features travel by `motion`."""
    rows, columns = np.indices(frames.shape[1:])
    first, second = (
        sample(frame[None], columns + lag * motion[0], rows + lag * motion[1])
        for frame, lag in zip(frames, (-share, 1 - share), strict=True)
    )
    return (1 - share) * first + share * second
