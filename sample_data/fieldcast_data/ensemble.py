"""A simulated temperature ensemble on a model grid, and the stations that verify it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.geo.interpolation import Bilinear
from fieldcast.geo.sites import Sites, grid_sites, make_sites
from fieldcast.support.arrays import Array, stream
from fieldcast_assets.geography import is_land
from fieldcast_data import weather
from fieldcast_data.simulation import Domain, exponential_fields, persistent, smooth_fields
from fieldcast_data.terrain import elevation

_CREDIT = (
    "Simulated weather, forecasts and stations, on terrain from NOAA's ETOPO5 and coasts from "
    "Natural Earth."
)
_MISSING_SHARE = 0.035


@dataclass(frozen=True)
class ErrorModel:
    """What no member foresees. Sizes are standard deviations in °C; pairs are (sea, land)."""

    #: A field that is new each day, as the sum of one with a short and one with a long range.
    short: tuple[float, float]
    long: tuple[float, float]
    ranges_km: tuple[float, float]
    #: Noise of each report, and the offset that a station keeps for good.
    nugget: tuple[float, float]
    station_bias: tuple[float, float]


@dataclass(frozen=True)
class Ensemble:
    """The members. Those in one group share a driving model, and with it a bias."""

    members: tuple[str, ...]
    groups: tuple[str, ...]
    #: For each group, its bias in °C over land (less at sea) and how far it strays, around 1.
    bias: tuple[float, ...]
    straying: tuple[float, ...]
    #: The typical size in °C of a group's departure, and of a member's from its group.
    spread: float
    spread_within_group: float = 0.0


def stations_at(domain: Domain, networks: Mapping[str, Array]) -> Sites:
    """Stations at projected points, named after their network: 'Simulated buoy 7'."""
    lon, lat = np.round(domain.lon_lat(np.concatenate(list(networks.values()))), 3)
    names = [f"Simulated {kind} {n + 1}" for kind, at in networks.items() for n in range(len(at))]
    ids = [f"SIM{n + 1:03}" for n in range(len(lon))]
    land = is_land(lon, lat)
    height = np.where(land, np.maximum(elevation(lon, lat), 2), 0).round()
    return make_sites(lon, lat, ids=ids, names=names, elevation=height, ocean=~land)


def simulate(
    surface: weather.Surface,
    stations: Sites,
    *,
    climate: weather.TemperatureNormals,
    ensemble: Ensemble,
    errors: ErrorModel,
    issued: Array,
    hours: int,
    seed: int,
    **description: Any,
) -> Archive:
    """An archive of stations, with the model's grid beside it on every date."""
    domain, times = surface.domain, issued + np.timedelta64(hours, "h")
    days = (times - issued[0]) / np.timedelta64(1, "D")
    background = weather.background(surface, climate, times, stream(seed, "sky"))
    index = weather.air_masses(domain, days, stream(seed, "air"))
    swing = surface.blend(climate.air_mass_swing)
    # Hard days widen the ensemble and its errors alike: the relation of spread to skill.
    difficulty = np.exp(0.25 * persistent(stream(seed, "days").standard_normal(len(times)), 0.5))

    rng = stream(seed, "members", hours)
    group_of = pd.factorize(np.array(ensemble.groups))[0]
    size = (ensemble.spread * difficulty[:, None] * ensemble.straying).astype(np.float32)
    # The truth strays too, so a front's place is uncertain for the same reason as in the members.
    departures = _departures(rng, (len(times), size.shape[1] + 1), domain)
    strayed = ensemble.spread * difficulty[:, None, None].astype(np.float32) * departures[:, -1]
    truth = _temperature(background, index, swing, strayed)
    forecast = np.empty((len(times), len(group_of), *domain.shape), np.float32)
    bias = np.multiply.outer(ensemble.bias, surface.blend((0.3, 1))).astype(np.float32)
    bias += 0.25 * smooth_fields(rng, (len(bias),), domain.shape, 300 / domain.spacing)
    for date in range(len(times)):
        departure = (size[date, :, None, None] * departures[date, :-1])[group_of]
        if ensemble.spread_within_group:
            own = smooth_fields(rng, (len(group_of),), domain.shape, 90 / domain.spacing)
            departure += ensemble.spread_within_group * own
        forecast[date] = _temperature(background[date], index[date], swing, departure)
        forecast[date] += bias[group_of]

    to_stations = Bilinear.to_points(domain.grid, stations.lon, stations.lat)
    above_model = stations.elevation - to_stations(surface.height)
    observation = to_stations(truth) - weather.LAPSE_RATE * above_model
    observation += _lasting_biases(stream(seed, "stations"), stations, errors)
    observation += _daily_errors(stream(seed, "errors", hours), stations, errors, difficulty)
    observation[stream(seed, "gaps", hours).random(observation.shape) < _MISSING_SHARE] = np.nan

    description |= {
        "times": times,
        "issued": issued,
        "members": ensemble.members,
        "groups": ensemble.groups,
        "quantity": Quantity("temperature", "degC"),
        "lead": f"{hours}h",
        "simulated": True,
        "credit": _CREDIT,
    }
    cells = grid_sites(domain.grid, elevation=surface.height.round(), ocean=~surface.land)
    on_cells = forecast.reshape(*forecast.shape[:2], -1)
    return Archive.from_arrays(
        to_stations(forecast).astype(np.float32),
        observation.round(1).astype(np.float32),
        sites=stations,
        model_grid=Archive.from_arrays(on_cells, None, sites=cells, **description),
        **description,
    )


def _departures(rng: np.random.Generator, count: tuple[int, int], domain: Domain) -> Array:
    broad = smooth_fields(rng, count, domain.shape, 380 / domain.spacing)
    return 0.92 * broad + 0.39 * smooth_fields(rng, count, domain.shape, 110 / domain.spacing)


def _temperature(background: Array, index: Array, swing: Array, departure: Array) -> Array:
    """A departure both moves the fronts and warms or cools the air between them."""
    return background + swing * weather.air_mass_anomaly(index + 0.15 * departure) + 0.6 * departure


def _by_surface(stations: Sites, sea_and_land: tuple[float, float]) -> Array:
    return np.where(stations.ocean, *sea_and_land)


def _lasting_biases(rng: np.random.Generator, stations: Sites, errors: ErrorModel) -> Array:
    """Partly a station's own, and partly shared with its valley or town."""
    shared = exponential_fields(rng, 1, stations.distances(), 50)[0]
    own = rng.standard_normal(len(stations))
    return _by_surface(stations, errors.station_bias) * (0.6 * shared + 0.8 * own)


def _daily_errors(
    rng: np.random.Generator, stations: Sites, errors: ErrorModel, difficulty: Array
) -> Array:
    distances, dates = stations.distances(), len(difficulty)
    short, long = (exponential_fields(rng, dates, distances, km) for km in errors.ranges_km)
    field = _by_surface(stations, errors.short) * short + _by_surface(stations, errors.long) * long
    noise = _by_surface(stations, errors.nugget) * rng.standard_normal(field.shape)
    return difficulty[:, None] * persistent(field, 0.3) + noise
