"""Simulated hourly 10 m wind speed in Minas Gerais, in one spell of each season.

The weather model blows too hard, the more so at night, by an amount that drifts from day to day.
The stations are sheltered or exposed in ways that it cannot see, and read calm below 0.4 m/s.
Speeds are built as square roots, which makes them skewed like the real ones.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.data.times import hour_of
from fieldcast.geo.interpolation import Bilinear
from fieldcast.geo.sites import Sites, grid_sites, make_sites
from fieldcast.support.arrays import Array, stream
from fieldcast_data.simulation import (
    Domain,
    chosen_lead,
    exponential_fields,
    persistent,
    smooth_fields,
)
from fieldcast_data.terrain import elevation
from fieldcast_data.weather import Surface

LEADS = ("1h..24h", "25h..48h")
_SEED = 2016
_DOMAIN = Domain(centre=(-45.4, -18.6), shape=(65, 78), spacing=16)
_MEMBERS = 6
_WINDOW = 240
#: The first day and the number of daily runs of each spell. The first also fills the window.
_SPELLS = (("2016-01-10", 14), ("2016-04-14", 4), ("2016-07-18", 4), ("2016-10-14", 4))
_STARTING_SPEED = 0.4
_MISSING_SHARE = 0.02
_OUTAGES, _OUTAGE_HOURS = 12, 30
# fmt: off
_TOWNS = {
    "Ituiutaba": (-49.46, -18.97), "Uberlândia": (-48.28, -18.92), "Uberaba": (-47.93, -19.75),
    "Belo Horizonte": (-43.94, -19.92), "Ibirité": (-44.06, -20.02),
    "Juiz de Fora": (-43.35, -21.76),
    "Montes Claros": (-43.86, -16.73), "Governador Valadares": (-41.95, -18.85),
    "Teófilo Otoni": (-41.51, -17.86), "Diamantina": (-43.60, -18.24), "Curvelo": (-44.43, -18.76),
    "Pirapora": (-44.94, -17.35), "Paracatu": (-46.87, -17.22), "Unaí": (-46.90, -16.36),
    "Januária": (-44.36, -15.49), "Espinosa": (-42.81, -14.93), "Salinas": (-42.29, -16.17),
    "Almenara": (-40.69, -16.18), "Araçuaí": (-42.07, -16.85), "Capelinha": (-42.52, -17.69),
    "Guanhães": (-42.93, -18.78), "Caratinga": (-42.14, -19.79), "Manhuaçu": (-42.03, -20.26),
    "Viçosa": (-42.88, -20.75), "Muriaé": (-42.37, -21.13), "Barbacena": (-43.77, -21.23),
    "São João del-Rei": (-44.26, -21.14), "Ouro Branco": (-43.69, -20.52),
    "Formiga": (-45.43, -20.46), "Divinópolis": (-44.89, -20.14), "Passos": (-46.61, -20.72),
    "Varginha": (-45.43, -21.55), "Machado": (-45.92, -21.67), "Caldas": (-46.39, -21.92),
    "Maria da Fé": (-45.38, -22.31), "Passa Quatro": (-44.97, -22.39),
    "Monte Verde": (-46.04, -22.86), "Araxá": (-46.94, -19.59), "Patrocínio": (-46.99, -18.94),
    "Patos de Minas": (-46.52, -18.58), "Sacramento": (-47.44, -19.87),
    "Campina Verde": (-49.49, -19.54), "Frutal": (-48.94, -20.02), "Iturama": (-50.20, -19.73),
    "João Pinheiro": (-46.17, -17.74), "Três Marias": (-45.24, -18.21),
    "Dores do Indaiá": (-45.60, -19.46), "Sete Lagoas": (-44.25, -19.47),
    "Timóteo": (-42.64, -19.58), "Aimorés": (-41.06, -19.50), "Mantena": (-40.98, -18.78),
    "Nanuque": (-40.35, -17.84), "Buritis": (-46.42, -15.62), "São Romão": (-45.07, -16.37),
    "Chapada Gaúcha": (-45.62, -15.31), "Montalvânia": (-44.37, -14.42),
    "Rio Pardo de Minas": (-42.54, -15.61), "Águas Vermelhas": (-41.46, -15.75),
    "Bambuí": (-45.98, -20.01),
}
# fmt: on


class _Plateau(Surface):
    @cached_property
    def land(self) -> Array:
        """Reservoirs count as land; as sea they would be holes down to sea level."""
        return elevation(self.domain.grid.lon, self.domain.grid.lat) > 0


def build(lead: str | None = None) -> Archive:
    lead = chosen_lead(lead, LEADS, LEADS[0])
    days_ahead = LEADS.index(lead)
    starts = np.concatenate([np.datetime64(f"{d}T12") + 24 * np.arange(n) for d, n in _SPELLS])
    times = (starts[:, None] + np.arange(1, 25)).ravel()
    surface, stations = _Plateau(_DOMAIN), _stations()
    sun = np.cos(2 * np.pi * (hour_of(times) + _DOMAIN.centre[0] / 15 - 14) / 24)
    weather = _weather(surface, times, sun)

    # Hard hours and places widen the ensemble and its error alike: the spread-skill relation.
    difficulty = np.exp(0.35 * _moving(stream(_SEED, "difficulty"), len(times), (), 450, 0.97))
    departures = _moving(stream(_SEED, "members", lead), len(times), (_MEMBERS + 1,), 220, 0.9)
    departures *= (0.14 + 0.04 * days_ahead) * difficulty[:, None]
    model = weather + departures[:, -1] + _excess(surface, times, sun)
    forecast = departures[:, :-1] + model[:, None]
    np.square(np.maximum(forecast, 0.3, out=forecast), out=forecast)

    to_stations = Bilinear.to_points(_DOMAIN.grid, stations.lon, stations.lat)
    description: dict[str, Any] = {
        "times": times,
        "issued": np.repeat(starts - np.timedelta64(days_ahead, "D"), 24),
        "groups": ["Model"] * _MEMBERS,
        "quantity": Quantity("wind speed", "m s-1", lower=0),
        "title": "Minas Gerais (simulated)",
        "lead": lead,
        "leads": LEADS,
        "window": _WINDOW,
        "simulated": True,
        "credit": "Simulated wind, forecasts and stations, on terrain from NOAA's ETOPO5.",
    }
    cells = grid_sites(_DOMAIN.grid, elevation=surface.height.round(), ocean=~surface.land)
    on_cells = forecast.reshape(len(times), _MEMBERS, -1)
    return Archive.from_arrays(
        to_stations(forecast).astype(np.float32),
        _readings(to_stations(weather), to_stations(difficulty), stations),
        sites=stations,
        model_grid=Archive.from_arrays(on_cells, None, sites=cells, **description),
        **description,
    )


def _stations() -> Sites:
    lon, lat = np.transpose(list(_TOWNS.values()))
    ids = [f"SIM{n + 1:02}" for n in range(len(_TOWNS))]
    names = [f"{town} (simulated)" for town in _TOWNS]
    return make_sites(lon, lat, ids=ids, names=names, elevation=elevation(lon, lat).round())


def _moving(
    rng: np.random.Generator, hours: int, count: tuple[int, ...], km: float, memory: float
) -> Array:
    """Smooth fields (hour, *count, row, column) of variance 1 that change from hour to hour."""
    return persistent(
        smooth_fields(rng, (hours, *count), _DOMAIN.shape, km / _DOMAIN.spacing), memory
    )


def _weather(surface: Surface, times: Array, sun: Array) -> Array:
    """The root of the true speed: highest on ridges, at sea, in the afternoon and in spring."""
    rng = stream(_SEED, "weather")
    spring = np.cos(2 * np.pi * (times - np.datetime64("2016-09-10")) / np.timedelta64(365, "D"))
    ridges = surface.height - gaussian_filter(surface.height, 80 / _DOMAIN.spacing)
    usual = surface.blend((2.1, 1.05)) + 0.0003 * surface.height + 0.0012 * ridges
    roots = 0.3 * _moving(rng, len(times), (), 500, 0.985)
    roots += 0.14 * _moving(rng, len(times), (), 130, 0.93)
    roots += usual + np.multiply.outer(sun, surface.blend((0.08, 0.32)))
    roots += 0.12 * spring[:, None, None]
    return roots


def _excess(surface: Surface, times: Array, sun: Array) -> Array:
    """How much too hard the model blows, as a root."""
    rng = stream(_SEED, "bias")
    days = np.arange(len(times)) / 24
    drift = 0.3 * np.sin(2 * np.pi * days / 23)
    drift += 0.05 * persistent(rng.standard_normal(len(days)), 0.98)
    by_night = (0.16 + 0.06 * np.sin(2 * np.pi * days / 13)) * sun
    northward = 0.02 * (_DOMAIN.grid.lat - _DOMAIN.centre[1])
    excess = np.multiply.outer(0.42 + drift - by_night, surface.blend((0.6, 1))) + northward
    return excess.astype(np.float32)


def _readings(roots: Array, difficulty: Array, stations: Sites) -> Array:
    rng, distances = stream(_SEED, "stations"), stations.distances()
    shelter = 0.14 * rng.standard_normal(len(stations))
    local = 0.16 * difficulty * persistent(exponential_fields(rng, len(roots), distances, 120), 0.6)
    gusts = 0.13 * rng.standard_normal(roots.shape)
    speed = np.round(np.maximum(roots + shelter + local + gusts, 0) ** 2, 1)
    speed[speed < _STARTING_SPEED] = 0
    speed[rng.random(speed.shape) < _MISSING_SHARE] = np.nan
    for hour, station in rng.integers(speed.shape, size=(_OUTAGES, 2)):
        speed[hour : hour + _OUTAGE_HOURS, station] = np.nan
    return speed.astype(np.float32)
