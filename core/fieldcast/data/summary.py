"""Facts about an archive that front ends need in order to choose sensible defaults."""

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.systems import of_systems
from fieldcast.data.times import Period, hour_of, month_of
from fieldcast.support.arrays import Array, finite_mean, ratio

_SEASON = np.timedelta64(30, "D")


def round_number(value: float, span: float) -> float:
    """`value` with no more digits than matter within a range of `span`."""
    digits = 1 - int(np.floor(np.log10(3 * span))) if span > 0 else 2
    return round(float(value), digits) + 0.0


def event_threshold(archive: Archive) -> float:
    """The first of its probabilities is that of a value at or below this."""
    system = archive.probability_systems[0]
    own = of_systems(archive, [system]) if system else archive
    name = archive.own_statements[system].coordinates[0]
    return round(float(np.nanmedian(archive.beside(int(own.has_pairs.argmax()))[name])), 9)


def typical_threshold(archive: Archive) -> float:
    """Frost where that is in question, and otherwise a round value near the median."""
    if archive.probability_systems:
        return event_threshold(archive)
    dates = np.unique(np.linspace(0, len(archive.times) - 1, 13).astype(int))
    samples = []
    for date in dates.tolist():
        forecast, observation = archive.read(date)
        values = observation if archive.has_pairs.any() else forecast[0]
        samples.append(values[np.isfinite(values)][:: 1 + len(values) // 5000])
    if not len(pooled := np.concatenate(samples)):
        return 0.0
    low, middle, high = np.quantile(pooled, [0.05, 0.5, 0.95])
    if archive.quantity.units == "degC" and archive.period == "instant" and low < 0 < high:
        return 0.0
    return round_number(middle, high - low)


def rare_grid_dates(archive: Archive) -> Array:
    """Positions of the dates that have the model's grid, if not all of them have."""
    if archive.model_grid is None:
        return np.zeros(0, int)
    has_grid = np.isin(archive.times, archive.model_grid.times)
    return np.flatnonzero(has_grid & ~has_grid.all())


def well_observed(counts: Array) -> Array:
    """Which dates have at least half the usual reports. With fewer, a mean is mostly noise."""
    return 2 * counts >= np.median(counts)


def anomalies(values: Array, times: Array, period: Period) -> Array:
    """Values (time, site) less each site's usual value, in hindsight.

    That is its mean for the calendar month in monthly data, its mean in yearly data, and otherwise
    its mean at the same hour within 30 days either way.
    """
    usual = np.empty(values.shape)
    groups = hour_of(times) if period == "instant" else month_of(times)
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        if period != "instant":
            usual[own] = finite_mean(values[own], 0)
            continue
        first = times[own].searchsorted(times[own] - _SEASON)
        last = times[own].searchsorted(times[own] + _SEASON, side="right")
        terms = np.stack([np.nan_to_num(values[own]), np.isfinite(values[own])])
        sums = np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        usual[own] = ratio(*(sums[:, last] - sums[:, first]))
    return values - usual


def observed_or_analysed(archive: Archive, case: Case) -> Array:
    """The observations at a case's sites, with the analysis on the cells of the model's grid."""
    observed, grid, cells = archive.observed(case), archive.model_grid, case.sites.on_grid
    if grid is not None and cells.any() and archive.grid is None:
        observed[cells] = grid.observed(case.take(cells))
    return observed


def member_error_correlation(archive: Archive, dates: Array) -> Array:
    """Correlations (member, member) between errors, over the cases where both members exist.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.
    dates : array of int
        Positions among the archive's times.

    Returns
    -------
    array

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> fc.member_error_correlation(archive, np.arange(10)).shape
    (8, 8)
    """
    size = len(archive.members)
    count, sums, squares, products = np.zeros((4, size, size))
    centre = None
    for date in dates.tolist():
        forecast, observation = archive.read(date)
        errors = forecast - observation
        present = np.isfinite(errors).astype(float)
        if centre is None and present.any():
            centre = finite_mean(errors)  # sums about a nearby value keep their precision
        errors = np.nan_to_num(errors - (centre or 0))
        count += present @ present.T
        sums += errors @ present.T
        squares += errors**2 @ present.T
        products += errors @ errors.T
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = squares - sums**2 / count
        return (products - sums * sums.T / count) / np.sqrt(variance * variance.T)
