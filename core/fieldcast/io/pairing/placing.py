"""Bringing forecasts and observations to the same places."""

from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from fieldcast.areas.coordinates import parse_points
from fieldcast.data import units
from fieldcast.geo.distance import great_circle, nearest, wrap_longitude
from fieldcast.geo.grid import Grid
from fieldcast.geo.interpolation import Bilinear, lapse_rate_correction
from fieldcast.geo.sites import Sites, grid_sites, one_place
from fieldcast.io import stations
from fieldcast.io.options import NotUnderstood, Reading
from fieldcast.io.stack import ABSENT, Places, Raster, Rasters, Read, Stack
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, count, listing

_MOVED_KM = 25
_DENSE = 30  # unnamed points that are taken for a model's irregular grid
_NEAR_KM = 15  # how far a station may lie from one of fewer points


@dataclass(frozen=True)
class Placed:
    """Stacks at the same `sites`, and the model's own grid if those are stations."""

    sites: Sites
    forecast: Stack
    observations: Stack | None = None
    model_grid: "Placed | None" = None


def place(
    forecast: Stack, observations: Stack | None, lists: list[Sites], reading: Reading
) -> Placed:
    """Pair the two. `lists` of stations supply the positions that either lacks."""
    if observations is None:
        forecast, sites = _located(forecast, lists, reading)
        return Placed(sites, forecast)
    together, whole = observations.places is forecast.places, forecast
    forecast, observations = _following(forecast, observations), _following(observations, forecast)
    known = [*lists, *(s.places for s in (forecast, observations) if isinstance(s.places, Sites))]
    forecast, sites = _located(forecast, known, reading)
    observations, observed = _located(observations, known, reading)
    _check_can_be_found(forecast, sites, observed)
    _check_can_be_found(observations, observed, sites)
    if together or _share_grid(sites.grid, observed.grid):
        return Placed(sites, forecast, observations)
    if sites.grid is not None:
        return _from_grid(whole, Placed(sites, forecast), observations, observed, reading)
    if observed.grid is not None:
        reading.warn("The gridded observations are interpolated to the forecasts' stations.")
        weights = Bilinear.to_points(observed.grid, sites.lon, sites.lat)
        _report_outside(weights.inside, sites, "observations'", reading)
        return Placed(sites, forecast, _interpolated(observations, observed.grid, weights, sites))
    found = stations.match(sites, observed)
    if stations.is_unnamed(sites) and (found != ABSENT).sum() < min(len(sites), len(observed)) / 2:
        return _from_points(forecast, sites, observations, observed, reading)
    _report_matches(found, sites, observed, reading)
    return Placed(sites, forecast, observations.at(found, sites))


def _following(stack: Stack, other: Stack) -> Stack:
    """Where one side has only a station's id, and the other several positions for it."""
    if not (isinstance(stack.places, Sites) and isinstance(other.places, Sites)):
        return stack
    positions, sites = stations.at_each_position(stack.places, other.places)
    return stack if sites is stack.places else stack.at(positions, sites)


def _check_can_be_found(stack: Stack, own: Sites, others: Sites) -> None:
    """A place without a position can be paired only by its name, or with another lone place."""
    nameless = own.name[0] == stations.NO_NAME
    if not own.located and (others.grid is not None or (nameless and len(others) > 1)):
        raise FieldcastError(
            f"'{stack.source}' is of one place, and does not say where. State it with ",
            Option("position", "LAT,LON"),
            ".",
        )


def _share_grid(*grids: Grid | None) -> bool:
    rasters = [Raster(grid.shape, grid.lon, grid.lat) for grid in grids if grid]
    return len(rasters) == 2 and rasters[0].same_as(rasters[1])


def with_position(stack: Stack, reading: Reading) -> Stack:
    """The stack, at the stated position if it is of one place and has none."""
    if reading.options.position is not None and _is_one_place_unlocated(stack.places):
        points = parse_points(str(reading.use("position")).strip("()[]"))
        if len(points) != 1:
            raise FieldcastError(Option("position"), " takes one latitude and longitude.")
        assert isinstance(stack.places, Sites)
        sites = replace(stack.places, lon=wrap_longitude(points[:, 0]), lat=points[:, 1])
        return replace(stack, places=sites)
    if isinstance(stack.places, Raster) and (stack.places.lon is None or stack.places.lat is None):
        raise FieldcastError(
            f"'{stack.source}' holds a field without longitudes and latitudes. Give it to "
            "'fieldcast warp' or the Warp page as it is, or add its coordinates (in NetCDF, "
            "name them with ",
            Option("columns", "lon=NAME,lat=NAME"),
            ").",
        )
    return stack


def _is_one_place_unlocated(places: Places) -> bool:
    return isinstance(places, Sites) and len(places) == 1 and not stations.is_located(places).any()


def _located(stack: Stack, known: list[Sites], reading: Reading) -> tuple[Stack, Sites]:
    if isinstance(stack.places, Raster):
        return _on_tidy_grid(stack, stack.places)
    if isinstance(stack.places, Rasters):
        cells = _on_each_grid(stack)[-1][1]
        shapes = " to ".join("{} × {}".format(*grid.shape) for grid in stack.places.grids)
        reading.warn(f"The grid changes from {shapes}. Each is interpolated, to give one series.")
        return _at_sites(stack, cells, reading), cells
    sites = stack.places
    for others in known:
        if others is not stack.places:
            sites = stations.completed(sites, others)
    located = stations.is_located(sites)
    if _is_one_place_unlocated(sites):
        return stack, one_place(str(sites.name[0]))
    for others in known:
        listed_twice = ~located & (np.bincount(stations.at_each_position(sites, others)[0]) > 1)
        if listed_twice.any():
            reading.warn(
                f"The list of stations has {_counted(sites.name[listed_twice], '')} at positions "
                "far apart, and does not say when. Keep one of them, or give each report its own."
            )
    if not located.any():
        raise NotUnderstood(
            f"The stations in '{stack.source}' have no positions. Add latitude and longitude, "
            "name them with ",
            Option("columns", "lat=NAME,lon=NAME"),
            ", or add a file with the columns station, latitude and longitude.",
        )
    if located.all():
        return stack, sites
    reading.warn(f"Left out: {_counted(sites.name[~located], ' without a position')}.")
    return stack.at(np.flatnonzero(located), sites.take(located)), sites.take(located)


def _on_tidy_grid(stack: Stack, raster: Raster) -> tuple[Stack, Sites]:
    """A longitude-latitude grid runs north and east without a jump; any other stays as it is."""
    grid = Grid(np.asarray(raster.lon), np.asarray(raster.lat))
    cells = np.arange(grid.size).reshape(grid.shape)
    if not grid.is_rectilinear and Grid(grid.lon.T, grid.lat.T).is_rectilinear:
        grid, cells = Grid(grid.lon.T, grid.lat.T), cells.T
    if grid.is_rectilinear:
        lat, rows = np.unique(grid.lat[:, 0], return_index=True)
        columns = _eastward(grid.lon[0])
        grid, cells = Grid.from_axes(grid.lon[0, columns], lat), cells[np.ix_(rows, columns)]
    order = cells.ravel()
    elevation = np.nan if raster.elevation is None else raster.elevation.ravel()[order]
    sites = grid_sites(grid, elevation=elevation)
    in_order = len(order) == len(raster) and (np.diff(order) == 1).all()
    return stack if in_order else stack.at(order, sites), sites


def _eastward(lon: Array) -> Array:
    """Positions of the distinct meridians, starting after the widest gap between them."""
    meridians, positions = np.unique(lon.round(5), return_index=True)
    gaps = np.diff(meridians, prepend=meridians[-1] - 360)
    return np.roll(positions, -np.argmax(gaps > 0.99 * gaps.max()))


def _on_each_grid(stack: Stack) -> list[tuple[Stack, Sites]]:
    """The stack on each of its grids, the newest last."""
    if isinstance(stack.places, Raster):
        return [_on_tidy_grid(stack, stack.places)]
    assert isinstance(stack.places, Rasters)
    grids = stack.places.grids
    cells = np.split(np.arange(len(stack.places)), np.cumsum(list(map(len, grids)))[:-1])
    return [_on_tidy_grid(stack.at(own, g), g) for own, g in zip(cells, grids, strict=True)]


def _from_grid(
    forecast: Stack, model: Placed, observations: Stack, observed: Sites, reading: Reading
) -> Placed:
    assert model.sites.grid is not None
    inside = Bilinear.to_points(model.sites.grid, observed.lon, observed.lat).inside
    _report_outside(inside, observed, "forecast's", reading)
    kept, sites = np.flatnonzero(inside), observed.take(inside)
    if observed.grid is not None:
        reading.warn("The forecasts are interpolated bilinearly to the grid of the observations.")
        sites = _cropped(sites, observed.grid)
    at_sites = _at_sites(forecast, sites, reading, lapse_rate=reading.options.lapse_rate)
    return Placed(sites, at_sites, observations.at(kept, sites), None if sites.grid else model)


def _at_sites(stack: Stack, sites: Sites, reading: Reading, *, lapse_rate: bool = False) -> Stack:
    """Gridded values interpolated to the sites, each from the grid that it was given on."""
    parts = []
    for part, cells in _on_each_grid(stack):
        grid = cells.grid
        assert grid is not None
        weights = Bilinear.to_points(grid, sites.lon, sites.lat)
        parts.append(part := _interpolated(part, grid, weights, sites))
        if lapse_rate and sites.grid is None:
            model_height = weights(cells.elevation.reshape(grid.shape))
            parts[-1] = _with_lapse_rate(part, model_height, sites, reading)
    return replace(parts[0], read=partial(_any_of, [part.read for part in parts]))


def _any_of(reads: list[Read], rows: Array) -> Array:
    return reduce(np.fmax, (read(rows) for read in reads))


def _cropped(sites: Sites, grid: Grid) -> Sites:
    """The same cells on the smallest part of their grid that holds them."""
    row, column = np.divmod(sites.cell, grid.shape[1])
    top, left = min(row.min(), grid.shape[0] - 2), min(column.min(), grid.shape[1] - 2)
    window = slice(top, max(row.max() + 1, top + 2)), slice(left, max(column.max() + 1, left + 2))
    part = Grid(grid.lon[window], grid.lat[window])
    return replace(sites, grid=part, cell=(row - top) * part.shape[1] + column - left)


def _interpolated(stack: Stack, grid: Grid, weights: Bilinear, sites: Sites) -> Stack:
    batch = max(1, 8_000_000 // stack.record_size)
    read = partial(_interpolate, stack.read, grid.shape, weights, batch)
    return replace(stack, read=read, places=sites)


def _interpolate(
    read: Read, shape: tuple[int, int], weights: Bilinear, batch: int, rows: Array
) -> Array:
    # A few records at a time, since whole grids are far larger than their values at stations.
    fields = (read(rows[start : start + batch]) for start in range(0, len(rows), batch))
    return np.concatenate([weights(field.reshape(*field.shape[:2], *shape)) for field in fields])


def _with_lapse_rate(stack: Stack, model_height: Array, sites: Sites, reading: Reading) -> Stack:
    if units.kind_of(stack.units) != "temperature":
        raise FieldcastError(
            Option("lapse_rate", True),
            " is for temperatures. If these are, state ",
            Option("units", "K"),
            " or degC.",
        )
    unknown = np.count_nonzero(~np.isfinite(model_height + sites.elevation))
    if unknown == len(sites):
        raise FieldcastError(
            Option("lapse_rate", True),
            " needs the stations' elevations, and the model's orography in the forecast file "
            "(a variable called orog or surface_altitude).",
        )
    rest = f", except at {count(unknown, 'station')} of unknown height" if unknown else ""
    reading.warn(f"Forecasts are corrected to station height at 6.5 K per km{rest}.")
    kelvin = lapse_rate_correction(model_height, sites.elevation)
    return stack.mapped(partial(np.add, units.convert(kelvin, "K", stack.units, difference=True)))


def _from_points(
    forecast: Stack, points: Sites, observations: Stack, observed: Sites, reading: Reading
) -> Placed:
    km, closest = (column[:, 0] for column in nearest(observed.points, points.points))
    inside = km <= _NEAR_KM
    if len(points) >= max(_DENSE, 2 * len(observed)):
        inside = km <= nearest(points.points[closest], points.points, 4)[0][:, 3]
    _report_outside(inside, observed, "forecast's", reading)
    reading.warn(
        "The forecast's points form no regular grid, so each station takes the nearest, which is "
        f"up to {km[inside].max():.1f} km away."
    )
    sites = observed.take(inside)
    return Placed(
        sites, forecast.at(closest[inside], sites), observations.at(np.flatnonzero(inside), sites)
    )


def _report_outside(inside: Array, sites: Sites, whose: str, reading: Reading) -> None:
    if not inside.any():
        raise FieldcastError(
            f"No site lies within the {whose} grid; the first is at latitude {sites.lat[0]:g}, "
            f"longitude {sites.lon[0]:g}. Are the two swapped, or has the longitude lost its sign?"
        )
    if outside := np.count_nonzero(~inside):
        what = count(outside, "cell") if sites.grid else _counted(sites.name[~inside])
        reading.warn(f"Outside the {whose} grid, and so not verified: {what}.")


def _report_matches(found: Array, sites: Sites, observed: Sites, reading: Reading) -> None:
    matched = found != ABSENT
    if not matched.any():
        raise FieldcastError(
            f"No station of the forecasts ({listing(sites.name, 3)}) is among those observed "
            f"({listing(observed.name, 3)}). Give both files the same ids, or name the column "
            "that has them with ",
            Option("columns", "station=NAME"),
            ".",
        )
    if not matched.all():
        reading.warn(f"Never observed: {_counted(sites.name[~matched])}.")
    if len(spare := observed.name[np.setdiff1d(np.arange(len(observed)), found)]):
        reading.warn(f"Left out: {_counted(spare, ' with no forecast', 'observed station')}.")
    km = great_circle(sites.lon, sites.lat, observed.lon[found], observed.lat[found])
    if (moved := matched & (km > _MOVED_KM)).any() and sites.located and observed.located:
        apart = _counted(sites.name[moved], f" more than {_MOVED_KM} km apart")
        reading.warn(f"The two files put {apart}. Check that their ids mean the same.")


def _counted(names: Array, which: str = "", noun: str = "station") -> str:
    """Such as '2 stations without a position (Ulm, Hof)'."""
    return f"{count(len(names), noun)}{which} ({listing(names, 5)})"
