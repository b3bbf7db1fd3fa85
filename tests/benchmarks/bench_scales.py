"""What is said of simulated fields with a known fault, and what the page by scale costs."""

import time

import numpy as np

import fieldcast as fc
from fieldcast.backtesting import SCORES
from fieldcast.backtesting.scales import onset
from fieldcast.methods import suggested_methods
from fieldcast.verify.ranks import FIELD_RANKS
from fieldcast_dashboard.pages.scales import ByScalePage
from tests.backtesting.test_scales import coverages
from tests.verify.faults import FAULTS, diagnosis_of, patch_histograms, said_wrongly, simulated

RUNS = 300


def row(fault, days):
    rng, (options, *truth) = np.random.default_rng(days), FAULTS[fault]
    said = []
    for _ in range(RUNS):
        places, pooled, pit = simulated(rng, days, members=9, **options)
        found, histograms = diagnosis_of(places, pooled, pit), patch_histograms(rng, places, pooled)
        is_right, is_wrong = [found.margin, found.dependence] == truth, said_wrongly(found, fault)
        alarms = [histograms[kind].fault is not None for kind in FIELD_RANKS]
        by_scale = onset(*coverages(places, pooled))[0] in ("too few", "too many")
        said.append([is_right, not (is_right or is_wrong), is_wrong, *alarms, by_scale])
    return " | ".join(f"{share:.0%}" for share in np.mean(said, axis=0))


def against_the_scorecard(name):
    """With the fits at hand, which both pages need and which would hide the difference."""
    archive = fc.load(name)
    shown = [n for n, score in SCORES.items() if score.is_shown and not score.needs_threshold]
    seconds = []
    for options in ({"scores": shown}, {"scores": ByScalePage.always_shown, "by": "scale"}) * 2:
        start = time.perf_counter()
        fc.backtest(archive, suggested_methods(archive), cache=False, scheduler="serial", **options)
        seconds.append(time.perf_counter() - start)
    return seconds[3] / seconds[2]


if __name__ == "__main__":
    print(f"By scale takes {against_the_scorecard('pacific-northwest'):.2f} scorecards; target 1.5")
    print("| Fault | Days | Right | Less | Wrong | MST | Band depth | Average rank | By scale |")
    for fault in FAULTS:
        for days in (26, 100):
            print(f"| {fault} | {days} | {row(fault, days)} |", flush=True)
