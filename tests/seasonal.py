"""Small monthly and yearly archives, from arrays."""

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from tests.synthetic import TEMPERATURE


def cells(columns, rows, *, step=2.0, west=-60.0, south=20.0):
    grid = Grid.from_axes(west + step * np.arange(columns), south + step * np.arange(rows))
    return grid_sites(grid, ocean=True)


def seasonal(forecast, observation, sites, *, period="year", lead=0, **description):
    """From 1950 on. A forecast of shape (time, site) is a single member."""
    unit = {"year": "Y", "month": "M"}[period]
    times = np.datetime64("1950", unit) + np.arange(len(observation))
    description.setdefault("quantity", TEMPERATURE)
    members = forecast if forecast.ndim == 3 else forecast[:, None]
    return Archive.from_arrays(
        members,
        observation,
        times=times,
        issued=times - np.timedelta64(lead, unit),
        sites=sites,
        period=period,
        **description,
    )


def with_errors(errors, sites, **options):
    """An archive whose forecast is too high by `errors` (time, site)."""
    observation = 15 + np.random.default_rng(0).standard_normal(errors.shape)
    return seasonal(observation + errors, observation, sites, **options)


def last_forecast(archive, method):
    """The model and the forecast of a method for the archive's last date."""
    model = method.fit(archive.training(archive.times[-1]))
    return model, model.predict(archive.at(archive.times[-1]))
