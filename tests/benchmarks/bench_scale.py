"""Time and memory of a backtest at ten times the stations, cells, members or dates."""

import json
import resource
import subprocess
import sys
import time

import dask.array
import numpy as np

import fieldcast as fc
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from tests import synthetic

CASES = {
    "800 stations, 8 members, 10 dates": {},
    "8,000 stations": {"stations": 8000},
    "80 members": {"members": 80},
    "100 dates": {"dates": 100},
    "1,000 dates": {"dates": 1000},
    "grid of 2,500 cells": {"side": 50},
    "grid of 25,000 cells": {"side": 158},
}


def lazy_archive(stations=800, side=None, members=8, dates=10):
    """Each date is made when it is read, as if from a file."""
    sites = synthetic.scattered(stations)
    if side:
        sites = grid_sites(Grid.from_axes(np.linspace(6, 14, side), np.linspace(47, 53, side)))

    def day(block_id):
        rng = np.random.default_rng(block_id[0])
        waves = np.sin(sites.points @ rng.normal(0, 60, (3, 12)) + rng.uniform(0, 6, 12))
        values = 4 * waves[:, 0] + rng.normal(0, 0.5, (members + 1, len(sites)))
        values[0] += 0.8 * waves[:, 1:].sum(axis=1)
        return values[None].astype(np.float32)

    chunks = (1,) * (dates + 26), (members + 1,), (len(sites),)
    values = dask.array.map_blocks(day, chunks=chunks, meta=np.empty((0, 0, 0), np.float32))
    return synthetic.daily(values[:, 1:], values[:, 0], sites)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        fc.backtest(synthetic.archive(), "spatial-emos", start="2020-02-01", cache=False)
        archive, started = lazy_archive(**json.loads(sys.argv[1])), time.perf_counter()
        fc.backtest(archive, "spatial-emos", scheduler="serial", cache=False)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"{time.perf_counter() - started:8.2f} s, peak {peak:.0f} MB")
    else:
        for name, options in CASES.items():
            print(f"spatial-emos, {name:<36}", end="", flush=True)
            subprocess.run([sys.executable, "-m", __spec__.name, json.dumps(options)], check=True)
