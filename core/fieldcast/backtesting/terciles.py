"""A seasonal forecast as chances of a season below, near or above normal."""

import numpy as np
import pandas as pd

from fieldcast.backtesting.climate import Climate
from fieldcast.data.archive import Archive
from fieldcast.data.climate import FEWEST_MEANS, climate_sample
from fieldcast.data.times import DateLike
from fieldcast.methods import Method
from fieldcast.methods import method as method_named
from fieldcast.support.errors import FieldcastError
from fieldcast.verify.terciles import CATEGORIES


def tercile_forecast(archive: Archive, method: str | Method, date: DateLike) -> pd.DataFrame:
    """Each site's chances of the three terciles of its own earlier years.

    Parameters
    ----------
    archive : Archive
        Monthly or yearly means.
    method : str or Method
        The method.
    date : date
        The valid time.

    Returns
    -------
    DataFrame
        For each site with five earlier years that differ: the chances `below`, `near` and
        `above`, the boundaries `lower` and `upper`, and the `observed` tercile as −1, 0, 1 or NaN.

    Examples
    --------
    >>> terciles = fc.tercile_forecast(fc.load("north-atlantic"), "raw", "2016-06")
    >>> float(terciles[["below", "near", "above"]].sum(axis=1).round(9).min())
    1.0
    """
    if archive.period == "instant":
        raise FieldcastError("Terciles need monthly or yearly means over several years.")
    case = archive.at(date)
    past = climate_sample(archive, archive.index(date))[:, case.sites.positions_in(archive.sites)]
    if np.isnan(past).all():
        raise FieldcastError(
            f"Terciles need {FEWEST_MEANS} earlier years, and {archive.label(case.time)} has "
            "fewer. Choose a later date."
        )
    edges = Climate(past, archive.quantity, is_seasonal=True).terciles
    if not len(known := np.flatnonzero(np.isfinite(edges[0]))):
        raise FieldcastError("No site has terciles, since most earlier years have the same value.")
    case, edges, chosen = case.take(known), edges[:, known], method_named(method)
    margin = chosen.fit(archive.training(date)).predict(case).margin
    climate = Climate(past[:, known], archive.quantity, is_seasonal=True)
    at_or_below = climate.chances_of(margin, is_climatology=chosen.is_climatology)
    chances = np.diff(at_or_below, axis=0, prepend=0, append=1)
    seen = archive.observed(case)
    columns = dict(zip(CATEGORIES, chances, strict=True)) | {"lower": edges[0], "upper": edges[1]}
    columns["observed"] = np.where(np.isfinite(seen), (seen > edges).sum(axis=0) - 1, np.nan)
    return pd.DataFrame(columns, pd.Index(case.sites.id, name="site"))
