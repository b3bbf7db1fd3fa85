"""The single cases behind a backtest's summaries: those of a site, or of a histogram's bar."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldcast.backtesting.cache import RecordCache
from fieldcast.backtesting.record import outcomes_by_date
from fieldcast.backtesting.results import Results
from fieldcast.backtesting.statistics import HISTOGRAMS, SPREADS
from fieldcast.methods import Method, method
from fieldcast.support.arrays import Array
from fieldcast.support.cluster import SERIAL
from fieldcast.support.errors import FieldcastError
from fieldcast.support.progress import report


def case_table(
    results: Results,
    name: str | Method,
    *,
    site: str | None = None,
    times: ArrayLike | None = None,
    cache: bool = True,
) -> pd.DataFrame:
    """One row for each case that a method was verified on, with the backtest's random numbers.

    Parameters
    ----------
    results : Results
        A backtest of sites, or of the tiles of one scale; not of a composite.
    name : str or Method
        One of its methods.
    site : str, optional
        A site's id; by default all sites.
    times : array of datetime64, optional
        Some of the verified times; by default all.
    cache : bool
        Read the dates back from the backtest's cache. Without it they are computed again.

    Returns
    -------
    DataFrame
        The columns are `time`, `site`, `observation`, the forecast's `mean` and `spread`, `crps`,
        and the `pit` and `rank`, both from 0 to 1.

    Examples
    --------
    >>> results = fc.backtest(fc.load("pacific-northwest"), "raw", start="2004-02-27")
    >>> len(fc.case_table(results, "raw")) == results.cases
    True
    """
    measured = {"pit": HISTOGRAMS["pit"], "rank": HISTOGRAMS["rank"], "crps": "crps"}
    return cases_with(results, name, measured, site=site, times=times, cache=cache)


def cases_with(
    results: Results,
    name: str | Method,
    columns_of: Mapping[str, str],
    *,
    site: str | None = None,
    times: ArrayLike | None = None,
    cache: bool = True,
) -> pd.DataFrame:
    """As `case_table`. After the `spread` come these columns, each of a statistic."""
    plan, chosen = results.plan, method(name)
    if plan.places is None:
        raise FieldcastError("A composite has one case a date, and `Results.series` lists them.")
    results.members(chosen)  # refuses a method that was not verified
    ids = plan.places.id
    if site is not None and site not in ids:
        raise FieldcastError(f"There is no site '{site[:40]}' in {plan.archive.title}.")
    wanted = results.times
    if times is not None:
        wanted = np.intersect1d(wanted, np.asarray(times, "datetime64[s]"))
        if not len(wanted):
            raise FieldcastError(f"None of these dates is among the {results.extent()}.")
    measured = {"moments": SPREADS, **columns_of}
    plan = replace(plan, methods=(chosen,), wanted=tuple(measured.values()))
    dates = dict.fromkeys(plan.archive.times.searchsorted(wanted).tolist(), ("",))
    parts: dict[str, list[Array]] = defaultdict(list)
    with closing(outcomes_by_date({"": plan}, dates, SERIAL, RecordCache(enabled=cache))) as stream:
        for done, (date, _, outcomes) in enumerate(stream, 1):
            report(done / len(dates), f"Read {done} of {len(dates)} dates")
            if isinstance(record := outcomes[chosen.id], str):
                raise FieldcastError(record)
            own = ids[record.values["site"].astype(int)]
            values = {name: record.values[plan.keys[key]] for name, key in measured.items()}
            mean, spread = values.pop("moments")
            columns = {"time": np.full(len(own), plan.archive.times[date]), "site": own}
            columns |= {"observation": record.values["observation"], "mean": mean, "spread": spread}
            for column, all_sites in (columns | values).items():
                parts[column].append(all_sites if site is None else all_sites[own == site])
    return pd.DataFrame({column: np.concatenate(values) for column, values in parts.items()})


def bar_by_date(results: Results, name: str | Method, kind: str, bar: int) -> pd.DataFrame:
    """For each date, its `cases`, how many of them are `in_bar`, and how many are `expected` there.

    Bars count from 0. Where a rank straddles two bars, each gets a part of its cases.
    """
    histogram = results.histogram(name, kind)
    if not 0 <= bar < len(histogram.counts):
        raise FieldcastError(f"This histogram has {len(histogram.counts)} bars, not {bar + 1}.")
    cases = np.round(histogram.by_date.sum(axis=1)).astype(int)
    columns = {
        "cases": cases,
        "in_bar": histogram.by_date[:, bar],
        "expected": cases * histogram.expected[bar],
    }
    return pd.DataFrame(columns, pd.Index(results.times, name="time"))


def in_bar(results: Results, name: str | Method, kind: str, bar: int, cases: pd.DataFrame) -> Array:
    """Which rows of a `case_table` count towards a bar of the 'rank' or 'pit' histogram."""
    bars = len(results.histogram(name, kind).counts)
    return np.minimum(cases[kind].to_numpy() * bars, bars - 1).astype(int) == bar
