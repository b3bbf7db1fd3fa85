"""Warp one pair, or many."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import minimum_filter

from fieldcast.support.arrays import Array
from fieldcast.support.blas import single_threaded_blas
from fieldcast.support.cluster import SERIAL, map_tasks
from fieldcast.support.progress import report, watch
from fieldcast.warp.amplitude import AmplitudeFit
from fieldcast.warp.cropping import block_means
from fieldcast.warp.images import Images, bordered, filled
from fieldcast.warp.kernels import sample
from fieldcast.warp.mesh import Mesh, mesh_for
from fieldcast.warp.objective import STEP_LENGTH
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.pair import FieldPair
from fieldcast.warp.result import Warp
from fieldcast.warp.search import Solution, loss_of, solve
from fieldcast.warp.spline import cubed, thin_plate
from fieldcast.warp.timing import Aligned, fit_delay, frame_between

#: Below this correlation after the warp, the fields are too unlike to time one by the other.
_TIMEABLE = 0.6
_TIMING_CELLS, _TIMING_POINTS = 100, 6
#: Delays closer than this share of a step are one; errors closer than this share of the whole too.
_SAME_TIME, _AS_GOOD = 0.04, 0.05


@dataclass(frozen=True)
class Step:
    """A warp on its way, as given to `on_step`."""

    _pair: FieldPair
    _images: Images
    _mesh: Mesh
    _coefficients: Array

    def displacement(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """`dx` and `dy` where the given rows and columns cross."""
        dx, dy = self._mesh.spread(self._mesh.on_lattice(self._coefficients[:2]), rows, columns)
        return dx, dy

    def preview(self, rows: Array, columns: Array) -> Array:
        """The warped forecast there, from the nearest frame in time."""
        pair, lattice = self._pair, self._mesh.on_lattice(self._coefficients)
        dx, dy, *later = self._mesh.spread(lattice, rows, columns)
        frame = np.round(pair.now + later[0] / (STEP_LENGTH * self._mesh.side)) if later else 0.0
        frames = bordered(pair.frames, zeros=self._images.is_rain)
        return sample(frames, columns + dx + 1, rows[:, None] + dy + 1, frame)


def warp_field(
    forecast: Any, observation: Any, *, settings: WarpSettings | None = None, **layout: Any
) -> Warp:
    """Deform a forecast smoothly until it best matches the observation (Gilleland et al. 2010).

    Parameters
    ----------
    forecast, observation : array or DataArray
        Fields (y, x). A forecast (time, y, x) is warped in time too.
    settings : WarpSettings, optional
        How the forecast may be deformed.
    **layout
        `cell_km`, `time`, `span`, `step_minutes`, `units` and `obs_units`, where the fields do
        not say. For a large grid, `crop=(west, south, east, north)` and `coarsen=cells`.

    Returns
    -------
    Warp
        Pass it to `against_chance` to learn whether its displacement means anything.

    Examples
    --------
    >>> y, x = np.mgrid[:60, :80]
    >>> storm = lambda east: np.exp(-((x - east) ** 2 + (y - 30) ** 2) / 50)
    >>> round(fc.warp_field(storm(45), storm(35), cell_km=4).affine.distance)
    40
    """
    return warp_pair(FieldPair.of(forecast, observation, **layout), settings=settings)


def warp_pair(
    pair: FieldPair,
    *,
    settings: WarpSettings | None = None,
    on_step: Callable[[Step], None] = lambda step: None,
) -> Warp:
    """As `warp_field`. `on_step` sees each iteration; `progress.watch` can stop the work."""
    result = _fitted(pair, settings or WarpSettings(), on_step)
    return _timed(result) if pair.is_timed else result


def _fitted(
    pair: FieldPair, settings: WarpSettings, on_step: Callable[[Step], None] = lambda step: None
) -> Warp:
    images = Images.prepare(pair.frames, pair.observed, pair.now, settings)
    # Threads only slow down matrices this small, and would change the rounding between machines.
    with single_threaded_blas:
        mesh = mesh_for(
            images.shape, settings.control_points, cubed if pair.is_timed else thin_plate
        )
        solution = solve(
            images, mesh, settings, lambda reached: on_step(Step(pair, images, mesh, reached))
        )
        solution, gain, shift_gain = _without_amplitude(images, mesh, settings, solution)
        lattice = mesh.on_lattice(solution.coefficients)
        dx, dy, *later = mesh.spread(lattice, *map(np.arange, images.shape))
    dt = None
    if later:
        frame = pair.now + later[0] / (STEP_LENGTH * mesh.side)
        dt = np.interp(frame, np.arange(len(pair.offsets)), pair.offsets)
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
    dx, dy, *later = mesh.spread(
        mesh.on_lattice(solution.coefficients), *map(np.arange, images.shape)
    )
    fit, moves = (
        AmplitudeFit(images),
        (dx, dy, later[0] / (STEP_LENGTH * mesh.side) if later else 0.0),
    )
    if (shift := fit.plainer_shift(moves)) is None:
        return solution, fit.gain(moves), fit.gain(fit.overall(moves))
    offset = np.append(shift, [0.0] if later else [])
    coefficients = mesh.affine(np.zeros((len(offset), 2)), offset)
    loss = loss_of(images, mesh, settings, coefficients)
    gain = fit.gain((shift[0], shift[1], 0.0))
    return Solution(coefficients, solution.loss_before, loss), gain, gain


def _timed(result: Warp) -> Warp:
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
    delay = fit_delay(aligned, observed, found)
    # A range that reaches the last frame tried may go on beyond it.
    allowed = (
        whole[0] if delay.earliest == aligned[0].offset else delay.earliest,
        whole[1] if delay.latest == aligned[-1].offset else delay.latest,
    )
    if abs(delay.best - found) > _SAME_TIME * np.diff(pair.offsets).min():
        with watch():
            later = _at_delay(result, aligned, delay.best, settings)
        if later.after.rmse <= result.after.rmse + _AS_GOOD * result.before.rmse:
            result, found = later, delay.best
    return replace(result, timing_range=(min(allowed[0], found), max(allowed[1], found)))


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
        one = _fitted(_alone(small, block_means(pair.frames[index], step)), settings)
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
    spatial = _fitted(_alone(result.pair, frame), settings)
    return replace(
        spatial,
        pair=pair,
        settings=result.settings,
        dt=np.full(frame.shape, delay),
        loss_before=result.loss_before,
        displacement_gain=result.displacement_gain,
    )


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


def morph(result: Warp, share: float) -> Array:
    """The forecast `share` of the way from itself (0) to its warp (1)."""
    dx, dy, dt = share * result.dx, share * result.dy, result.dt
    options = {"is_rain": result.is_rain, "cubic": result.settings.is_cubic}
    return deformed(result.pair, dx, dy, None if dt is None else share * dt, **options)


def warp_many(
    pairs: Sequence[FieldPair | tuple[Any, Any]],
    *,
    settings: WarpSettings | None = None,
    scheduler: str | None = None,
) -> Iterator[Warp]:
    """Yield the warp of each pair, in order, with the same results wherever they are computed.

    Parameters
    ----------
    pairs : list of (forecast, observation)
        Lazy arrays are read by the worker that warps them.
    settings : WarpSettings, optional
        How the forecasts may be deformed.
    scheduler : str, optional
        A Dask address, 'local' or 'serial'; by default local workers are started if the batch
        proves long enough.

    Returns
    -------
    iterator of Warp

    Examples
    --------
    >>> y, x = np.mgrid[:60, :80]
    >>> storm = lambda east: np.exp(-((x - east) ** 2 + (y - 30) ** 2) / 50)
    >>> pairs = [(storm(east), storm(35)) for east in (38, 41)]
    >>> [round(one.affine.distance) for one in fc.warp_many(pairs, scheduler="serial")]
    [3, 6]
    """
    if len(pairs) == 1 and scheduler in (None, SERIAL):
        yield _warp_item(settings, pairs[0])  # which then reports its own progress
        return
    results = map_tasks(_task, pairs, shared=settings, scheduler=scheduler)
    for done, result in enumerate(results, 1):
        report(done / len(pairs), f"Warped {done} of {len(pairs)}")
        yield result


def _task(settings: WarpSettings | None, pair: FieldPair | tuple[Any, Any]) -> Warp:
    with watch():
        return _warp_item(settings, pair)


def _warp_item(settings: WarpSettings | None, pair: FieldPair | tuple[Any, Any]) -> Warp:
    return warp_pair(
        pair if isinstance(pair, FieldPair) else FieldPair.of(*pair), settings=settings
    )
