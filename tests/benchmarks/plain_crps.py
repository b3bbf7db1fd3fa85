"""The raw ensemble's CRPS at each lead of the large archive, in plain NumPy."""

import sys

import numpy as np
import xarray as xr

if __name__ == "__main__":
    forecast, observed = (xr.open_dataarray(path, decode_timedelta=True) for path in sys.argv[1:])
    members = forecast.load().transpose("step", "time", "station_id", "number").values
    truth = observed.transpose("step", "time", "station_id").values
    size = members.shape[-1]
    weights = ((2 * np.arange(size) + 1 - size) / size**2).astype(np.float32)
    for own, seen in zip(members, truth, strict=True):
        errors = np.sort(np.ascontiguousarray(own), axis=-1) - seen[..., None]
        print(np.nanmean(np.abs(errors).mean(axis=-1) - errors @ weights, dtype=float))
