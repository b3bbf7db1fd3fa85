"""A method's dressed ensemble for one date, ready to be written."""

import numpy as np
import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.io.export import forecast_dataset
from fieldcast.methods.named import Method
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.support.settings import values_of


def dressed_ensemble(
    archive: Archive,
    method: Method,
    time: np.datetime64,
    *,
    members: int,
    seed: int,
    grid: bool = False,
) -> xr.Dataset:
    """The fields of `sample(members, seed=seed)` as a CF dataset; with `grid`, the model's grid."""
    if grid and archive.grid is None and not archive.has_model_grid(time):
        raise FieldcastError(
            f"There is no model grid for {archive.label(time)}. Do without ", Option("grid"), "."
        )
    case = archive.at(time, grid=grid)
    forecast = method.fit(archive.training(time)).predict(case)
    fields = forecast.draw(members, np.random.default_rng(seed))
    if grid:
        fields, case = fields[:, case.sites.on_grid], case.take(case.sites.on_grid)
    return forecast_dataset(
        fields,
        case,
        observation=archive.observed(case),
        method=method.id,
        settings=values_of(method) | {"window": method.window or archive.window},
        seed=seed,
        simulated=archive.simulated,
        period=archive.period,
        interval=archive.interval,
    )
