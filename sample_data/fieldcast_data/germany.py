"""Simulated temperature forecasts for Germany from January to April, from one run each midnight.

The layout follows COSMO-DE-EPS as Feldmann (2012) used it: 20 members, from four driving
models with five variants of the physics each, and about 500 stations.
"""

import numpy as np
import shapely

from fieldcast.data.archive import Archive
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, stream
from fieldcast_assets.geography import is_land
from fieldcast_data.ensemble import Ensemble, ErrorModel, simulate, stations_at
from fieldcast_data.presets import states
from fieldcast_data.roads import A3
from fieldcast_data.simulation import Domain, chosen_lead
from fieldcast_data.weather import Surface, TemperatureNormals

LEADS = ("3h", "9h", "15h", "21h")
_SEED = 2011
_DOMAIN = Domain(centre=(10.4, 51.1), shape=(80, 64), spacing=12)
_DRIVERS = tuple(f"Model {letter}" for letter in "ABCD")
_VARIANTS = range(1, 6)
_SAARLAND = ((6.95, 49.4),)
# The city states are too small to count on getting a station by chance.
_CITIES = (
    *((13.3, 52.47), (13.5, 52.5), (13.35, 52.56), (10.0, 53.62), (10.1, 53.5), (9.9, 53.52)),
    *((8.8, 53.08), (8.88, 53.07), (8.6, 53.55)),
)


def build(lead: str | None = None) -> Archive:
    """Every lead has the same weather, at its own time of day; errors grow with the lead."""
    hours = int(chosen_lead(lead, LEADS, "21h").removesuffix("h"))
    growth = 0.65 + 0.35 * hours / 21
    return simulate(
        Surface(_DOMAIN),
        station_network(),
        climate=TemperatureNormals(
            annual_mean=(9.5, 10.5),
            seasonal_swing=(6, 9),
            daily_swing=(0.4, 3.2),
            air_mass_swing=(2.2, 4.2),
        ),
        ensemble=Ensemble(
            members=tuple(f"{driver}{variant}" for driver in _DRIVERS for variant in _VARIANTS),
            groups=tuple(driver for driver in _DRIVERS for _ in _VARIANTS),
            bias=(-0.2, 0.5, 0.3, 0.8),
            straying=(0.8, 1.0, 1.1, 1.2),
            spread=0.35 * growth**2,
            spread_within_group=0.18 * growth,
        ),
        errors=ErrorModel(
            short=(0.3 * growth, 0.8 * growth),
            long=(0.6 * growth, 0.6 * growth),
            ranges_km=(60, 250),
            nugget=(0.4, 0.75),
            station_bias=(0.3, 0.7),
        ),
        issued=np.arange("2011-01-01", "2011-05-01", dtype="datetime64[D]"),
        hours=hours,
        seed=_SEED,
        title="Germany (simulated)",
        leads=LEADS,
    )


def station_network() -> Sites:
    rng = stream(_SEED, "network")
    country = shapely.union_all([state.geometry for state in states()])

    def first(count: int, candidates: Array) -> Array:
        lon, lat = np.round(_DOMAIN.lon_lat(candidates), 3)
        return candidates[shapely.contains_xy(country, lon, lat) & is_land(lon, lat)][:count]

    networks = {
        "road station": first(9, _DOMAIN.along(rng, A3, 9, 5)),
        "Saar station": first(4, _DOMAIN.around(rng, _SAARLAND, 12, 12)),
        "city station": first(9, _DOMAIN.project(_CITIES) + rng.normal(0, 1.5, (len(_CITIES), 2))),
        "station": first(482, _DOMAIN.anywhere(rng, 1200)),
    }
    return stations_at(_DOMAIN, networks)
