"""Systems and leads: time, memory, and composites over time."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

import fieldcast as fc

_PEAK = """
import resource, sys
import fieldcast as fc
data = fc.open(sys.argv[1], obs=sys.argv[2])
fc.backtest(data, "raw", leads=sys.argv[3], statistic="mean", cache=False, scheduler="serial")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
"""


def verdict(is_met):
    return "met" if is_met else "MISSED"


def _east_africa():
    started = time.perf_counter()
    data = fc.open("east-africa-rain")
    fc.backtest(data, ["raw@ECMWF", "raw@MOGREPS"], leads=data.leads[:6], cache=False)
    seconds = time.perf_counter() - started
    print(f"Two raw ensembles at six leads: {seconds:.1f} s; target 20 s: {verdict(seconds < 20)}")


def _forty_leads(folder):
    """A store whose chunks were never written reads as its fill value, so it needs no disk."""
    axes = {
        "time": pd.date_range("2020-01-01", periods=40),
        "step": pd.to_timedelta(24 * np.arange(1, 41), unit="h"),
        "number": np.arange(50),
        "lat": np.linspace(40, 60, 220),
        "lon": np.linspace(0, 20, 220),
    }
    shape = [len(axis) for axis in axes.values()]
    values = dask.array.zeros(shape, chunks=(1, 1, *shape[2:]))
    cube = xr.Dataset({"t2m": (tuple(axes), values, {"units": "degC"})}, axes)
    encoding = {"t2m": {"_FillValue": None, "fill_value": 1.0}}
    cube.to_zarr(folder / "runs.zarr", compute=False, encoding=encoding, consolidated=False)
    days = {"time": pd.date_range("2020-01-01", periods=81), "lat": axes["lat"], "lon": axes["lon"]}
    observed = np.random.default_rng(0).normal(size=(81, *shape[3:]))
    xr.Dataset({"t2m": (tuple(days), observed, {"units": "degC"})}, days).to_netcdf(
        folder / "obs.nc"
    )
    command = [sys.executable, "-c", _PEAK, folder / "runs.zarr", folder / "obs.nc"]
    one, every = (float(subprocess.check_output([*command, leads])) for leads in ("24h", "all"))
    print(
        f"{values.nbytes / 1e9:.0f} GB in 40 leads: {every:.0f} MB at the peak, and {one:.0f} MB "
        f"for one lead; target 1.25 times: {verdict(every < 1.25 * one)}"
    )


def _five_day_total():
    data = fc.open("germany-rain")
    area = fc.find_area("Bavaria", data.archive())
    options = {"over": "24h..120h", "time_statistic": "sum", "members": 500}
    fc.composite_over_time(data, "spatial-auto", area, **options)
    started = time.perf_counter()
    fc.answer(fc.composite_over_time(data, "spatial-auto", area, **options, seed=1))
    seconds = time.perf_counter() - started
    print(f"500 members over five leads: {seconds:.2f} s; target 1 s: {verdict(seconds < 1)}")


def main():
    _east_africa()
    _five_day_total()
    with tempfile.TemporaryDirectory() as folder:
        _forty_leads(Path(folder))


if __name__ == "__main__":
    main()
