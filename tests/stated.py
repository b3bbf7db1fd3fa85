"""A simulated network's output beside an ensemble, with a truth that is known."""

import numpy as np
import pandas as pd
from scipy import stats

from tests import synthetic

KEYS = ["date", "station", "latitude", "longitude", "observation"]
LEVELS = (5, 25, 50, 75, 95)


def table(dates=40, sites=12, seed=0, base=12.0):
    """The observations are drawn from normals with `nn_mean` and `nn_sd`."""
    rng, places = np.random.default_rng(seed), synthetic.scattered(sites, seed)
    mean = base + 2 * synthetic.correlated(places, dates, rng, length=400)
    sd = rng.uniform(0.5, 2, mean.shape)
    columns = {
        "date": np.repeat(pd.date_range("2021-03-01", periods=dates), sites),
        "station": np.tile([f"S{k}" for k in range(sites)], dates),
        "latitude": np.tile(places.lat, dates),
        "longitude": np.tile(places.lon, dates),
        "observation": mean + sd * synthetic.correlated(places, dates, rng, nugget=0.2),
        "nn_mean": mean,
        "nn_sd": sd,
    }
    columns |= {f"m{k + 1}": mean - 1 + rng.normal(0, 0.5, mean.shape) for k in range(5)}
    columns |= {f"q{p}": stats.norm.ppf(p / 100, mean, sd) for p in LEVELS}
    columns["prob_above_12"] = stats.norm.sf(12, mean, sd)
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


PARAMETERS, MEMBERS = ["nn_mean", "nn_sd"], [f"m{k + 1}" for k in range(5)]
QUANTILES, CHANCE = [f"q{p}" for p in LEVELS], ["prob_above_12"]


def true_crps(rows):
    z = (rows.observation - rows.nn_mean) / rows.nn_sd
    own = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    return (rows.nn_sd * own).mean()


def true_brier(rows):
    return ((rows.prob_above_12 - (rows.observation > 12)) ** 2).mean()
