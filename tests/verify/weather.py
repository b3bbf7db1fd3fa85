"""Random numbers with the correlation of weather, for testing verdicts against chance."""

import numpy as np
from scipy import signal, special

from fieldcast.backtesting.scorecard import scorecard
from fieldcast.backtesting.verdicts import coverage_finding
from fieldcast.verify.histogram import FLAT, UNDECIDED, Histogram


def persistent(rng, shape, correlation, axis=-1):
    """Standard normal values with this lag-1 correlation along an axis."""
    shocks = np.moveaxis(rng.standard_normal(shape), axis, -1)
    shocks[..., 1:] *= np.sqrt(1 - correlation**2)
    return np.moveaxis(signal.lfilter([1], [1, -correlation], shocks), -1, axis)


def errors(rng, runs, days, sites, *, hours=1, correlation=0.45, shared=0.3):
    """Standard normal errors (run, time, site), persistent and partly common to all sites."""
    from_hour_to_hour = correlation ** (1 / hours)
    common = persistent(rng, (runs, days * hours, 1), from_hour_to_hour, axis=1)
    own = persistent(rng, (runs, days * hours, sites), from_hour_to_hour, axis=1)
    return np.sqrt(shared) * common + np.sqrt(1 - shared) * own


def pit_histograms(values, *, hours=1):
    """For each run (time, site), the PIT histogram of a standard normal forecast."""
    times = np.datetime64("2020-01-01T00") + np.arange(values.shape[1]) * (24 // hours)
    for run in np.minimum(20 * special.ndtr(values), 19).astype(int):
        cells = (run + 20 * np.arange(len(run))[:, None]).ravel()
        counts = np.bincount(cells, minlength=20 * len(run)).reshape(-1, 20)
        yield Histogram.of("pit", counts, times=times)


def share_of_faults(shapes):
    return np.mean([shape not in (FLAT, UNDECIDED, "nearly flat") for shape in shapes])


def scorecards(rng, runs, days, means, *, correlation=0.45, test="cosine"):
    """The CRPS rows for methods with these true mean scores, which share their hard days."""
    times = np.datetime64("2020-01-01") + np.arange(days)
    names = [str(k) for k in range(len(means))]
    for _ in range(runs):
        hardness = np.exp(0.3 * persistent(rng, days, correlation) - 0.045)
        scores = hardness * (
            means[:, None] + 0.15 * persistent(rng, (len(means), days), correlation)
        )
        terms = np.array([scores, np.ones(scores.shape)])
        yield scorecard({"crps": terms}, times, names, "0", 0, test=test).loc["crps"]


def coverage_findings(values):
    """What is said of the 80% interval of a standard normal, for each run (day, site)."""
    hits, ideal = np.abs(values) < special.ndtri(0.9), np.full(values.shape[1], 0.8)
    return np.array([coverage_finding(run.mean(axis=1), ideal, run.size) for run in hits])
