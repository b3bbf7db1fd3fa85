"""Tell errors of amplitude from errors of place.

Sliding along a gradient deepens a weak wave, and sampling between cells smooths noise away, so a
warp can lower errors that are no displacement at all. Its rival is a correction that moves
nothing: a regression of the observation on the forecast at several degrees of smoothness.
"""

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.optimize import least_squares

from fieldcast.support.arrays import Array
from fieldcast.warp.images import Images, bordered
from fieldcast.warp.kernels import sample

#: Displacements (dx, dy, frames later), each a number or a field.
Moves = tuple[Array | float, Array | float, Array | float]
STILL: Moves = (0.0, 0.0, 0.0)

_MOST_POINTS, _FEWEST_POINTS = 6000, 40
#: A rival must leave at most this share of the observed standard deviation,
_RESEMBLES = 0.7
#: and owe at least this share of its fit to the change of amplitude.
_NEEDED = 0.05
#: It may leave this much more error than the warp, or than a shift, and this share of the whole.
_BEYOND_WARP, _BEYOND_SHIFT, _NEGLIGIBLE = 1.15, 1.03, 0.03


class AmplitudeFit:
    """The error that a displacement leaves once amplitude and smoothness are corrected too."""

    def __init__(self, images: Images) -> None:
        self._images = images
        rows, columns = np.nonzero(images.observed_present[0])
        chosen = np.random.default_rng(0).permutation(len(rows))[:_MOST_POINTS]
        self._rows, self._columns = rows[np.sort(chosen)], columns[np.sort(chosen)]
        self._observed = images.observed[0, self._rows, self._columns]
        self._layers = [bordered(layer, zeros=images.is_rain) for layer in _layers(images.frames)]
        self._known = bordered(images.frames_present.astype(float), zeros=True)

    def gain(self, moves: Moves) -> float:
        """The share of the corrected error that moving removes."""
        judged = self._judged(STILL, moves)
        if judged.sum() < _FEWEST_POINTS:
            return np.nan
        before, after = (self._residuals(one, judged).std() for one in (STILL, moves))
        return float(1 - after / before) if before > 1e-9 else 0.0

    def overall(self, moves: Moves) -> Moves:
        """The mean displacement."""
        dx, dy, later = (float(np.sum(self._images.activity * part)) for part in moves)
        return dx, dy, later

    def plainer_shift(self, moves: Moves) -> Array | None:
        """No movement, or else a pure shift, if with a correction it fits as well as the warp."""
        judged = self._judged(STILL, moves)
        if judged.sum() < _FEWEST_POINTS or self._unexplained(moves, judged) > _RESEMBLES:
            return None
        starts = np.zeros(2), np.array(self.overall(moves)[:2])
        shift = min(starts, key=lambda start: self._unexplained((start[0], start[1], 0.0), judged))
        for _ in range(2):  # The cells that can be judged change with the shift.
            shift = self._refined(shift, judged)
            judged = self._judged(STILL, moves, (shift[0], shift[1], 0.0))
            if judged.sum() < _FEWEST_POINTS:
                return None
        slack = _NEGLIGIBLE * self._uncorrected(STILL, judged)
        shifted = self._unexplained((shift[0], shift[1], 0.0), judged)
        if self._unexplained(STILL, judged) <= _BEYOND_SHIFT * shifted + slack:
            shift = np.zeros(2)
        rival: Moves = (shift[0], shift[1], 0.0)
        most = min(
            _RESEMBLES,
            (1 - _NEEDED) * self._uncorrected(rival, judged),
            _BEYOND_WARP * self._unexplained(moves, judged) + slack,
        )
        return shift if self._unexplained(rival, judged) < most else None

    def _refined(self, shift: Array, judged: Array) -> Array:
        def residuals(step: Array) -> Array:
            return self._residuals((shift[0] + step[0], shift[1] + step[1], 0.0), judged)

        return shift + least_squares(residuals, np.zeros(2), xtol=1e-3, ftol=1e-3, max_nfev=8).x

    def _at(self, frames: Array, moves: Moves) -> Array:
        dx, dy, later = (
            np.broadcast_to(part, self._images.shape)[self._rows, self._columns] for part in moves
        )
        return sample(frames, self._columns + dx + 1, self._rows + dy + 1, self._images.now + later)

    def _judged(self, *compared: Moves) -> Array:
        """The points whose source is known under each of the displacements."""
        return np.min([self._at(self._known, moves) for moves in compared], axis=0) > 0.99

    def _residuals(self, moves: Moves, judged: Array) -> Array:
        columns = [self._at(layer, moves) for layer in self._layers]
        plane = [self._rows / self._images.shape[0], self._columns / self._images.shape[1]]
        design = np.array([*columns, *plane, np.ones(len(judged))]).T[judged]
        observed = self._observed[judged]
        return observed - design @ np.linalg.lstsq(design, observed, rcond=1e-6)[0]

    def _unexplained(self, moves: Moves, judged: Array) -> float:
        return self._relative(self._residuals(moves, judged), judged)

    def _uncorrected(self, moves: Moves, judged: Array) -> float:
        return self._relative((self._at(self._layers[0], moves) - self._observed)[judged], judged)

    def _relative(self, errors: Array, judged: Array) -> float:
        return float(errors.std() / (self._observed[judged].std() + 1e-30))


def _layers(frames: Array) -> list[Array]:
    """The frames, ever smoother copies, and their means along rows and along columns."""
    layers = [frames]
    for width in np.unique(np.geomspace(1, max(max(frames.shape[1:]) / 12, 1), 4).round()):
        box = (1, 2 * int(width) + 1, 2 * int(width) + 1)
        layers.append(uniform_filter(layers[-1], box, mode="nearest"))
    means = (frames.mean(axis=axis, keepdims=True) for axis in (1, 2))
    return [*layers, *(np.broadcast_to(mean, frames.shape) for mean in means)]
