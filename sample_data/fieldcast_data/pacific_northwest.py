"""A simulated winter of 48-hour temperature forecasts for the Pacific Northwest.

The layout and the size of the errors follow Berrocal, Raftery and Gneiting (2007), Table 2: over
land a nugget near 2.3 °C², a sill near 6 °C² and a range near 130 km; at sea a smaller nugget and
twice the range.
"""

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, stream
from fieldcast_assets.geography import is_land
from fieldcast_data.ensemble import Ensemble, ErrorModel, simulate, stations_at
from fieldcast_data.roads import INTERSTATE_90
from fieldcast_data.simulation import Domain, chosen_lead
from fieldcast_data.weather import Surface, TemperatureNormals

LEADS = ("48h",)
_SEED = 2004
_DOMAIN = Domain(centre=(-122.2, 46.0), shape=(88, 104), spacing=12)
_MEMBERS = tuple(f"Model {letter}" for letter in "ABCDEFGH")
_PUGET_SOUND = ((-122.3, 47.62), (-122.2, 47.45), (-122.2, 47.75), (-122.42, 47.25))
_TOWNS = (
    *((-122.65, 45.5), (-123.0, 44.9), (-123.1, 44.05), (-122.87, 42.33), (-121.3, 44.05)),
    *((-117.4, 47.66), (-120.5, 46.6), (-119.2, 46.23), (-120.3, 47.42), (-116.2, 43.6)),
    *((-123.0, 49.22), (-123.45, 48.5), (-122.45, 48.75), (-119.5, 49.6), (-117.0, 46.4)),
)
_SHORE = ((-124.9, 48.4), (-124.4, 46.9), (-124.3, 46.1), (-124.4, 44.6), (-124.8, 42.7))


def build(lead: str | None = None) -> Archive:
    chosen_lead(lead, LEADS, "48h")
    return simulate(
        Surface(_DOMAIN),
        _stations(),
        climate=TemperatureNormals(
            annual_mean=(12, 13),
            seasonal_swing=(3, 9.5),
            daily_swing=(0.3, 4),
            air_mass_swing=(2.4, 5),
        ),
        ensemble=Ensemble(
            members=_MEMBERS,
            groups=_MEMBERS,
            bias=(-0.6, -1.0, -0.4, -1.4, -0.8, 0.1, -1.2, -0.5),
            straying=(0.85, 1.0, 0.9, 1.35, 1.0, 0.8, 1.3, 0.95),
            spread=0.7,
        ),
        errors=ErrorModel(
            short=(0.6, 1.6),
            long=(1.9, 1.0),
            ranges_km=(100, 280),
            nugget=(0.9, 1.2),
            station_bias=(0.5, 1.2),
        ),
        issued=np.arange("2003-10-30", "2004-02-28", dtype="datetime64[D]"),
        hours=48,
        seed=_SEED,
        title="Pacific Northwest (simulated)",
        leads=LEADS,
    )


def _stations() -> Sites:
    rng = stream(_SEED, "network")

    def first(count: int, candidates: Array, *, on_land: bool = True) -> Array:
        return candidates[is_land(*_DOMAIN.lon_lat(candidates)) == on_land][:count]

    networks = {
        "city station": first(70, _DOMAIN.around(rng, _PUGET_SOUND, 200, 16)),
        "road station": first(16, _DOMAIN.along(rng, INTERSTATE_90, 16, 1.5)),
        "town station": first(214, _DOMAIN.around(rng, _TOWNS, 400, 26)),
        "rural station": first(340, _DOMAIN.anywhere(rng, 800)),
        "coastal buoy": first(55, _DOMAIN.around(rng, _SHORE, 200, 55), on_land=False),
        "ocean buoy": first(105, _DOMAIN.anywhere(rng, 500), on_land=False),
    }
    return stations_at(_DOMAIN, networks)
