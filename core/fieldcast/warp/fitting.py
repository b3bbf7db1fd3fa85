"""Warp one pair, or many."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fieldcast.support.arrays import Array
from fieldcast.support.cluster import SERIAL, map_tasks
from fieldcast.support.progress import report, watch
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.pair import FieldPair
from fieldcast.warp.result import Warp
from fieldcast.warp.solving import Iteration, deformed, single_warp
from fieldcast.warp.timing import with_timing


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
    on_step: Callable[[Iteration], None] = lambda step: None,
) -> Warp:
    """As `warp_field`. `on_step` sees each iteration; `progress.watch` can stop the work."""
    result = single_warp(pair, settings or WarpSettings(), on_step)
    return with_timing(result) if pair.is_timed else result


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
    pair = pair if isinstance(pair, FieldPair) else FieldPair.of(*pair)
    return warp_pair(pair, settings=settings)
