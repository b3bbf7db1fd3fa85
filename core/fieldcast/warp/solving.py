"""From a pair to its warp, by one search."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter

from fieldcast.support.arrays import Array
from fieldcast.support.blas import single_threaded_blas
from fieldcast.warp.amplitude import AmplitudeFit
from fieldcast.warp.images import Images, bordered, filled
from fieldcast.warp.kernels import sample
from fieldcast.warp.mesh import Mesh, mesh_for
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.pair import FieldPair
from fieldcast.warp.result import Warp
from fieldcast.warp.search import Solution, loss_of, solve
from fieldcast.warp.spline import cubed, thin_plate


@dataclass(frozen=True)
class Iteration:
    """A warp on its way, as given to `on_step`."""

    _pair: FieldPair
    _images: Images
    _mesh: Mesh
    _coefficients: Array

    def displacement(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """`dx` and `dy` where the given rows and columns cross."""
        return self._mesh.moves(self._coefficients[:2], rows, columns)[:2]

    def preview(self, rows: Array, columns: Array) -> Array:
        """The warped forecast there, from the nearest frame in time."""
        dx, dy, later = self._mesh.moves(self._coefficients, rows, columns)
        frames = bordered(self._pair.frames, zeros=self._images.is_rain)
        frame = np.round(self._pair.now + later)
        return sample(frames, columns + dx + 1, rows[:, None] + dy + 1, frame)


def single_warp(
    pair: FieldPair,
    settings: WarpSettings,
    on_step: Callable[[Iteration], None] = lambda step: None,
) -> Warp:
    """One search, with a space-time warp's delay left as it was found."""
    images = Images.prepare(pair.frames, pair.observed, pair.now, settings)
    radial = cubed if pair.is_timed else thin_plate
    # Threads only slow down matrices this small, and would change the rounding between machines.
    with single_threaded_blas:
        mesh = mesh_for(images.shape, settings.control_points, radial)
        solution = solve(
            images, mesh, settings, lambda reached: on_step(Iteration(pair, images, mesh, reached))
        )
        solution, gain, shift_gain = _without_amplitude(images, mesh, settings, solution)
        lattice = mesh.on_lattice(solution.coefficients)
        dx, dy, later = mesh.moves(solution.coefficients, *map(np.arange, images.shape))
    frames = np.arange(len(pair.offsets))
    dt = np.interp(pair.now + later, frames, pair.offsets) if pair.is_timed else None
    spatial = solution.coefficients[:2]
    options = {"is_rain": images.is_rain, "cubic": settings.is_cubic}
    warped = deformed(pair, dx, dy, dt, **options)
    unmoved = pair.forecast if dt is None else deformed(pair, 0 * dx, 0 * dy, dt, **options)
    kept, given = (np.nanmean(np.abs(field)) for field in (warped, unmoved))
    return Warp(
        pair=pair,
        settings=settings,
        warped=warped,
        dx=dx,
        dy=dy,
        dt=dt,
        weights=images.activity,
        is_rain=images.is_rain,
        mass_ratio=float(kept / given) if given else 1.0,
        loss_before=solution.loss_before,
        loss_after=solution.loss_after,
        bending_energy=mesh.spline.energy(mesh.modes[:, : spatial.shape[1]] @ spatial.T),
        min_jacobian=mesh.least_jacobian(lattice),
        displacement_gain=gain,
        shift_gain=shift_gain,
    )


def _without_amplitude(
    images: Images, mesh: Mesh, settings: WarpSettings, solution: Solution
) -> tuple[Solution, float, float]:
    """The warp, or a plainer one if it only imitated a change of amplitude.

    With it come its gain beyond such a change, and that of its overall shift alone.
    """
    if not solution.coefficients.any():
        return solution, 0.0, 0.0
    fit = AmplitudeFit(images)
    moves = mesh.moves(solution.coefficients, *map(np.arange, images.shape))
    if (shift := fit.plainer_shift(moves)) is None:
        return solution, fit.gain(moves), fit.gain(fit.overall(moves))
    offset = np.append(shift, [0.0] if images.is_timed else [])
    coefficients = mesh.affine(np.zeros((len(offset), 2)), offset)
    loss = loss_of(images, mesh, settings, coefficients)
    gain = fit.gain((shift[0], shift[1], 0.0))
    return Solution(coefficients, solution.loss_before, loss), gain, gain


def deformed(
    pair: FieldPair, dx: Array, dy: Array, dt: Array | None, *, is_rain: bool, cubic: bool
) -> Array:
    """The forecast at the displaced places and times.

    Beyond the edge, rain is zero and any other field has the value at the edge. Cells whose
    source is missing are missing, and so are those that both fields lack, such as land. A source
    just one cell into a gap takes the value beside it, so that coasts do not fray.
    """
    rows, columns = dx.shape
    x, y = np.arange(columns) + dx, np.arange(rows)[:, None] + dy
    frame = 0.0 if dt is None else np.interp(dt, pair.offsets, np.arange(len(pair.offsets)))
    field = sample(bordered(filled(pair.frames), zeros=is_rain), x + 1, y + 1, frame, cubic=cubic)
    if is_rain and cubic:
        field = np.maximum(field, min(np.nanmin(pair.frames), 0))
    if (missing := np.isnan(pair.frames)).any():
        unknown = minimum_filter(missing, (1, 3, 3))
        field[sample(unknown, x, y, frame) > 0.5] = np.nan
        field[missing[pair.now] & (sample(missing, x, y, frame) > 0.5)] = np.nan
        field[missing[pair.now] & np.isnan(pair.observed)] = np.nan
    return field
