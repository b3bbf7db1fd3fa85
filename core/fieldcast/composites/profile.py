"""A forecast along the length of a route."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldcast.areas.route import Route
from fieldcast.backtesting.statistics import FAN_LEVELS
from fieldcast.composites.forecast import CompositeForecast
from fieldcast.data.archive import Archive
from fieldcast.distributions import Empirical
from fieldcast.geo.interpolation import Bilinear
from fieldcast.io.catalogue import ground_height
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

_TERRAIN_POINTS = 300


@dataclass(frozen=True, eq=False)
class Profile:
    #: In order along the route: `km`, `name`, `elevation`, `observation` and `q05` to `q95`.
    sites: pd.DataFrame
    #: The drawn fields (member, site), in the same order.
    members: Array
    #: The ground's `elevation` in metres by `km`; empty at sea or where it is unknown.
    terrain: pd.DataFrame


def route_profile(forecast: CompositeForecast) -> Profile:
    """A composite forecast along the length of its route.

    Parameters
    ----------
    forecast : CompositeForecast
        From `composite_forecast`, for a route.

    Returns
    -------
    Profile
        With the `sites` in order along it, their `members`, and the `terrain`.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> road = fc.Route.through("Pass", [(-122.33, 47.59), (-120.55, 46.97)], width=30)
    >>> frost = fc.composite_forecast(
    ...     archive, "raw", road, "2004-02-16", statistic="min", threshold=0
    ... )
    >>> fc.route_profile(frost).sites["km"].is_monotonic_increasing
    True
    """

    route, sites = forecast.area, forecast.case.sites
    if not isinstance(route, Route):
        raise FieldcastError(f"Only a route has a profile, and '{route.name}' is none.")
    if forecast.plan.spans_leads:
        raise FieldcastError("A profile is for one time. A journey has `chance_along` instead.")
    km = route.place(sites)[0]
    order, spread = np.argsort(km, kind="stable"), Empirical(forecast.fields)
    columns = {"km": km, "name": sites.name, "elevation": sites.elevation}
    columns |= {name: spread.quantile(level) for name, level in FAN_LEVELS.items()}
    columns["observation"] = forecast.observations
    table = pd.DataFrame(columns, pd.Index(sites.id, name="site")).iloc[order]
    return Profile(table, forecast.fields[:, order], _terrain(route, forecast.plan.archive, table))


def _terrain(route: Route, archive: Archive, sites: pd.DataFrame) -> pd.DataFrame:
    """From the first source that covers the route: the shipped relief, the grid, the sites."""
    track = route.track()
    km, lon, lat = (values[:: len(values) // _TERRAIN_POINTS + 1] for values in track)
    height, cells = ground_height(lon, lat), (archive.model_grid or archive).sites
    if np.isnan(height).any() and cells.grid is not None:
        height = Bilinear.to_points(cells.grid, lon, lat, rim=0.5)(cells.paint(cells.elevation))
    if np.isnan(height).all():
        km, height = sites["km"].to_numpy(), sites["elevation"].to_numpy()
    ground = pd.DataFrame({"km": km, "elevation": np.maximum(height, 0)}).dropna()
    return ground if (ground["elevation"] > 0).any() else ground.iloc[:0]
