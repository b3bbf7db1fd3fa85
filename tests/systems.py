"""Two small forecast systems and their truth, as files would hold them."""

import numpy as np
import pandas as pd
import xarray as xr

STARTS = pd.date_range("2024-01-01", periods=12)
GAUGES = {"station": ["A", "B", "C"], "lat": [50.3, 50.9, 51.4], "lon": [4.4, 5.2, 5.6]}


def truth(days, lat, lon):
    """Linear in space, so that interpolation is exact."""
    return 5 + np.sin(days) + 2 * (lat - 50) - (lon - 4)


def system(members, leads, *, bias=0.0, step=1.0, units="degC", starts=STARTS):
    """Members that all equal the truth plus `bias` for each day of lead."""
    lat, lon = np.arange(50, 52.1, step), np.arange(4, 6.1, step)
    ahead = np.array(leads)[:, None, None, None] / 24
    days = (starts - STARTS[0]).days.to_numpy()[:, None, None, None, None] + ahead
    values = truth(days, lat[:, None], lon) + bias * ahead + np.zeros((members, 1, 1))
    axes = {
        "time": starts,
        "step": pd.to_timedelta(leads, unit="h"),
        "number": np.arange(members),
        "lat": lat,
        "lon": lon,
    }
    offset = 273.15 if units == "K" else 0
    return xr.Dataset({"t2m": (tuple(axes), values + offset, {"units": units})}, axes)


def gauges():
    table = pd.DataFrame({"day": range(20)}).merge(pd.DataFrame(GAUGES), how="cross")
    days = table.pop("day")
    return table.assign(
        valid_time=STARTS[0] + pd.to_timedelta(days, unit="D"),
        **{"observation (degC)": truth(days, table["lat"], table["lon"])},
    )


def analysis():
    lat, lon = np.arange(50, 52.1, 0.5), np.arange(4, 6.1, 0.5)
    values = truth(np.arange(20)[:, None, None], lat[:, None], lon)
    axes = {"time": pd.date_range(STARTS[0], periods=20), "lat": lat, "lon": lon}
    return xr.Dataset({"t2m": (tuple(axes), values, {"units": "degC"})}, axes)
