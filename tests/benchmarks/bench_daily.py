"""The daily job on 200 sites, 20 leads and 60 runs of 31 members, as a whole command."""

import tempfile
from pathlib import Path

import pandas as pd

from tests.benchmarks.bench_stations import command
from tests.benchmarks.timing import measure, report
from tests.daily.growing import write_study

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        study, out = (
            write_study(Path(name), sites=200, leads=20, runs=60, members=31),
            f"{name}/o.csv",
        )
        asked = f"forecast {study} --run latest --leads all --quantiles 10,50,90 --below 0 -o {out}"
        for method in ("emos", "auto", "spatial-auto"):
            timing = measure(command(f"{asked} --method {method}"), repeat=1, warm_up=False)
            report(f"{len(pd.read_csv(out)):,} rows by {method}", timing, target=60)
