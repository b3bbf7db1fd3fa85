"""Warp one pair, or many."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import minimum_filter

from fieldcast.support.arrays import Array
from fieldcast.support.blas import single_threaded_blas
from fieldcast.support.cluster import SERIAL, map_tasks
from fieldcast.support.progress import report, watch
from fieldcast.warp.images import Images, bordered, filled
from fieldcast.warp.kernels import sample
from fieldcast.warp.mesh import Mesh, mesh_for
from fieldcast.warp.objective import STEP_LENGTH
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.pair import FieldPair
from fieldcast.warp.result import Warp
from fieldcast.warp.search import solve
from fieldcast.warp.spline import cubed, thin_plate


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
        `cell_km`, `time`, `span` and `step_minutes`, where the fields do not say.

    Returns
    -------
    Warp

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
    """As `warp`. `on_step` sees each iteration; `progress.watch` can stop the work."""
    settings = settings or WarpSettings()
    images = Images.prepare(pair.frames, pair.observed, pair.now, settings)
    # Threads only slow down matrices this small, and would change the rounding between machines.
    with single_threaded_blas:
        mesh = mesh_for(
            images.shape, settings.control_points, cubed if pair.is_timed else thin_plate
        )
        solution = solve(
            images, mesh, settings, lambda reached: on_step(Step(pair, images, mesh, reached))
        )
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
