"""NCAR's decadal hindcasts of eastern Pacific sea surface temperature."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.quantity import Quantity
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from fieldcast.io.leads import select, shifted
from fieldcast.io.options import Reading, ReadOptions
from fieldcast.support.arrays import Array

DEFAULT_LEAD = "1year"
_WARNINGS = (
    "The forecasts are anomalies and the observations absolute values, so the raw forecast cannot "
    "be scored as it stands. Methods that correct each site's bias, such as 'ema', can.",
    "The forecast is an ensemble mean without members, and the 'observations' are a model "
    "reconstruction of the ocean.",
    "Each run is dated at the end of its start year, so that year's mean counts as known.",
)


def build(folder: Path) -> Collection:
    """Yearly means on the ocean model's own grid, without its land cells."""
    hindcasts = xr.load_dataset(folder / "CESM-DP-LE.SST.eastern_pacific.nc", decode_times=False)
    reference = xr.load_dataset(folder / "FOSI.SST.eastern_pacific.nc", decode_times=False)
    return Collection(partial(_archive, hindcasts, reference))


def _archive(hindcasts: xr.Dataset, reference: xr.Dataset, lead: str | None) -> Archive:
    grid = Grid(hindcasts["TLONG"].values, hindcasts["TLAT"].values)
    starts, leads = np.meshgrid(hindcasts["init"].astype(int), hindcasts["lead"], indexing="ij")
    valid = (starts + leads).ravel()
    reading = Reading(ReadOptions(lead=lead or DEFAULT_LEAD))
    observed = _new_years(reference["time"].values)
    chosen = select(_new_years(starts.ravel()), _new_years(valid), observed, "year", reading)

    forecast = hindcasts["SST"].transpose("init", "lead", ...).values.reshape(-1, 1, grid.size)
    observation = reference["SST"].reindex(time=valid[chosen.rows]).values.reshape(-1, grid.size)
    sea = np.isfinite(observation).any(axis=0)
    return Archive.from_arrays(
        forecast[chosen.rows][..., sea],
        observation[:, sea],
        times=_new_years(valid[chosen.rows]),
        # Runs start late in their year. Dating them at its end lets that year's mean train.
        issued=shifted(chosen.issued, 1, "year"),
        sites=grid_sites(grid, elevation=0, ocean=True).take(sea),
        members=["ensemble mean"],
        quantity=Quantity("sea surface temperature", "degC", lower=-1.79),
        period="year",
        lead=chosen.lead,
        leads=chosen.leads,
        forecast_is_anomaly=True,
        warnings=_WARNINGS,
    )


def _new_years(years: Array) -> Array:
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[s]")
