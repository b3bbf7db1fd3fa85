"""A simulated archive of the size of EUPPBench: 230 stations, 51 members, 730 runs and 20 leads."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

STATIONS, MEMBERS, RUNS, LEADS = 230, 51, 730, 20
#: The order of the axes in the file. EUPPBench's own scatters each lead over the whole file.
LAYOUTS = {
    "by run": ("time", "step", "number", "station_id"),
    "by station": ("station_id", "number", "time", "step"),
}


def write(folder, layout="by run"):
    """The paths of the forecasts (700 MB) and of the observations."""
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(2.5, 10.5, STATIONS), rng.uniform(46, 53.5, STATIONS)
    height = rng.gamma(1.2, 250, STATIONS)
    root = np.linalg.cholesky(np.exp(-np.hypot(lon - lon[:, None], lat - lat[:, None]) / 2))

    def fields(*shape):
        return rng.standard_normal((*shape, STATIONS), np.float32) @ root.T.astype(np.float32)

    quarters = np.arange(4 * RUNS + LEADS)[:, None]
    usual = 283 - 0.0065 * height - 9 * np.cos(quarters * np.pi / 730.5)
    truth = (
        usual - 3 * np.cos(quarters * np.pi / 2) + lfilter([1], [1, -0.95], fields(len(usual)), 0)
    )
    valid = 4 * np.arange(RUNS)[:, None] + np.arange(1, LEADS + 1)
    forecast, bias = (
        np.empty((RUNS, LEADS, MEMBERS, STATIONS), np.float32),
        rng.normal(size=STATIONS),
    )
    for lead in range(LEADS):
        error = 0.8 + 0.06 * lead
        centre = truth[valid[:, lead]] + bias + error * fields(RUNS)
        forecast[:, lead] = centre[:, None] + 0.6 * error * fields(RUNS, MEMBERS)
    observed = (truth + rng.normal(0, 0.5, truth.shape)).round(1)
    observed[rng.random(truth.shape) < 0.01] = np.nan

    axes = {
        "time": ("time", pd.date_range("2017", periods=RUNS), {"standard_name": _RUN}),
        "step": pd.to_timedelta(6 * np.arange(1, LEADS + 1), unit="h"),
        "station_id": np.arange(STATIONS),
        "station_longitude": ("station_id", lon, {"units": "degrees_east"}),
        "station_latitude": ("station_id", lat, {"units": "degrees_north"}),
        "station_altitude": ("station_id", height, {"units": "m"}),
    }
    paths, dims = (folder / "forecasts.nc", folder / "observations.nc"), LAYOUTS["by run"]
    sides = (dims, forecast), (dims[:2] + dims[3:], observed[valid].astype(np.float32))
    for path, side in zip(paths, sides, strict=True):
        cube = xr.Dataset({"t2m": (*side, {"units": "K"})}, axes, {"source": "simulated"})
        cube.transpose(*LAYOUTS[layout], missing_dims="ignore").to_netcdf(path)
    return paths


_RUN = "forecast_reference_time"
