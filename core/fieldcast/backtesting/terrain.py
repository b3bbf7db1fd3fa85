"""Scores broken down by land and ocean, or by height."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.plan import sites_in
from fieldcast.backtesting.run import backtest
from fieldcast.data.archive import Archive
from fieldcast.geo.sites import Sites
from fieldcast.methods import Method
from fieldcast.methods import methods as methods_named
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.progress import share_of_progress

_ROUND_HEIGHTS = np.array([10, 20, 50, 100, 200, 300, 500, 750, 1000, 1500, 2000, 3000, 4000])


def break_down(
    archive: Archive,
    methods: str | Iterable[str | Method],
    by: Literal["surface", "height"],
    **options: Any,
) -> GroupedResults:
    """Verify land and ocean apart, or each band of height. The methods are fitted as usual.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.
    methods : str or list
        Names or `Method`s.
    by : {'surface', 'height'}
        The bands of height hold about a quarter of the land sites each, with round limits.
    **options
        As for `backtest`.

    Returns
    -------
    GroupedResults

    Examples
    --------
    >>> results = fc.break_down(fc.load("pacific-northwest"), "raw", "surface", start="2004-02-28")
    >>> list(results.table("mae").index)
    ['Land', 'Ocean']
    """
    groupings = {"surface": _surfaces, "height": _height_bands}
    if by not in groupings:
        raise unknown("grouping", by, groupings)
    chosen, inside = tuple(methods_named(methods)), sites_in(archive, options.pop("area", None))
    groups = groupings[by](archive.sites.take(inside))
    done, omissions = {}, {}
    for number, (label, held) in enumerate(groups.items()):
        try:
            with share_of_progress(number, len(groups), label):
                done[label] = backtest(archive, chosen, sites=inside[held], **options)
        except FieldcastError as error:
            omissions[label] = error.message
    if not done:
        raise FieldcastError(next(iter(omissions.values())))
    return GroupedResults(by, chosen, done, omissions)


def _surfaces(sites: Sites) -> dict[str, Array]:
    if sites.ocean.all() or not sites.ocean.any():
        surface = "at sea" if sites.ocean.all() else "on land, or not marked as being at sea"
        raise FieldcastError(f"All these sites are {surface}, so there is nothing to set apart.")
    return {"Land": ~sites.ocean, "Ocean": sites.ocean}


def _height_bands(sites: Sites) -> dict[str, Array]:
    height = np.where(sites.ocean, np.nan, sites.elevation)
    if np.isnan(height).all():
        raise FieldcastError("No site on land has a known height. Add a column of elevations.")
    quartiles = np.nanquantile(height, [0.25, 0.5, 0.75])
    limits = np.unique(_ROUND_HEIGHTS[np.abs(quartiles[:, None] - _ROUND_HEIGHTS).argmin(axis=1)])
    bands = {f"Below {limits[0]:,} m": height < limits[0]}
    for low, high in pairwise(limits):
        bands[f"{low:,} to {high:,} m"] = (low <= height) & (height < high)
    bands[f"{limits[-1]:,} m and above"] = height >= limits[-1]
    bands["Unknown height"] = np.isnan(sites.elevation) & ~sites.ocean
    return {label: held for label, held in bands.items() if held.any()}
