"""Simulated fields whose displacement is known, for trying out the image warp."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from fieldcast.support.arrays import Array
from fieldcast.support.errors import unknown

CELL_KM = 4.0
#: The Inter-Comparison Project's geometric cases (Ahijevych et al. 2009) and a true rotation:
#: the shift east in cells, the stretch in x and in y, and the turn anticlockwise in degrees.
GEOMETRIC: dict[str, tuple[float, float, float, float]] = {
    "geom000": (0, 1, 1, 0),
    "geom001": (50, 1, 1, 0),
    "geom002": (200, 1, 1, 0),
    "geom003": (125, 4, 1, 0),
    "geom004": (125, 4, 0.25, 0),
    "geom005": (125, 8, 1, 0),
    "rotation": (125, 1, 1, 90),
}
STEP_MINUTES = 30


def named(case: str, seed: int) -> tuple[xr.DataArray, xr.DataArray]:
    """The forecast and the observation of a case."""
    if case in GEOMETRIC:
        return geometric(case), geometric("geom000")
    storms: dict[str, Callable[..., Any]] = {"storms": displaced_storms, "sequence": storm_sequence}
    if case not in storms:
        raise unknown("case", case, [*storms, *GEOMETRIC])
    return storms[case](seed=seed)


def geometric(name: str) -> xr.DataArray:
    """An ellipse of 50 with an off-centre core of 100. 'geom000' is the observation."""
    shift, wider, taller, degrees = GEOMETRIC[name]
    y, x = np.mgrid[:501, :601]
    x, y = x - 200 - shift, y - 250
    cos, sin = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 12)
    x, y = (cos * x + sin * y) / wider, (cos * y - sin * x) / taller
    outline = (4 * x) ** 2 + y**2 < 100**2
    core = (4 * (x - 10)) ** 2 + y**2 < 40**2
    return _rain(50.0 * outline + 50.0 * core, "mm")


def displaced_storms(*, seed: int = 0) -> tuple[xr.DataArray, xr.DataArray]:
    """A forecast and an observation of storms, each of which the forecast misplaces its own way."""
    y, x = np.mgrid[:250, :300].astype(float)
    dx = 9 + 12 * np.sin(y / 60) + 4 * np.cos(x / 50)
    dy = 6 - 14 * np.cos(x / 75 - 0.4)
    texture = 1 + 0.12 * _waves(x, y, np.random.default_rng([seed, 1]))
    forecast = _storms(x - dx, y - dy, 0, seed) * texture.clip(0)
    return _rain(forecast, "mm h-1"), _rain(_storms(x, y, 0, seed), "mm h-1")


def storm_sequence(
    *, minutes_late: float = 30, steps: int = 2, seed: int = 0
) -> tuple[xr.DataArray, xr.DataArray]:
    """Forecasts `steps` either side of an observation, of storms that move, grow and decay."""
    y, x = np.mgrid[:250, :300].astype(float)
    valid = np.datetime64("2005-06-01T18:00", "s")
    minutes = STEP_MINUTES * np.arange(-steps, steps + 1)
    frames = [_rain(_storms(x, y, (m - minutes_late) / 60, seed), "mm h-1") for m in minutes]
    forecast = xr.concat(frames, "time").assign_coords(time=valid + minutes.astype("m8[m]"))
    return forecast, _rain(_storms(x, y, 0, seed), "mm h-1").assign_coords(time=valid)


def _storms(x: Array, y: Array, hours: float, seed: int) -> Array:
    """A curved squall line and two clusters, in mm/h, carried east-north-east at 50 km/h."""
    random = np.random.default_rng(seed)
    x, y = x - 11 * hours, y - 6 * hours
    along = np.linspace(-1, 1, 16)
    centres = np.vstack(
        [
            np.column_stack([125 + 42 * along - 24 * along**2, 128 + 76 * along]),
            random.normal((222, 82), 13, (6, 2)),
            random.normal((62, 180), 10, (4, 2)),
        ]
    )
    rain = np.zeros(x.shape)
    for east, north in centres + random.normal(0, 3, centres.shape):
        radius, peak, prime = random.uniform((4, 12, -1.5), (8, 38, 1.5))
        strength = peak * np.exp(-(((hours - prime) / 1.8) ** 2))
        core = ((x - east) ** 2 + (y - north) ** 2) / radius**2
        trail = ((x - east + radius) ** 2 + (y - north) ** 2) / (2.3 * radius) ** 2
        rain += strength * (np.exp(-core) + 0.13 * np.exp(-trail))
    return np.maximum(rain * np.exp(0.3 * _waves(x, y, random)) - 0.4, 0)


def _waves(x: Array, y: Array, random: np.random.Generator) -> Array:
    """Smooth noise of unit variance that can be read at any position."""
    count = 16
    numbers, phases = random.normal(0, 0.25, (count, 2)), random.uniform(0, 2 * np.pi, count)
    waves = (np.cos(k * x + m * y + phase) for (k, m), phase in zip(numbers, phases, strict=True))
    return sum(waves, np.zeros(x.shape)) * np.sqrt(2 / count)


def _rain(values: Array, units: str) -> xr.DataArray:
    axes = {
        dim: (dim, CELL_KM * np.arange(size), {"units": "km"})
        for dim, size in zip("yx", values.shape, strict=True)
    }
    attrs = {"long_name": "simulated rain", "units": units}
    return xr.DataArray(values, dims=("y", "x"), coords=axes, name="rain", attrs=attrs)
