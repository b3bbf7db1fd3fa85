"""The two University of Washington data sets, with their quirks put right."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import rdata

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.display import for_display
from fieldcast.data.quantity import Quantity
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from fieldcast.io.data_sets.common import by_hours
from fieldcast.io.stations import SEA_REPORTS, identify

_HOURS = 48
_LEAD = np.timedelta64(_HOURS, "h")
_MEMBERS = ["CMCG", "ETA", "GASP", "GFS", "JMA", "NGPS", "TCWB", "UKMO"]
_UNKNOWN_ELEVATION = -9999

# Interpolated to the stations, the grid reproduces their forecasts on this date (not the one that
# its file states) and under these names.
_GRID_DATE = np.datetime64("2004-01-27", "s")
_GRID_LABELS = {"CMCG": "ETA", "ETA": "GASP", "GASP": "GFS", "GFS": "CMCG"}
_GRID_SHAPE = (89, 92)


def build_ensemble(folder: Path) -> Collection:
    """The eight-member ensemble of January and February 2004."""
    table = _read_frame(folder / "srft.rda")
    table["elevation"] = table["elevation"].replace(_UNKNOWN_ELEVATION, np.nan)
    table["ocean"] = table["type"].isin(SEA_REPORTS)
    stations = _archive(table, _MEMBERS, "K")
    notes = (
        "Ships report from changing positions; each position counts as a site of its own.",
        "The model's grid was published for 27 January only. Four of its member labels differ "
        "from the station table's, whose labels are used here.",
        "Observations are whole degrees Fahrenheit, and a few gross errors remain in them.",
    )
    grid = _model_grid(folder / "srftGrid.rda", stations.quantity)
    return _alone(for_display(replace(stations, model_grid=grid, warnings=notes)))


def build_single(folder: Path) -> Collection:
    """The single MM5 forecast of January to June 2000.

    The gridded forecast published with it matches the stations on no date, so it is left out.
    """
    columns = ["date", "station", "longitude", "latitude", "MM5", "observation"]
    table = pd.read_csv(folder / "phase1temp.txt", sep=" ", skiprows=1, names=["row", *columns])
    return _alone(_archive(table.assign(elevation=np.nan, ocean=False), ["MM5"], "degC"))


def _alone(archive: Archive) -> Collection:
    return by_hours(lambda _hours: archive, [_HOURS])


def _read_frame(path: Path) -> pd.DataFrame:
    return rdata.read_rda(path, default_encoding="ascii")[path.stem].rename(columns=str)


def _archive(table: pd.DataFrame, members: list[str], units: str) -> Archive:
    sites, site = identify(
        table["station"].astype(str).str.strip().to_numpy(),
        table["longitude"].to_numpy(),
        table["latitude"].to_numpy(),
        elevation=table["elevation"].to_numpy(),
        ocean=table["ocean"].to_numpy(),
        occasions=table["date"].astype(str).to_numpy,
    )
    date, days = pd.factorize(table["date"].astype(str), sort=True)
    times = pd.to_datetime(days, format="%Y%m%d%H").to_numpy()
    values = np.full((len(times), len(members) + 1, len(sites)), np.nan)
    values[date, :, site] = table[[*members, "observation"]].to_numpy(float)
    return Archive.from_arrays(
        values[:, :-1],
        values[:, -1],
        times=times,
        issued=times - _LEAD,
        sites=sites,
        members=members,
        quantity=Quantity("temperature", units),
    )


def _model_grid(path: Path, quantity: Quantity) -> Archive:
    table = _read_frame(path).rename(columns=_GRID_LABELS)
    lon, lat = (table[name].to_numpy().reshape(_GRID_SHAPE) for name in ("longitude", "latitude"))
    return Archive.from_arrays(
        table[_MEMBERS].to_numpy().T[None],
        None,
        times=[_GRID_DATE],
        issued=[_GRID_DATE - _LEAD],
        sites=grid_sites(Grid(lon, lat)),
        members=_MEMBERS,
        quantity=quantity,
    )
