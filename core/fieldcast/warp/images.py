"""The two fields as the optimiser sees them: filled, scaled, and smoothed to any resolution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.warp.options import WarpSettings


def looks_like_rain(*fields: Array) -> bool:
    """Whether the fields are never really negative, and one is next to nothing in a good part."""
    values = [field[np.isfinite(field)] for field in fields]
    peak = max(part.max() for part in values)
    # Differences of accumulated totals go slightly below zero.
    if min(part.min() for part in values) < -0.01 * peak:
        return False
    return any(np.mean(part <= 0.01 * part.max()) >= 0.05 for part in values)


def filled(frames: Array) -> Array:
    """Frames in which each missing cell has the value of the nearest present one."""
    result = frames.copy()
    for frame in result:
        if (missing := np.isnan(frame)).any():
            nearest = ndimage.distance_transform_edt(
                missing, return_distances=False, return_indices=True
            )
            frame[:] = frame[tuple(nearest)]
    return result


def bordered(frames: Array, *, zeros: bool) -> Array:
    """Frames with one more cell all round: zeros, or else a copy of the edge."""
    return np.pad(frames, ((0, 0), (1, 1), (1, 1)), mode="constant" if zeros else "edge")


def coarsened(frames: Array, block: tuple[int, int], blur: tuple[float, float]) -> Array:
    """Means over blocks of (rows, columns), then a Gaussian blur measured in blocks."""
    for axis, length in zip((1, 2), block, strict=True):
        if length > 1:
            starts = np.arange(0, frames.shape[axis], length)
            counts = np.diff(starts, append=frames.shape[axis])
            sums = np.add.reduceat(frames, starts, axis)
            frames = sums / (counts[:, None] if axis == 1 else counts)
    return ndimage.gaussian_filter(frames, (0, *blur), mode="nearest", truncate=3)


def block_centres(size: int, block: int) -> Array:
    return np.arange(0, size, block) + (block - 1) / 2


@dataclass(frozen=True)
class Images:
    """Forecast frames and an observation, each (time, row, column), free of NaN and of units."""

    frames: Array
    observed: Array
    frames_present: Array
    observed_present: Array
    #: The index of the frame that is valid at the observation's time.
    now: int
    is_rain: bool

    @classmethod
    def prepare(cls, frames: Array, observed: Array, now: int, settings: WarpSettings) -> "Images":
        kind = settings.kind
        is_rain = looks_like_rain(frames, observed) if kind == "auto" else kind == "rain"
        if not is_rain and (settings.threshold or settings.is_mixture):
            raise FieldcastError(
                "A threshold and the mixture likelihood are for rain, and these fields are read "
                "as continuous. Leave them out, or set the kind of field to 'rain'."
            )
        both = np.concatenate([frames, observed[None]])
        present, both = np.isfinite(both), filled(both)
        if is_rain:
            both[both < settings.threshold] = 0
            both = np.cbrt(both) if settings.is_mixture else both
        else:
            both -= both[-1].mean()
        both /= np.abs(both).max() or 1
        return cls(both[:-1], both[-1:], present[:-1], present[-1:], now, is_rain)

    @property
    def shape(self) -> tuple[int, int]:
        return self.observed.shape[1], self.observed.shape[2]

    @property
    def is_timed(self) -> bool:
        return len(self.frames) > 1

    @cached_property
    def activity(self) -> Array:
        """Weights for averaging a displacement: the observed rain, or else every observed cell."""
        weights = self.observed_present[0] * (self.observed[0] if self.is_rain else 1.0)
        weights = weights + 1e-9 * (weights.mean() or 1)
        return weights / weights.sum()

    @property
    def is_featureless(self) -> bool:
        """Whether either side is constant, so that no displacement can be told from another."""
        return bool(min(np.ptp(self.observed), np.ptp(self.frames)) < 1e-12)

    @property
    def is_perfect(self) -> bool:
        both = self.observed_present[0] & self.frames_present[self.now]
        return bool(np.array_equal(self.frames[self.now][both], self.observed[0][both]))
