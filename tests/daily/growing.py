"""A simulated archive as it stands on one morning: the newest run has no observations yet."""

import numpy as np
import pandas as pd
import xarray as xr

NEWEST = pd.Timestamp("2025-01-20")
#: The forecasts are too warm by this much, and their error has this spread.
BIAS, ERROR = 2.0, 1.0


def sides(*, sites=6, leads=3, runs=40, members=8):
    rng = np.random.default_rng(0)
    issued = pd.date_range(end=NEWEST, periods=runs)
    steps = pd.to_timedelta(6 * np.arange(1, leads + 1), "h")
    times = pd.date_range(issued[0], NEWEST + steps[-1], freq="6h")
    weather = rng.normal(0, 3, (len(times), 1)) + rng.normal(0, 1, (len(times), sites))
    at = times.get_indexer((issued.values[:, None] + steps.values).ravel()).reshape(runs, leads)
    observed = weather + rng.normal(0, ERROR, weather.shape)
    values = weather[at][:, :, None] + BIAS + rng.normal(0, 0.2, (runs, leads, members, sites))
    places = {
        "station": [f"S{number}" for number in range(sites)],
        "latitude": ("station", np.linspace(49.5, 51, sites)),
        "longitude": ("station", rng.uniform(8, 9.5, sites)),
    }
    attrs = {"units": "degC", "standard_name": "air_temperature"}
    forecast = xr.Dataset(
        {"t2m": (("init_time", "lead_time", "member", "station"), values, attrs)},
        {"init_time": issued, "lead_time": steps, "member": np.arange(members)} | places,
    )
    reports = xr.Dataset({"t2m": (("time", "station"), observed, attrs)}, {"time": times} | places)
    return forecast, reports.sel(time=slice(None, NEWEST))


def write_study(folder, question="", change=lambda forecast: forecast, **sizes):
    forecast, reports = sides(**sizes)
    change(forecast).to_netcdf(folder / "runs.nc")
    reports.to_netcdf(folder / "reports.nc")
    data = '[data]\nfiles = "runs.nc"\nobs = "reports.nc"'
    (folder / "study.toml").write_text(f"version = 1\n{data}\n[question]\n{question}\n")
    return folder / "study.toml"
