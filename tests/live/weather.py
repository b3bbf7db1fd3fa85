"""Simulated weather for the stand-ins. Times are in hours from the newest run."""

import numpy as np

#: The model is this much too warm.
BIAS = 1.5
_DAYS = np.arange(-80, 10)
_rng = np.random.default_rng(0)
_WARMTH, _WIND = _rng.normal(0, 2.5, len(_DAYS)), _rng.gamma(6, 0.8, len(_DAYS))
_WARMTH[_DAYS >= 0] = 1.5
_RAIN = _rng.gamma(1, 1, 8 * len(_DAYS)) * (_rng.random(8 * len(_DAYS)) < 0.4)


def temperature(hours, lon, lat):
    day = 4 - 3 * np.cos((hours + lon / 15 - 5) * np.pi / 12)
    hills = 1.2 * np.sin(np.radians(lon) * 120) * np.cos(lat * 2.3)
    return day - 1.2 + np.interp(hours / 24, _DAYS, _WARMTH) + hills


def wind(hours):
    """The speed in m/s."""
    return np.interp(hours / 24, _DAYS, _WIND)


def rain(hours):
    """The mm that fell in the hour up to then. It is steady within each three hours."""
    return _RAIN[np.ceil(np.asarray(hours) / 3).astype(int) - 8 * _DAYS[0]].round(1)


def forecast(run, leads, lon, lat):
    """The store's arrays as (member, lead, row, column). Member 0 has the true wind and rain."""
    rng = np.random.default_rng([1, -run])
    hours, x, y = (24 * run + leads)[:, None, None], lon[None, None], lat[None, :, None]

    def noise(members):
        a, b, c = rng.normal(size=(3, members, 1, 1, 1))
        return (a + b * np.sin(np.radians(x) * 90 + hours / 20) + c * np.cos(1.7 * y)) / 1.4

    factor = np.exp(0.3 * noise(31))
    factor[0] = 1
    rate = rain(hours) / 3600 * factor
    rate[:, 0] = np.nan  # as in the real store
    return {
        "temperature_2m": temperature(hours, x, y) + BIAS + 1.2 * noise(1) + 0.5 * noise(31),
        "wind_u_10m": -0.6 * wind(hours) * factor,
        "wind_v_10m": 0.8 * wind(hours) * factor,
        "precipitation_surface": rate,
    }
