"""`auto` with no settings on the real archives, each beside the score that it has to keep."""

import time
from functools import partial

import fieldcast as fc
from fieldcast.support.files import data_folder
from tests.benchmarks.bench_wind import real_archive

TOLERANCE = 1.005
DATA = data_folder()
_IFS, _GAUGES = (DATA / "india-ifs-aifs" / name for name in ("ifs_2015.nc", "obs_2015.nc"))
#: How to open it, the other methods, the first date, and the CRPS to keep.
ARCHIVES = {
    "uwme-2004": (partial(fc.load, "uwme-2004"), "raw,local", None, 1.3885),
    **{
        f"frankfurt-rain, {day} d": (
            partial(fc.load, "frankfurt-rain", lead=f"{day}d"), "raw", "2015", crps
        )
        for day, crps in enumerate((0.6445, 0.7610, 0.8034, 0.8511, 0.9151), 1)
    },
    "east-africa-rain": (
        partial(fc.load, "east-africa-rain", lead="24h"), "raw@ECMWF", "2010-11", 2.1376
    ),
    "seoul-ldaps": (partial(fc.load, "seoul-ldaps", variable="Tmax"), "raw,local", "2015", 0.8164),
    "cesm-sst": (partial(fc.load, "cesm-sst"), "local,ema", "1986", 0.2993),
    "SEAS5": (
        partial(fc.load, DATA / "seas5/forecast.nc", obs=DATA / "seas5/era5.nc", lead="0month"),
        "raw,local", None, 0.7175,
    ),
    "Nordic wind": (partial(real_archive, "nordic_2019"), "raw,local", None, 0.6530),
    "US airports": (partial(real_archive, "airports_2021"), "raw,local,semos", None, 0.9048),
    "India": (
        partial(fc.load, _IFS, obs=_GAUGES, lead="2d", stamp="start"),
        "raw,emos-censored", None, 3.8604,
    ),
}  # fmt: skip

if __name__ == "__main__":
    for name, (load, others, start, kept) in ARCHIVES.items():
        started = time.perf_counter()
        results = fc.backtest(load(), f"auto,{others}", start=start, scores="crps")
        scores = results.scores["crps"]
        print(
            f"{name:<22}{results.cases:>7,} cases in {time.perf_counter() - started:3.0f} s: "
            f"{', '.join(f'{method} {crps:.4f}' for method, crps in scores.items())}; "
            f"{scores['auto'] / kept - 1:+.2%}, target +0.5% at most: "
            f"{'met' if scores['auto'] <= TOLERANCE * kept else 'MISSED'}",
            flush=True,
        )
