"""How long it takes to open a large table, and a NetCDF file that stays on disk."""

import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

import fieldcast as fc
from tests.benchmarks.timing import measure, report


def write_table(path, rng, *, days=365, stations=1000, members=10):
    sites = pd.DataFrame({"station": [f"S{i}" for i in range(stations)]})
    sites[["lat", "lon"]] = rng.uniform(40, 50, (stations, 2)).round(3)
    table = pd.DataFrame({"date": pd.date_range("2020", periods=days)}).merge(sites, how="cross")
    columns = ["obs", *(f"m{i}" for i in range(members))]
    table[columns] = rng.normal(10, 5, (len(table), len(columns))).round(2)
    table.to_csv(path, index=False)


def write_grid(path, *, days=365, members=50, rows=361, columns=720):
    """Only the layout is written: the values take no room, and read as missing."""
    axes = {
        "time": np.arange(days),
        "member": np.arange(members),
        "lat": np.linspace(-90, 90, rows),
        "lon": np.arange(columns) * 360 / columns,
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].units = "days since 2020-01-01"
        file.createVariable("t2m", "f4", tuple(axes), chunksizes=(1, 1, rows, columns))


def main():
    with tempfile.TemporaryDirectory() as folder:
        write_table(table := Path(folder, "table.csv"), np.random.default_rng(0))
        write_table(tenth := Path(folder, "tenth.csv"), np.random.default_rng(0), stations=100)
        write_grid(grid := Path(folder, "grid.nc"))
        for name, path in (
            ("CSV, 36,500 rows of 10 members", tenth),
            ("CSV, 365,000 rows of 10 members", table),
            ("NetCDF, 19 GB of values, opened lazily", grid),
        ):
            report(
                name, measure(lambda path=path: fc.load(path, lead="48h"), repeat=1, warm_up=False)
            )


if __name__ == "__main__":
    main()
