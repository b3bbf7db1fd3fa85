"""Stand-ins for the reader's own files, which the manual's commands name."""

import zipfile

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyogrio.raw import write

from tests import stated
from tests.files import station_table
from tests.grib import grid, message
from tests.warp.fields import X, storm

EVENING = pd.Timestamp("2004-01-01 18:00")


def write_all(folder):
    station_table().to_csv(folder / "forecasts.csv", index=False)
    for writer in (_runs, _states, _storms, _winds, _own_model):
        writer(folder)


def _runs(folder):
    (folder / "runs").mkdir()
    for day in (1, 2):
        keys = {"productDefinitionTemplateNumber": 1, "dataDate": 20040100 + day, "step": 48}
        members = (message(280 + k, **keys, perturbationNumber=k) for k in range(3))
        (folder / "runs" / f"{day}.grib").write_bytes(b"".join(members))
    (folder / "stations.csv").write_text(
        "date,station,latitude,longitude,observation\n"
        "2004-01-03,Hove,50.8,-0.2,280.5\n2004-01-04,Hove,50.8,-0.2,281.5\n"
    )


def _states(folder):
    boxes = shapely.to_wkb([shapely.box(-124, 42, -117, 46), shapely.box(-124, 46, -117, 49)])
    names = [np.array(["Oregon", "Washington"], object)]
    write(folder / "states.shp", boxes, names, ["NAME"], crs="EPSG:4326", geometry_type="Polygon")
    parts = list(folder.glob("states.*"))
    with zipfile.ZipFile(folder / "states.zip", "w") as zipped:
        for part in parts:
            zipped.write(part, part.name)


def _storms(folder):
    rows, columns = X.shape

    def save(name, values, time=EVENING):
        axes = {"lat": 51.0 - np.arange(rows), "lon": np.arange(columns) - 1.0, "time": time}
        xr.DataArray(values, axes, ("lat", "lon"), "rain", {"units": "mm"}).to_netcdf(folder / name)

    save("forecast.nc", storm(36))
    for name in ("observed.nc", "radar.nc", "radar_1800.nc"):
        save(name, storm(30))
    for hour in (-1, 0, 1):
        save(f"run_{18 + hour}.nc", storm(28 + 4 * hour), EVENING + pd.Timedelta(hours=hour))
    rain = {"productDefinitionTemplateNumber": 8, "paramId": 228228, "stepRange": "0-18"}
    for name, centre in zip("abc", (32, 36, 40), strict=True):
        content = message(storm(centre), **grid(columns, rows), **rain)
        (folder / f"{name}.grib").write_bytes(content)


def _winds(folder):
    issued = pd.date_range("2004-01-01", periods=21, freq="12h")
    stations = {"station": ["North", "South"], "latitude": [48, 47], "longitude": [-122, -122]}
    table = (
        pd.DataFrame({"issue_time": issued})
        .merge(pd.DataFrame({"lead": range(1, 13)}), how="cross")
        .merge(pd.DataFrame(stations), how="cross")
    )
    table["valid_time"] = table["issue_time"] + pd.to_timedelta(table.pop("lead"), "h")
    rng = np.random.default_rng(0)
    speeds = rng.gamma(4, 1, (len(table), 1)) + rng.normal(0, 0.7, (len(table), 4))
    table[["observation", "m1", "m2", "m3"]] = np.maximum(speeds, 0).round(1)
    table.assign(units="m/s").to_csv(folder / "winds.csv", index=False)


def _own_model(folder):
    rows = stated.table(dates=50)[[*stated.KEYS, *stated.MEMBERS, *stated.PARAMETERS]]
    rows["date"] -= pd.DateOffset(years=10)
    rows.rename(columns={"nn_mean": "mine_mean", "nn_sd": "mine_sd"}).to_csv(folder / "mine.csv")
