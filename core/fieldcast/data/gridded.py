"""A date's forecast and analysis as images."""

import numpy as np
import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.data.times import DateLike, month_of
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.errors import FieldcastError


def has_analysis(archive: Archive) -> bool:
    gridded = archive if archive.grid is not None else archive.model_grid
    return gridded is not None and bool(gridded.has_pairs.any())


def analysed_grid(archive: Archive, date: DateLike) -> Archive:
    """The archive itself or its model's grid, whichever has a gridded analysis for the date."""
    time: np.datetime64 = archive.times[archive.index(date)]
    grid = archive if archive.grid is not None else archive.model_grid
    if grid is None or time not in grid.times or not grid.has_pairs[grid.index(time)]:
        raise FieldcastError(
            f"A warp needs a forecast and an analysis on a grid, and {archive.title} has no such "
            f"pair for {archive.label(time)}. Choose a gridded data set, or another date or case."
        )
    return grid


def gridded_pair(
    archive: Archive, date: DateLike, *, member: int | None = None
) -> tuple[xr.DataArray, xr.DataArray]:
    """A member, or else the ensemble mean, and the analysis, each with dimensions (y, x).

    If the forecast is an anomaly, the analysis loses its own mean for the calendar month.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.
    date : date
        The valid time.
    member : int, optional
        A member's position.

    Returns
    -------
    forecast, analysis : DataArray

    Examples
    --------
    >>> archive = fc.load("north-atlantic")
    >>> forecast, analysis = fc.gridded_pair(archive, "2016-06")
    >>> analysis.dims
    ('y', 'x')
    """
    archive = analysed_grid(archive, date)
    position, quantity, grid = archive.index(date), archive.quantity, archive.grid
    assert grid is not None
    time, (members, observed) = archive.times[position], archive.read(position)
    if archive.forecast_is_anomaly:
        season = archive.dataset["observation"][month_of(archive.times) == month_of(time)]
        observed = observed - season.mean("time").values

    def field(values: Array) -> xr.DataArray:
        coords = {"lon": (("y", "x"), grid.lon), "lat": (("y", "x"), grid.lat), "time": time}
        attrs = {"long_name": quantity.name, "units": quantity.units}
        return xr.DataArray(archive.sites.paint(values), coords, ("y", "x"), attrs=attrs)

    return field(finite_mean(members, 0) if member is None else members[member]), field(observed)
