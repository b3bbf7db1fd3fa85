"""Day-ahead irradiance at the SURFRAD stations: a model's run, a neural network and analogues."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.intervals import Interval
from fieldcast.data.quantity import Quantity
from fieldcast.data.statement import Statement
from fieldcast.geo.sites import make_sites
from fieldcast.io.data_sets.common import by_hours
from fieldcast.io.pairing.stating import with_stand_ins
from fieldcast.support.arrays import Array

_PREDICTORS = ("rest2", "zen", "sp", "t2m", "d2m", "kappa", "rh", "bias")
_HOURS = 24
_NOTE = (
    "Times are each station's local standard time, as published. The files do not say when a run "
    "was issued, so each counts as a day ahead."
)


def _read(path: Path) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of R's classes
        return dict(rdata.read_rda(path, default_encoding="utf-8"))


def build(folder: Path) -> Collection:
    places = _read(folder / "SURFRAD.loc.RData")["SURFRAD.loc"].astype({"stn": str})
    ids = pd.Index(places["stn"])
    table = pd.concat(_read(folder / f"data_{n}.RData")["data"].assign(location=n) for n in ids)
    stamps = pd.Index(np.unique(table["Time"]))

    def laid_out(rows: pd.DataFrame, values: Any) -> Array:
        columns = np.asarray(values, float).reshape(len(rows), -1)
        whole = np.full((len(stamps), columns.shape[1], len(ids)), np.nan)
        site = ids.get_indexer(rows["location"].astype(str))
        whole[stamps.get_indexer(rows["Time"]), :, site] = columns
        return whole

    network = _read(folder / "drn_bias.RData")
    location, scale = np.asarray(network["pred"]["f"]).T
    analogues = [_read(folder / f"AnEn_{name}.RData") for name in ids]
    rows = pd.concat(a["data_te"].assign(location=n) for a, n in zip(analogues, ids, strict=True))
    members = np.vstack([one["pred"]["f"] for one in analogues])
    forecasts = {
        "ECMWF": laid_out(table, table["ssrd"]),
        "Network": laid_out(network["data_te"], np.c_[location - scale, location + scale]),
        "Analogues": laid_out(rows, members),
    }
    edges = "Network low", "Network high"
    names = ["ECMWF", *edges, *(f"Analogues {k + 1}" for k in range(members.shape[1]))]
    systems = [name for name, own in forecasts.items() for _ in range(own.shape[1])]
    times = stamps.to_numpy().astype("int64").astype("datetime64[s]")
    archive = Archive.from_arrays(
        np.concatenate(list(forecasts.values()), axis=1),
        laid_out(table, table["ghi"])[:, 0],
        times=times,
        issued=times - np.timedelta64(_HOURS, "h"),
        sites=make_sites(
            places["lon"], places["lat"], ids=ids, names=places["full"], elevation=places["elev"]
        ),
        members=names,
        groups=systems,
        systems=systems,
        quantity=Quantity("global irradiance", "W m-2", lower=0),
        interval=Interval("mean", 3600),
        warnings=(_NOTE,),
    ).with_beside({name: laid_out(table, table[name])[:, 0] for name in _PREDICTORS})
    whole = with_stand_ins(archive, (Statement("truncated-normal", edges, edges),))
    return by_hours(lambda _hours: whole, [_HOURS])
