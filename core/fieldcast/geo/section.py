"""A line of sites across a domain, along which fields can be drawn as curves."""

import numpy as np

from fieldcast.geo.distance import wrap_longitude
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array

_KM_PER_DEGREE = 111.195


def west_to_east(sites: Sites) -> tuple[Array, Array, float]:
    """Positions of the sites along the middle latitude, their km from the first, and that latitude.

    Of a grid it takes one row's worth of cells; of stations, those in a band about as dense.
    """
    gridded = sites.on_grid.any()
    among = np.flatnonzero(sites.on_grid) if gridded else np.arange(len(sites))
    latitude = float(np.quantile(sites.lat[among], 0.5, method="lower"))
    away = np.abs(sites.lat[among] - latitude)
    if gridded and sites.grid is not None:
        row = np.unravel_index(sites.cell[among], sites.grid.shape)
        lines = [among[index == index[away.argmin()]] for index in row]
        chosen = min(lines, key=lambda line: (len(line) == 1, np.ptp(sites.lat[line])))
    else:
        chosen = among[np.argsort(away, kind="stable")[: int(np.ceil(2 * np.sqrt(len(among))))]]
    centre = np.angle(np.exp(1j * np.radians(sites.lon[chosen])).sum(), deg=True)
    east = wrap_longitude(sites.lon[chosen] - centre)
    latitude, order = float(np.mean(sites.lat[chosen])), np.argsort(east)
    km = (east[order] - east.min()) * _KM_PER_DEGREE * np.cos(np.radians(latitude))
    return chosen[order], km, latitude
