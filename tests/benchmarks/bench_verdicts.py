"""How often each verdict is given when it is false, and when it is true, on simulated weather."""

import numpy as np

from fieldcast.backtesting.scorecard import skill_table
from fieldcast.verify.histogram import FLAT
from fieldcast.verify.significance import mean_test, permutation_test
from tests.verify.weather import (
    coverage_findings,
    errors,
    persistent,
    pit_histograms,
    scorecards,
    share_of_faults,
)

RUNS = 1000
DAYS = (10, 26, 100)


def significant(rng, days, correlation, shift=0.0):
    return np.mean(
        mean_test(shift + persistent(rng, (20 * RUNS, days), correlation)).p_value <= 0.05
    )


def permuted(rng, days):
    series = persistent(rng, (RUNS, days), 0.45)
    return np.mean([permutation_test(one, seed=rng, resamples=399) <= 0.05 for one in series])


def unbolded(rng, days):
    return np.mean([~card["best"] for card in scorecards(rng, RUNS, days, np.ones(6))])


def missed(rng, days):
    cards = scorecards(rng, RUNS, days, np.array([1, 0.8]))
    return np.mean([not c["skill_low"].iloc[1] < 0.2 < c["skill_high"].iloc[1] for c in cards])


def beats_climatology(rng, days, gain):
    reference = np.exp(0.3 * persistent(rng, (RUNS, 1, days), 0.45)) * np.ones((5, 1))
    gains = reference * (gain + 0.3 * persistent(rng, reference.shape, 0.45))
    terms = np.stack([gains, reference], axis=1)
    return np.mean([skill_table(one, list("abcde"), 1)["beats"].any() for one in terms])


def histograms(rng, days, scale=1.0, shift=0.0, hours=1):
    values = shift + scale * errors(rng, RUNS, days, 100 // hours, hours=hours)
    return pit_histograms(values, hours=hours)


def faulted(rng, days, hours=1):
    return share_of_faults(one.shape() for one in histograms(rng, days, hours=hours))


def read_as(words, rng, days, scale=1.0, shift=0.0):
    return np.mean([one.shape() == words for one in histograms(rng, days, scale, shift)])


def outside_band(rng, days):
    found = [(one.heights[-1], *np.array(one.band())[:, -1]) for one in histograms(rng, days)]
    return np.mean([not low <= height <= high for height, low, high in found])


def coverage(rng, days, scale):
    return np.mean(coverage_findings(scale * errors(rng, RUNS, days, 100)) != "within chance")


STUDIES = {
    "False: significant, correlation 0": lambda rng, n: significant(rng, n, 0),
    "False: significant, correlation 0.3": lambda rng, n: significant(rng, n, 0.3),
    "False: significant, correlation 0.45": lambda rng, n: significant(rng, n, 0.45),
    "False: significant, correlation 0.7": lambda rng, n: significant(rng, n, 0.7),
    "False: significant by permutation": permuted,
    "False: one of six equal methods is not bold": unbolded,
    "False: the interval misses the true skill": missed,
    "False: any of five methods beats climatology": lambda rng, n: beats_climatology(rng, n, 0),
    "False: a histogram shows a fault": faulted,
    "False: the same, on hourly data": lambda rng, n: faulted(rng, n, hours=24),
    "False: an end bar leaves the band": outside_band,
    "False: flat, with errors 1.35 times the spread": lambda rng, n: read_as(FLAT, rng, n, 1.35),
    "False: coverage is off": lambda rng, n: coverage(rng, n, 1),
    "True: significant, by one standard deviation": lambda rng, n: significant(rng, n, 0.45, 1),
    "True: beats climatology, by 30%": lambda rng, n: beats_climatology(rng, n, 0.3),
    "True: too narrow, by half": lambda rng, n: read_as("too narrow", rng, n, 2),
    "True: too low, by one spread": lambda rng, n: read_as("forecasts too low", rng, n, 1, 1),
    "True: flat": lambda rng, n: read_as(FLAT, rng, n),
    "True: coverage is off, with half the spread": lambda rng, n: coverage(rng, n, 2),
}

if __name__ == "__main__":
    print(f"| Verdict | {' | '.join(f'{days} days' for days in DAYS)} |")
    for name, study in STUDIES.items():
        rates = (f"{study(np.random.default_rng(days), days):.1%}" for days in DAYS)
        print(f"| {name} | {' | '.join(rates)} |", flush=True)
