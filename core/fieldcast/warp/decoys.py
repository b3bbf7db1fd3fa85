"""Warp forecasts that cannot have skill, to learn what a warp achieves by chance.

A warp removes about a third of the RMSE of almost any rain field, so that share proves nothing.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from fieldcast.support.arrays import Array
from fieldcast.support.cluster import map_tasks
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.support.progress import report, watch
from fieldcast.warp.chance import FEWEST_DECOYS, Chance, Decoy
from fieldcast.warp.cropping import reduced
from fieldcast.warp.images import filled
from fieldcast.warp.pair import FieldPair
from fieldcast.warp.ranking import WEIGHTS, Ingredients, warp_cost
from fieldcast.warp.result import Errors, Warp
from fieldcast.warp.solving import single_warp

#: An unrelated forecast is the best of itself and these one time in 16.
DECOYS = 15
MOST_DECOYS = 40
#: A copy that correlates more with the forecast, as that of a round storm may, is no decoy.
_ALIKE = 0.8

#: Makes the frames (time, row, column) of a decoy.
Source = Callable[[], Array]


def against_chance(
    result: Warp,
    others: Mapping[str, Any] | None = None,
    *,
    decoys: int = DECOYS,
    weights: Ingredients = WEIGHTS,
    scheduler: str | None = None,
    on_update: Callable[[Warp], None] | None = None,
) -> Warp:
    """Test a warp against chance, by warping decoys onto the same observation.

    Parameters
    ----------
    result : Warp
        From `warp_field`.
    others : dict of fields, optional
        The same system's forecasts for other dates of the season, by name, on the observed grid
        and in its units. They make the fairest decoys. By default these are the forecast's own
        distant times, or with fewer than four of those, mirrored and turned copies of it.
    decoys : int
        How many to warp at most, from 4 to 40.
    weights : Ingredients, optional
        Of the warp cost.
    scheduler : str, optional
        As for `warp_many`.
    on_update : callable, optional
        Given the result so far, as soon as its verdict is clear.

    Returns
    -------
    Warp
        With `chance.skill`, `chance.cost` and `chance.is_beaten`, and a `reading` that leads
        with them.

    Examples
    --------
    >>> y, x = np.mgrid[:30, :40]
    >>> storm = lambda east: np.exp(-((x - east) ** 2 + (y - 8) ** 2) / 20)
    >>> result = fc.warp_field(storm(12), storm(10))
    >>> fc.against_chance(result, decoys=9, scheduler="serial").chance.is_beaten
    True
    """
    check_count(decoys)
    pair = result.pair.as_given
    dated = pair.other_times if others is None else as_decoys(others, pair)
    if others is not None and len(dated) < FEWEST_DECOYS:
        raise FieldcastError(
            f"A test against chance needs {FEWEST_DECOYS} other dates that overlap the observation."
        )
    from_other_dates = len(dated) >= FEWEST_DECOYS
    sources = dated.items() if from_other_dates else copies(pair, is_rain=result.is_rain)
    chosen: list[tuple[str, Any]] = list(islice(sources, decoys))
    # Decoys are read as the forecast was, whatever they would look like alone.
    settings = replace(result.settings, kind="rain" if result.is_rain else "continuous")
    shared = replace(pair, other_times={}), settings, weights
    chance = Chance(warp_cost(result, weights), (), from_other_dates)
    for decoy in map_tasks(_warp_decoy, chosen, shared=shared, scheduler=scheduler):
        chance = replace(chance, decoys=(*chance.decoys, decoy))
        done = len(chance.decoys)
        report(done / len(chosen), f"Warped {done} of {len(chosen)} decoys")
        if on_update and done < len(chosen) and chance.is_clear:
            on_update(replace(result, chance=chance))
            on_update = None
    return replace(result, chance=chance)


def check_count(decoys: int) -> None:
    if not FEWEST_DECOYS <= decoys <= MOST_DECOYS:
        raise FieldcastError(
            Option("decoys"), f" must be from {FEWEST_DECOYS} to {MOST_DECOYS}, not {decoys}."
        )


def as_decoys(others: Mapping[str, Any], pair: FieldPair) -> dict[str, Array]:
    """Fields as frames like the pair's own, without those that miss the observation."""
    frames = {}
    for name, field in others.items():
        if np.shape(field)[-2:] != pair.observed.shape and np.ndim(field) > 1:
            field = reduced(xr.DataArray(field), pair.crop, pair.coarsen)
        if np.shape(field) not in (pair.frames.shape, np.squeeze(pair.frames).shape):
            raise FieldcastError(
                f"The decoy '{name}' has shape {np.shape(field)}, and the forecast on the "
                f"observed grid {np.squeeze(pair.frames).shape}."
            )
        values = np.asarray(field, dtype=float).reshape(pair.frames.shape)
        if np.isfinite(values + pair.observed).any(axis=(1, 2)).all():
            frames[str(name)] = values
    return frames


def _warp_decoy(shared: tuple[Any, ...], source: tuple[str, Array | Source]) -> Decoy:
    (pair, settings, weights), (name, frames) = shared, source
    with watch():
        decoy = replace(pair, frames=frames() if callable(frames) else frames)
        result = single_warp(decoy, settings)
    return Decoy(name, warp_cost(result, weights), result.reduction)


def copies(pair: FieldPair, *, is_rain: bool) -> Iterator[tuple[str, Source]]:
    """The forecast mirrored and turned about the middle of the grid, and after those, shifted.

    Gaps stay where they are. So does the overall slope of a continuous field, which any day has.
    """
    whole = filled(pair.frames)
    slope = np.zeros(pair.observed.shape) if is_rain else _plane(whole[pair.now])
    weather, kept = whole - slope, np.where(np.isnan(pair.frames), np.nan, slope)
    step, alike = max(max(pair.observed.shape) // 100, 1), []
    sketch = weather[[pair.now], ::step, ::step]
    for name, move in _moves():
        source = partial(_copy, move, weather, kept)
        if Errors.of(move(sketch), sketch).correlation > _ALIKE:
            alike.append((name, source))
        else:
            yield name, source
    yield from alike


def _copy(move: Callable[[Array], Array], weather: Array, kept: Array) -> Array:
    return move(weather) + kept


def _moves() -> Iterator[tuple[str, Callable[[Array], Array]]]:
    for degrees, mirrored in product((0, 180, 90, 270, 45, 225, 135, 315), (False, True)):
        words = "mirrored" if mirrored else "", f"turned {degrees}°" if degrees else ""
        if any(words):
            yield " and ".join(filter(None, words)), partial(_turned, degrees, mirrored)
    for down, across in product((3, 2, 4, 1, 5), repeat=2):
        yield f"shifted by {across}/6 and {down}/6", partial(_shifted, down / 6, across / 6)


def _turned(degrees: float, mirrored: bool, frames: Array) -> Array:
    # The nearest cell, since a smoothed decoy would have the lower RMSE.
    frames = frames[..., ::-1] if mirrored else frames
    return ndimage.rotate(frames, degrees, (1, 2), reshape=False, order=0, mode="reflect")


def _shifted(down: float, across: float, frames: Array) -> Array:
    cells = round(down * frames.shape[1]), round(across * frames.shape[2])
    return np.roll(frames, cells, (1, 2))


def _plane(field: Array) -> Array:
    rows, columns = (np.linspace(-1, 1, size) for size in field.shape)
    down = np.polyval(np.polyfit(rows, field.mean(axis=1), 1), rows)
    across = np.polyval(np.polyfit(columns, field.mean(axis=0), 1), columns)
    return down[:, None] + across - field.mean()
