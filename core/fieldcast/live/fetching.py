"""Carrying a plan out: the reports, the runs, and the studies that name them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from fieldcast.daily import runs as clock
from fieldcast.io.export import write_netcdf
from fieldcast.live import airports, gefs, web
from fieldcast.live.folder import Settings
from fieldcast.live.planning import RUNS, Plan, plan_fetch
from fieldcast.live.studies import write_studies
from fieldcast.support import progress
from fieldcast.support.messages import count, listing

#: For so long, a run with gaps is taken to be still on its way.
_BEING_WRITTEN = np.timedelta64(36, "h")


@dataclass(frozen=True)
class Fetched:
    #: By variable.
    studies: dict[str, Path]
    runs: int
    reports: int
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        return f"Fetched {count(self.runs, 'new run')} and {count(self.reports, 'new report')}."


def fetch_live(
    around: str | None,
    folder: str | PathLike[str],
    *,
    variables: str | Sequence[str] | None = None,
    radius: float | None = None,
    hours: int | None = None,
    runs: int = RUNS,
) -> Path:
    """Fetch recent GEFS forecasts and airport reports for a region, or what is new of them.

    Parameters
    ----------
    around : str or None
        A town, such as 'Portland, Maine', or a latitude and longitude; `None` for the folder's.
    folder : path
        A new folder, or one that was fetched into before.
    variables : list of str, optional
        Of 'temperature', 'wind' and 'rain'; by default all that the airports report.
    radius, hours, runs
        How far it reaches in km (150), the longest lead (72), and how many daily runs back (60).

    Returns
    -------
    Path
        The study of the first variable. Runs with gaps are named in warnings.

    Examples
    --------
    >>> study = fc.fetch_live("Kassel", "kassel", variables=["temperature"])  # doctest: +SKIP
    >>> try:
    ...     fc.fetch_live("Kassel", "kassel", radius=2000)
    ... except fc.FieldcastError as error:
    ...     print(error)
    radius= takes 10 to 500, not 2000.
    """
    options = {"variables": variables, "radius": radius, "hours": hours, "runs": runs}
    fetched = carry_out(plan_fetch(around, Path(folder).expanduser(), **options))  # type: ignore[arg-type]
    for text in fetched.warnings:
        warnings.warn(text, stacklevel=2)
    return next(iter(fetched.studies.values()))


def carry_out(plan: Plan) -> Fetched:
    folder = plan.folder
    with folder.locked():
        folder.keep_settings(plan.settings)
        if folder.airports() is None:
            folder.keep_airports(plan.airports)
        folder.write("CREDITS.md", f"{plan.credit}\nFieldcast cut out this region.\n")
        # Today's forecast is worth having even if the reports are a day behind.
        runs, said = _fetch_runs(plan)
        progress.report(0.95, "Fetching the airports' reports")
        reports, settings = _fetch_reports(plan)
        folder.keep_settings(settings)  # which tells a server that the data has changed
        said += _unreported(plan)
        if empty := [name for name in plan.missing if not folder.has_runs(name)]:
            raise web.unreachable(gefs.PROVIDER, f"it has no run of {empty[0]} for this region")
        studies = write_studies(folder, plan.settings, list(plan.missing))
    return Fetched(studies, runs, reports, tuple(said))


def _fetch_runs(plan: Plan) -> tuple[int, list[str]]:
    tasks = [(name, issued) for name, own in plan.missing.items() for issued in own]
    stored, faults = set(), dict[str, list[str]]()
    for done, (name, issued) in enumerate(tasks):
        day = f"{pd.Timestamp(issued):%Y-%m-%d}"
        progress.report(0.95 * done / len(tasks), f"Fetching {name} of {day}")
        run = plan.source.run(name, issued)
        known = np.isfinite(run[name].to_numpy())
        if not known.all():
            is_young = clock.now() - issued < _BEING_WRITTEN
            fault = "is not whole yet, and is left for the next fetch"
            if not is_young:
                fault = "has gaps, which stay missing" if known.any() else "is absent"
            faults.setdefault(f"{name} {fault}", []).append(day)
            if is_young or not known.any():
                continue
        file = plan.folder.run_file(name, issued)
        file.parent.mkdir(exist_ok=True)
        write_netcdf(run.assign_attrs(attribution=plan.credit), file)
        stored.add(issued)
    return len(stored), [f"In the run of {listing(days)}, {k}." for k, days in faults.items()]


def _fetch_reports(plan: Plan) -> tuple[int, Settings]:
    new, settings = 0, plan.settings
    for rows in airports.reports(plan.airports, plan.reports_start, pd.Timestamp(clock.now())):
        added, settings = plan.folder.add_reports(rows, settings)
        new += added
    return new, settings


def _unreported(plan: Plan) -> list[str]:
    if (reports := plan.folder.reports()).empty:
        raise web.unreachable(airports.PROVIDER, "it has no report from these airports")
    last = reports["valid"].max()
    is_stale = pd.Timestamp(clock.now()) - pd.Timestamp(last) > pd.Timedelta(days=1)
    return [f"The IEM has no report from these airports after {last} UTC."] if is_stale else []
