"""Speed and accuracy of the dynamic wind models.

With no argument it times them. 'real', 'modes' and 'coverage' each run a longer study: the real
wind files, quick mode against full MCMC, and how often the posterior covers a known truth.
"""

import sys

import numpy as np

import fieldcast as fc
from fieldcast.dynamic import estimators, sample_hours
from fieldcast.dynamic.inference import run_mcmc
from fieldcast.support.blas import single_threaded_blas
from fieldcast.support.files import data_folder
from tests.benchmarks.timing import measure, report
from tests.dynamic import truth

DATE = "2016-01-22T18"
REAL = {"airports_2021": ("1h..12h", 240), "nordic_2019": ("3h..6h", 4)}
SHOWN = ["crps", "mae", "rmse", "coverage", "interval_score", "willmott", "energy_score"]


def speed(name):
    archive = fc.load("minas-gerais")
    estimator, case = fc.method(name).estimator, archive.at(DATE, grid=True)

    def forecast(*memos):
        for memo in memos:
            memo.clear()
        model = estimator.fit(archive.training(DATE))
        model.predict(case).sample(19, seed=0)
        return model

    fresh = measure(lambda: forecast(estimators._anchors, estimators._models))
    report(f"{name}: quick forecast, 59 stations and the grid", fresh, target=1)
    report(f"{name}: the same between estimates", measure(lambda: forecast(estimators._models)))
    model = fresh.result
    hours = measure(lambda: sample_hours(model, archive, DATE, 19, grid=True, seed=0))
    report(f"{name}: 19 joint draws of 24 hours on the grid", hours)
    chain = measure(
        lambda: run_mcmc(model.problem, chains=1, iterations=10_000, seed=0),
        repeat=1,
        warm_up=False,
    )
    report(f"{name}: 10,000 iterations, 59 stations by 240 hours", chain, target=30)
    print(f"{name}: acceptance rate {chain.result.acceptance:.3f}")


def backtest(label, archive, names, *, target=None, **span):
    def run():
        return fc.backtest(archive, names, cache=False, scheduler="serial", **span)

    timing = measure(run, repeat=1, warm_up=False)
    report(f"{label}: {timing.result.cases:,} cases", timing, target=target)
    print(timing.result.scores[SHOWN].round(4).to_string(), end="\n\n")


def real_archive(name):
    lead, window = REAL[name]
    return fc.load(data_folder() / "wind" / f"{name}.csv", lead=lead, window=window)


def real():
    for name in REAL:
        backtest(name, real_archive(name), "raw,emos-censored,dgop,stemos,semos", target=120)


def modes():
    names = [
        f"{m}{mode}" for m in ("dgop", "stemos") for mode in ("", "[mode=mcmc,iterations=1500]")
    ]
    span = {"start": "2016-01-21T13", "end": "2016-01-23T12"}
    backtest("minas-gerais", fc.load("minas-gerais"), names, **span)
    span = {"start": "2021-06-20T01", "end": "2021-06-24T00"}
    backtest("airports_2021", real_archive("airports_2021"), names, **span)


def coverage():
    for model in truth.MODELS:
        hits, acceptance = truth.coverage(model, runs=80, iterations=1500)
        shares = ", ".join(f"{name} {np.mean(own):.0%}" for name, own in hits.items())
        print(f"{model}: 90% intervals cover {np.mean(list(hits.values())):.1%} ({shares})")
        print(f"{model}: acceptance rate {np.mean(acceptance):.3f}", flush=True)


if __name__ == "__main__":
    studies = {"real": real, "modes": modes, "coverage": coverage}
    for study in sys.argv[1:]:
        studies[study]()
    if not sys.argv[1:]:
        with single_threaded_blas:  # as in `Method.fit`, which this bypasses to avoid its memory
            for name in ("dgop", "stemos"):
                speed(name)
