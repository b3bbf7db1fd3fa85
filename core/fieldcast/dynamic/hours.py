"""Forecasts over the hours ahead."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.data.times import DateLike
from fieldcast.data.training import Training
from fieldcast.dependence.model import Model
from fieldcast.dynamic.fitted import DynamicModel
from fieldcast.dynamic.window import HOUR
from fieldcast.support.arrays import Array, Seed
from fieldcast.support.errors import FieldcastError
from fieldcast.support.progress import checkpoint

FAN_LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)


def _run_of(archive: Archive, date: DateLike) -> Array:
    """Positions of the valid times that were issued together with `date`."""
    return np.flatnonzero(archive.issued == archive.issued[archive.index(date)])


def sample_hours(
    model: Model,
    archive: Archive,
    date: DateLike,
    size: int,
    *,
    grid: bool = False,
    seed: Seed = None,
) -> xr.DataArray:
    """Joint draws (member, time, site) for every valid time of the run that holds `date`.

    They cover the sites with a forecast at all of those times; with `grid`, the model's grid too.

    Parameters
    ----------
    model : Model
        A fit of 'dgop', 'stemos' or 'semos'.
    archive : Archive
        The forecasts and observations.
    date : date
        A valid time of the run.
    size : int
        The number of draws.
    grid : bool
        Whether to add the model's grid.
    seed : int, optional
        For the same draws each time.

    Returns
    -------
    DataArray

    Examples
    --------
    >>> archive = fc.load("minas-gerais")
    >>> model = fc.method("dgop").fit(archive.training("2016-07-20T13"))
    >>> fc.sample_hours(model, archive, "2016-07-20T13", 50, seed=1).shape
    (50, 24, 59)
    """
    if not isinstance(model, DynamicModel):
        raise FieldcastError("Only 'dgop', 'stemos' and 'semos' draw several hours jointly.")
    cases = [archive.at(time, grid=grid) for time in archive.times[_run_of(archive, date)]]
    return model.sample(cases, size, seed=seed)


def station_outlook(
    fit: Callable[[Training], Model], archive: Archive, date: DateLike, site: int
) -> pd.DataFrame:
    """One site's forecasts for 24 hours from the start of the run that holds `date`.

    Where the run is shorter, later runs follow, each fitted at its own issue time. The columns
    are the `FAN_LEVELS`, 'raw' (the ensemble mean), 'observation' and 'issued'.
    """
    times, position = archive.times, archive.index(date)
    run = times[_run_of(archive, date)]
    start = run[run > times[position] - 24 * HOUR][0]
    dates = np.flatnonzero((times >= start) & (times < start + 24 * HOUR))
    forecast, observation = archive.read(dates)
    rows = {}
    for own, members, observed in zip(dates.tolist(), forecast, observation[:, site], strict=True):
        checkpoint()
        if np.isfinite(members[:, site]).any():
            case = archive.case(own, members).take(np.array([site]))
            margin = fit(archive.training(case.time)).predict(case).margin
            quantiles = margin.quantile(np.array(FAN_LEVELS)[:, None])[:, 0]
            rows[case.time] = *quantiles, np.nanmean(case.forecast), observed, case.issued
    if not rows:
        raise FieldcastError(
            f"{archive.sites.name[site]} has no forecast in these hours. Choose another station."
        )
    columns = [*FAN_LEVELS, "raw", "observation", "issued"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("time")
