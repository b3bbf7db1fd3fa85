"""Two archives of daily rain: ten years at Frankfurt airport, and a season in East Africa."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import rdata

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.intervals import Interval
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import Sites, make_sites
from fieldcast.io.data_sets.common import by_hours
from fieldcast.io.joining import joined

RAIN = Quantity("24-hour precipitation", "mm", lower=0)
_FRANKFURT_DAYS = range(1, 6)
_PERTURBED = [f"P{number}" for number in range(1, 51)]
# Each has rows for the same date and lead that contradict each other.
_CONFLICTING = (63717, 63720, 63740, 63742)
_EAST_AFRICAN_NOTES = (
    "Four gauges with contradictory rows are left out, and so are four incomplete ECMWF forecasts.",
    "MOGREPS ends at 144 hours.",
)


def build_frankfurt(folder: Path) -> Collection:
    """ECMWF's high-resolution run, control and 50 members, one to five days ahead."""
    with warnings.catch_warnings(action="ignore"):  # about R's class of dates, which counts days
        days = rdata.read_rda(folder / "rain.rda", default_encoding="ascii")["rain"]["date"]
    times = days.to_numpy(int).astype("datetime64[D]")
    tables = {24 * day: np.loadtxt(folder / f"fra_lead_{day}.txt") for day in _FRANKFURT_DAYS}
    airport = make_sites(8.57, 50.03, ids=["Frankfurt airport"], elevation=111)

    def build(hours: int) -> Archive:
        return Archive.from_arrays(
            tables[hours][:, 1:, None],
            tables[hours][:, :1],
            times=times,
            issued=times - np.timedelta64(hours, "h"),
            sites=airport,
            members=["HRES", "CTR", *_PERTURBED],
            groups=["HRES", "CTR", *["ensemble"] * len(_PERTURBED)],
            interval=Interval("sum", 86400, stamp="start"),
            quantity=RAIN,
        )

    return by_hours(build, list(tables))


def build_east_africa(folder: Path) -> Collection:
    """ECMWF's ensemble, the Met Office's MOGREPS and ECMWF's high-resolution run, at gauges."""
    ecmwf, mogreps = (_table(sorted(folder.glob(files))) for files in ("20*.txt", "UKMet*.txt"))
    gauges = pd.concat([ecmwf, mogreps]).groupby("STAT_ID")[["lon", "lat"]].first()
    sites = make_sites(gauges["lon"], gauges["lat"], ids=gauges.index)
    ensemble = r"^(CNTRLFC|M\d+)$"
    systems = {
        "ECMWF": (ecmwf, list(ecmwf.filter(regex=ensemble))),
        "MOGREPS": (mogreps, list(mogreps.filter(regex=ensemble))),
        "HRES": (ecmwf, ["DETFC"]),
    }

    def build(hours: int) -> Archive:
        parts = {
            name: _at_gauges(table[table["step"] == hours], columns, hours, sites)
            for name, (table, columns) in systems.items()
            if (table["step"] == hours).any()
        }
        return replace(joined(parts), warnings=_EAST_AFRICAN_NOTES)

    return by_hours(build, sorted(set(ecmwf["step"])))


def _table(files: list[Path]) -> pd.DataFrame:
    def read(file: Path) -> pd.DataFrame:
        with file.open(encoding="utf-8") as text:
            return pd.read_csv(file, sep="\t" if "\t" in text.readline() else ",")

    table = pd.concat(map(read, files)).dropna()
    return table[~table["STAT_ID"].isin(_CONFLICTING)]


def _at_gauges(table: pd.DataFrame, columns: list[str], hours: int, sites: Sites) -> Archive:
    run, starts = pd.factorize(table["FCdate"], sort=True)
    issued = pd.to_datetime(starts.astype(str), format="%Y%m%d%H").to_numpy()
    site = pd.Index(sites.id).get_indexer(table["STAT_ID"].astype(str))
    values = np.full((len(issued), 1 + len(columns), len(sites)), np.nan)
    values[run, :, site] = table[["OBS", *columns]].to_numpy(float)
    return Archive.from_arrays(
        values[:, 1:],
        values[:, 0],
        times=issued + np.timedelta64(hours, "h"),
        issued=issued,
        sites=sites,
        members=["control" if name == "CNTRLFC" else name.removeprefix("M") for name in columns],
        groups=["ensemble"] * len(columns),
        interval=Interval("sum", 86400),
        quantity=RAIN,
    )
