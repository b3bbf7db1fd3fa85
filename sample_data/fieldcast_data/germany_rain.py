"""Simulated daily rain over Germany from two ensembles, for days 1 to 5.

Rain falls where a Gaussian field of bands and cells is high. A forecast knows part of that field,
less of it at each lead and least at small scales, and makes up the rest. What it makes up persists
from lead to lead. 'Sharp' resolves every scale but misplaces its rain; 'Smooth' is in the right
place, but blurred and drizzly.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from fieldcast.data.archive import Archive
from fieldcast.data.intervals import Interval
from fieldcast.data.quantity import Quantity
from fieldcast.geo.interpolation import Bilinear
from fieldcast.geo.sites import grid_sites
from fieldcast.support.arrays import Array, stream
from fieldcast_data.germany import station_network
from fieldcast_data.simulation import Domain, chosen_lead, persistent
from fieldcast_data.weather import Surface

LEADS = ("24h", "48h", "72h", "96h", "120h")
_SEED = 2021
_DOMAIN = Domain(centre=(10.4, 51.1), shape=(68, 56), spacing=14)
_PERIODIC_SHAPE = (90, 72)  # larger than the domain, so that its opposite edges are unrelated
_ISSUED = np.arange("2021-04-01", "2021-08-04", dtype="datetime64[D]")
_RAIN = Quantity("24-hour precipitation", "mm", lower=0)
_DAY_TO_DAY, _LEAD_TO_LEAD = 0.35, 0.65  # correlations of the weather, and of what is made up
_GAUGE_NOISE = 0.13
_FREQUENCIES = np.meshgrid(
    fft.rfftfreq(_PERIODIC_SHAPE[1], _DOMAIN.spacing).astype(np.float32),
    fft.fftfreq(_PERIODIC_SHAPE[0], _DOMAIN.spacing).astype(np.float32),
)
_WAVENUMBER = np.hypot(*_FREQUENCIES)  # waves per km


@dataclass(frozen=True)
class _System:
    name: str
    members: int
    blur_km: float
    #: How far east its rain lies on average, and how far it strays in a day.
    drift_km: float
    straying_km: float
    #: The share of the made-up variance that all members have in common.
    shared: float
    wetness: float


_SYSTEMS = (
    _System("Sharp", 10, blur_km=0, drift_km=25, straying_km=28, shared=0.45, wetness=0),
    _System("Smooth", 8, blur_km=26, drift_km=0, straying_km=0, shared=0.6, wetness=0.2),
)


def build(lead: str | None = None) -> Archive:
    label = chosen_lead(lead, LEADS, LEADS[0])
    day = LEADS.index(label) + 1
    weather = _weather()[1][day - 1 : day - 1 + len(_ISSUED)]
    truth = _field(weather)
    forecast = np.concatenate([_rain(_forecast(one, day, weather)) for one in _SYSTEMS], axis=1)
    systems = [one.name for one in _SYSTEMS for _ in range(one.members)]
    surface, gauges = Surface(_DOMAIN), station_network().take(slice(None, None, 2))
    to_gauges = Bilinear.to_points(_DOMAIN.grid, gauges.lon, gauges.lat)

    def archive(members: Array, observed: Array, **where: Any) -> Archive:
        return Archive.from_arrays(
            members.reshape(*members.shape[:2], -1),
            observed.reshape(len(observed), -1),
            times=_ISSUED + np.timedelta64(day, "D"),
            issued=_ISSUED,
            members=[f"{one.name} {k + 1}" for one in _SYSTEMS for k in range(one.members)],
            groups=systems,
            systems=systems,
            quantity=_RAIN,
            interval=Interval("sum", 86400),
            title="Germany rain (simulated)",
            lead=label,
            leads=LEADS,
            simulated=True,
            **where,
        )

    # Every lead finds the same reports for a day.
    noise = stream(_SEED, "gauges").normal(
        0, _GAUGE_NOISE, (len(_ISSUED) + len(LEADS), len(gauges))
    )
    reported = _amount(to_gauges(truth + _uplift()) + noise[day - 1 :][: len(_ISSUED)]).round(1)
    cells = grid_sites(_DOMAIN.grid, elevation=surface.height, ocean=~surface.land)
    on_grid = archive(forecast, _rain(truth), sites=cells)
    return archive(to_gauges(forecast).round(2), reported, sites=gauges, model_grid=on_grid)


@cache
def _weather() -> tuple[Array, Array]:
    """For each day, the amplitude of every wave, and the weather's own waves."""
    rng, days = stream(_SEED, "weather"), len(_ISSUED) + len(LEADS) - 1
    # Fronts lie roughly from south-west to north-east.
    angle = 0.9 + 0.45 * persistent(rng.standard_normal(days), 0.5)[:, None, None]
    stretch = rng.uniform(1.2, 2.2, days)[:, None, None]
    east, north = _FREQUENCIES
    along = (east * np.cos(angle) + north * np.sin(angle)) * stretch
    across = (north * np.cos(angle) - east * np.sin(angle)) / stretch**0.5
    power = (1 + (along**2 + across**2) * 900**2) ** -1.55 * np.exp(-((22 * _WAVENUMBER) ** 2))
    amplitude = np.sqrt(power / power.sum(axis=(1, 2), keepdims=True)).astype(np.float32)
    return amplitude, amplitude * persistent(_noise(rng, (days,)), _DAY_TO_DAY)


def _noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    pairs = rng.standard_normal((*shape, *_WAVENUMBER.shape, 2), dtype=np.float32)
    return pairs.view(np.complex64)[..., 0] / 2


def _forecast(system: _System, day: int, weather: Array) -> Array:
    """The Gaussian fields (run, member, row, column) of a system for one lead."""
    rng, runs = stream(_SEED, system.name), len(_ISSUED)
    made_up, strayed = _noise(rng, (runs, 1 + system.members)), np.zeros((2, runs, 1, 1, 1))
    for earlier in range(day):
        strayed += rng.normal(0, system.straying_km, strayed.shape)
        if earlier:
            fresh = _noise(rng, made_up.shape[:2])
            made_up = _LEAD_TO_LEAD * made_up + (1 - _LEAD_TO_LEAD**2) ** 0.5 * fresh
    own = system.shared**0.5 * made_up[:, :1] + (1 - system.shared) ** 0.5 * made_up[:, 1:]
    known = np.exp(-day * (0.035 + 22 * _WAVENUMBER))
    amplitude = _weather()[0][day - 1 : day - 1 + runs, None]
    waves = known * weather[:, None] + np.sqrt(1 - known**2) * amplitude * own
    east, north = _FREQUENCIES
    moved = np.exp(-2j * np.pi * (east * (system.drift_km + strayed[0]) + north * strayed[1]))
    blurred = np.exp(-2 * (np.pi * system.blur_km * _WAVENUMBER) ** 2)
    return _field(waves * (moved * blurred).astype(np.complex64)) + np.float32(system.wetness)


def _field(waves: Array) -> Array:
    rows, columns = _DOMAIN.shape
    return fft.irfft2(waves, _PERIODIC_SHAPE, norm="forward")[..., :rows, :columns]


@cache
def _uplift() -> Array:
    """Hills are wetter, most of all on their western slopes."""
    height = gaussian_filter(Surface(_DOMAIN).height, 0.7)
    slope = np.clip(np.gradient(height, axis=1) / 500, -0.2, 0.2)
    return (0.55 * np.tanh(height / 1100) + slope).astype(np.float32)


def _rain(field: Array) -> Array:
    return _amount(field + _uplift())


def _amount(field: Array) -> Array:
    return 6.5 * np.maximum(field - 0.15, 0) ** 1.7
