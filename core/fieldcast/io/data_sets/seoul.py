"""Next-day extremes of summer temperature in Seoul, from the Korean LDAPS model."""

from pathlib import Path

import numpy as np
import pandas as pd

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.intervals import Interval
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import make_sites
from fieldcast.io.data_sets.common import by_hours

_NAMES = {"Tmax": "maximum temperature", "Tmin": "minimum temperature"}
_HOURS = 24


def build(folder: Path, variable: str = "Tmax") -> Collection:
    # The last two rows have no station: they summarise the columns.
    table = pd.read_csv(folder / "Bias_correction_ucl.csv").dropna(subset="station")
    places = table.groupby("station")[["lon", "lat", "DEM"]].first()
    forecast, observed = (
        table.pivot(index="Date", columns="station", values=column)
        for column in (f"LDAPS_{variable}_lapse", f"Next_{variable}")
    )
    present = forecast.notna().any(axis=1)
    issued = pd.to_datetime(forecast.index[present]).to_numpy()
    names = [f"Station {number:g}" for number in places.index]
    archive = Archive.from_arrays(
        forecast[present].to_numpy()[:, None],
        observed[present].to_numpy(),
        times=issued + np.timedelta64(_HOURS, "h"),
        issued=issued,
        sites=make_sites(places["lon"], places["lat"], ids=names, elevation=places["DEM"]),
        members=["LDAPS"],
        quantity=Quantity(_NAMES[variable], "degC"),
        interval=Interval("max" if variable == "Tmax" else "min", 86400, stamp="start"),
    )
    return by_hours(lambda _hours: archive, [_HOURS])
