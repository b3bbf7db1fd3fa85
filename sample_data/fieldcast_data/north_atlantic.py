"""Simulated seasonal forecasts of North Atlantic sea surface temperature, on a real climatology.

The forecast has a bias that depends on place and season and drifts over the years. Its errors
are long and thin in the tropics, short and strong along the Gulf Stream, and see-saw between
some neighbouring seas. Its members are smoother than the sea, and too alike.
"""

from importlib.resources import files

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, median_filter

from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from fieldcast.support.arrays import Array, stream
from fieldcast_assets.geography import is_land
from fieldcast_data.simulation import chosen_lead, persistent, smooth_fields

CLIMATOLOGY = "north_atlantic_sst.npz"
LONGITUDES = np.arange(-99.0, 30, 2)
LATITUDES = np.arange(5.0, 76, 2)
FREEZING_POINT = -1.79
LEADS = ("1month", "2month", "3month")

_GRID = Grid.from_axes(LONGITUDES, LATITUDES)
_MONTHS = np.arange("1985-01", "2017-01", dtype="datetime64[M]")
_MEMBERS = 9
_SEED = 1985
#: Temperatures are simulated freely and then held at the freezing point; this is well frozen.
_PACK_ICE = -2.6


def build(lead: str | None = None) -> Archive:
    lead = chosen_lead(lead, LEADS, LEADS[0])
    months_ahead = LEADS.index(lead) + 1
    sea, steps = _sea(), len(_MONTHS)
    years = (np.arange(steps)[:, None, None] - steps / 2) / 12
    rng = stream(_SEED, "sea")
    foreseen, unforeseen = (persistent(_anomalies(rng, steps), 0.6) for _ in range(2))
    climate = np.tile(_climatology(), (steps // 12, 1, 1)) + 0.02 * years
    observation = climate + 1.1 * foreseen + unforeseen

    # The further ahead, the less of what could be foreseen survives in the forecast.
    rng, skill = stream(_SEED, "model"), 0.87 ** (months_ahead - 1)
    signal = skill * foreseen + np.sqrt(1 - skill**2) * _anomalies(rng, steps)
    centre = climate + 1.1 * signal + _bias(rng, years) * (0.85 + 0.15 * months_ahead)
    straying = smooth_fields(rng, (steps, _MEMBERS), _GRID.shape, 6) * _variability()
    forecast = centre[:, None, sea] + (0.45 + 0.1 * months_ahead) * straying[..., sea]

    sites = grid_sites(_GRID, elevation=0, ocean=True).take(sea.ravel())
    return Archive.from_arrays(
        np.maximum(forecast, FREEZING_POINT),
        np.maximum(observation[:, sea], FREEZING_POINT),
        times=_MONTHS,
        issued=_MONTHS - np.timedelta64(months_ahead, "M"),
        sites=sites,
        groups=["ensemble"] * _MEMBERS,
        quantity=Quantity("sea surface temperature", "degC", lower=FREEZING_POINT),
        title="North Atlantic (simulated)",
        period="month",
        lead=lead,
        leads=LEADS,
        simulated=True,
        credit="Simulated by Fieldcast around NOAA's COADS climatology; not real weather.",
    )


def _sea() -> Array:
    """The cells of the Atlantic and its side seas."""
    lon, lat = _GRID.lon, _GRID.lat
    pacific = lat < np.interp(lon, [-100, -90, -84, -79, -77, -76], [19, 15, 10.5, 9, 7.5, 0])
    lakes = (lat > 41) & (((lon < -72) & (lat < 52)) | ((lon < -95) & (lat < 68)))
    return ~(is_land(lon, lat) | pacific | lakes)


def _climatology() -> Array:
    """Monthly means (month, row, column). They come from ships, so a gap far north means ice."""
    with (files(__package__) / CLIMATOLOGY).open("rb") as source, np.load(source) as stored:
        reported = stored["sst"].astype(float)
    gaps = np.isnan(reported)
    # Stretching the first axis makes the nearest report one of the same month.
    nearest = distance_transform_edt(gaps, (99, 1, 1), return_distances=False, return_indices=True)
    filled = reported[tuple(nearest)]
    arctic = (_GRID.lat > 51) & ((_GRID.lon < -52) | ((_GRID.lat > 65) & (_GRID.lon < 0)))
    # The few reports from near the ice include wild ones.
    steadied = median_filter(np.where(gaps, _PACK_ICE, filled), 3, mode="wrap", axes=(0,))
    steadied = gaussian_filter(median_filter(steadied, (1, 3, 3), mode="nearest"), (0, 0.6, 0.6))
    # Ships keep to open water, so they miss the winter ice off Labrador and Greenland.
    winter = np.maximum(np.cos(2 * np.pi * (np.arange(12) - 1.5) / 12), 0)[:, None, None]
    margins = 2.2 * _patch(-56, 55, 8, 8) + 4 * _patch(-34, 66, 10, 2.5, tilt=0.35)
    return np.where(arctic, steadied, filled) - winter * margins


def _patch(lon: float, lat: float, width: float, height: float, *, tilt: float = 0) -> Array:
    """A bell of height 1, with half-widths in degrees, whose axis climbs `tilt` per degree east."""
    east = _GRID.lon - lon
    return np.exp(-((east / width) ** 2) - ((_GRID.lat - lat - tilt * east) / height) ** 2)


def _gulf_stream() -> Array:
    return _patch(-56, 41, 20, 4, tilt=0.25)


def _variability() -> Array:
    """The typical size of an anomaly, in °C."""
    return 0.24 + 0.2 * _patch(-30, 52, 70, 20) + 0.5 * _gulf_stream()


def _anomalies(rng: np.random.Generator, count: int) -> Array:
    """Independent fields (count, row, column) with the sea's uneven correlations."""
    rows, columns = _GRID.shape
    shares = np.stack(
        [
            np.full(_GRID.shape, 0.55),
            0.3 + 0.9 * _gulf_stream(),
            1.5 * _patch(-45, 11, 90, 13),
        ]
    )
    basins = smooth_fields(rng, (count,), _GRID.shape, 6)
    eddies = smooth_fields(rng, (count,), _GRID.shape, 2)
    # Every fifth row of a round pattern is a band five times as long as it is wide.
    bands = smooth_fields(rng, (count,), (5 * rows, columns), 14)[:, ::5]
    see_saws = 1.7 * np.stack(
        [
            # The Gulf Stream shifts north or south; the subpolar gyre trades heat with its rim.
            _patch(-58, 42.5, 15, 2.8, tilt=0.2) - _patch(-56, 36.5, 15, 2.8, tilt=0.2),
            _patch(-32, 57, 11, 4.5) - _patch(-24, 47, 11, 4.5),
            _patch(20, 58, 9, 5) - _patch(22, 72, 14, 4),
        ]
    )
    fields = shares[0] * basins + shares[1] * eddies + shares[2] * bands
    fields += np.tensordot(rng.standard_normal((count, len(see_saws))), see_saws, 1)
    return fields * _variability() / np.sqrt((shares**2).sum(axis=0) + (see_saws**2).sum(axis=0))


def _bias(rng: np.random.Generator, years: Array) -> Array:
    """Of shape (month, row, column): a fixed part, a yearly cycle, a trend and a slow wander."""
    fixed, cosine, sine, trend = smooth_fields(rng, (4,), _GRID.shape, 7)
    # Coarse ocean models carry the Gulf Stream too far north, and are too cold east of it.
    fixed = 0.45 * fixed + 1.8 * _patch(-66, 41, 9, 3, tilt=0.3) - 2 * _patch(-40, 48, 8, 5)
    cycle = cosine * np.cos(2 * np.pi * years) + sine * np.sin(2 * np.pi * years)
    wander = persistent(smooth_fields(rng, (len(years),), _GRID.shape, 8), 0.992)
    return fixed + _variability() * (cycle + 0.03 * (trend - 0.5) * years + 0.35 * wander)
