"""Ready-made regions and routes for the samples. Thresholds are in °C."""

from dataclasses import replace
from functools import cache
from importlib.resources import files

from fieldcast.areas import Area, Region, Route
from fieldcast.areas.base import areas_in
from fieldcast_data.roads import A3, BR_040, INTERSTATE_90

# From the mouth of the Gironde to that of the Chesapeake. The great circle between them would
# touch Newfoundland, so the route keeps south of the Grand Banks.
_BORDEAUX_NORFOLK = ((-1.4, 45.6), (-50.0, 43.0), (-75.8, 36.95))
_REYKJAVIK_ST_JOHNS = ((-22.3, 64.25), (-30.0, 64.2), (-42.5, 59.3), (-54.0, 54.0), (-52.3, 47.6))
#: Just above the freezing point of sea water, so that a sea at that bound counts as frozen.
_ICE = -1.7


@cache
def states() -> tuple[Area, ...]:
    """Washington, Oregon and the German states."""
    text = (files(__package__) / "states.geojson").read_bytes()
    return tuple(replace(area, statistic="mean") for area in areas_in(text, "State"))


@cache
def all_presets() -> tuple[Area, ...]:
    return (
        Route.through(
            "Interstate 90 over the Cascades", INTERSTATE_90, width=10, statistic="min", threshold=0
        ),
        Region.box("Seattle area", -122.6, 47.2, -121.9, 47.9, statistic="mean"),
        Route.through("A3 from Cologne to Frankfurt", A3, width=20, statistic="min", threshold=0),
        *states(),
        Route.through("Bordeaux to Norfolk", _BORDEAUX_NORFOLK, statistic="min"),
        Route.through(
            "Reykjavík to St John's", _REYKJAVIK_ST_JOHNS, statistic="min", threshold=_ICE
        ),
        Region.box("Tropical Atlantic", -60, 10, -20, 20, statistic="mean", threshold=26.5),
        Region.box("Niño 1+2", -90, -10, -80, 0, statistic="mean"),
        Route.through("BR-040 from Paracatu to Juiz de Fora", BR_040, width=40, statistic="max"),
        Region.box("Western Minas", -50.6, -20.3, -46.4, -18.3, statistic="mean"),
        Region.box("Northern Minas", -46.0, -17.5, -41.4, -14.3, statistic="mean"),
        Region.box("Southern Minas", -46.7, -23.0, -44.0, -20.9, statistic="mean"),
    )
