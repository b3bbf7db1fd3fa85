"""Small archives whose truth is known."""

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import make_sites

TEMPERATURE = Quantity("temperature", "degC")


def scattered(count, seed=0, **options):
    rng = np.random.default_rng(seed)
    return make_sites(rng.uniform(6, 14, count), rng.uniform(47, 53, count), **options)


def correlated(sites, size, rng, *, length=150.0, nugget=0.0):
    """Unit-variance fields, made without the code under test."""
    covariance = (1 - nugget) * np.exp(-sites.distances() / length) + nugget * np.eye(len(sites))
    return rng.multivariate_normal(np.zeros(len(sites)), covariance, size, method="eigh")


def daily(forecast, observation, sites, *, lead_days=2, **description):
    times = np.datetime64("2020-01-01") + np.arange(len(forecast))
    description.setdefault("quantity", TEMPERATURE)
    return Archive.from_arrays(
        forecast,
        observation,
        times=times,
        issued=times - np.timedelta64(lead_days, "D"),
        sites=sites,
        **description,
    )


def arrays(sites, *, dates=32, members=4, site_bias=0.0, seed=0):
    """Forecasts 1 degree too cold and too narrow, with errors of variance 4 and range 150 km."""
    rng = np.random.default_rng(seed)
    weather = 10 + 5 * correlated(sites, dates, rng, length=400)
    spread = 0.5 * correlated(sites, dates * members, rng).reshape(dates, members, -1)
    lasting = site_bias * rng.standard_normal(len(sites))
    errors = 2 * correlated(sites, dates, rng, nugget=0.25)
    return weather[:, None] - 1 + spread, weather + errors + lasting


def archive(sites=40, *, dates=32, members=4, site_bias=0.0, seed=0, **description):
    places = scattered(sites, seed) if isinstance(sites, int) else sites
    values = arrays(places, dates=dates, members=members, site_bias=site_bias, seed=seed)
    return daily(*values, places, **description)
