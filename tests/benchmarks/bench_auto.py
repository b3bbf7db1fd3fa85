"""`auto` with no settings on the real archives: its speed, and its scores beside other methods."""

import numpy as np

import fieldcast as fc
from tests.benchmarks.timing import measure, report


def verify(archive, methods, start=None):
    return fc.backtest(archive, methods, start=start, scheduler="serial", cache=False)


def timed(title, archive, start, target):
    timing = measure(lambda: verify(archive, "auto", start), repeat=1, warm_up=False)
    report(f"auto verifies {title}", timing, target=target)
    return timing.result.scores["crps"]["auto"]


if __name__ == "__main__":
    washington = fc.load("uwme-2004")
    timed("uwme-2004", washington, None, target=30)
    print(verify(washington, "raw,local,spatial-auto"), flush=True)
    scores = [
        timed(
            f"frankfurt-rain at {hours} h", fc.load("frankfurt-rain", lead=f"{hours}h"), "2015", 60
        )
        for hours in (24, 48, 72, 96, 120)
    ]
    print(f"Its CRPS: {np.round(scores, 4)}, mean {np.mean(scores):.4f} (target 0.81)", flush=True)
    print(verify(fc.load("east-africa-rain", lead="24h"), "raw@ECMWF,auto", "2010-11"), flush=True)
    for variable in ("Tmax", "Tmin"):
        print(verify(fc.load("seoul-ldaps", variable=variable), "raw,local,auto", "2015"))
