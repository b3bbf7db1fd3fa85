"""What a fetch would bring, and its size. Planning reads lists alone, and writes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fieldcast.daily import runs as clock
from fieldcast.live import airports, gefs, stores, web
from fieldcast.live.folder import REPORTS, Folder, Settings
from fieldcast.live.place import Place
from fieldcast.live.variables import RAIN, VARIABLES
from fieldcast.support import progress
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option, all_of, count

RADIUS, HOURS, RUNS = 150.0, 72, 60
#: Up to 189 hours, all leads lie in one chunk and are three hours apart.
_LIMITS = {"radius": (10, 500), "hours": (6, 189), "runs": (1, 366)}
#: Reports can come late, and be corrected.
_OVERLAP = pd.Timedelta(hours=6)
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Plan:
    folder: Folder
    settings: Settings
    source: gefs.Gefs
    airports: pd.DataFrame
    #: For each variable, the runs that the folder lacks, the newest first.
    missing: dict[str, list[np.datetime64]]
    reports_start: pd.Timestamp
    notes: tuple[str, ...]

    @property
    def megabytes(self) -> float:
        hours = (pd.Timestamp(clock.now()) - self.reports_start) / _HOUR
        forecasts = sum(len(own) * self.source.megabytes(k) for k, own in self.missing.items())
        return forecasts + max(hours, 0) * len(self.airports) * airports.BYTES_PER_REPORT / 1e6

    @property
    def credit(self) -> str:
        return f"{self.source.credit} {airports.CREDIT}"

    def __str__(self) -> str:
        runs, size = {run for own in self.missing.values() for run in own}, self.megabytes
        what = all_of([name for name, own in self.missing.items() if own] or self.missing)
        return (
            f"Within {self.settings.radius:g} km of {self.settings.place.name}: "
            f"{count(len(runs), 'new run')} of GEFS for {what}, and the reports of "
            f"{count(len(self.airports), 'airport')} since {self.reports_start:%Y-%m-%d}. That is "
            f"{'under 1' if size < 1 else f'about {size:,.0f}'} MB."
        )


def plan_fetch(
    around: str | None,
    path: Path,
    *,
    variables: str | Sequence[str] | None = None,
    radius: float | None = None,
    hours: int | None = None,
    runs: int = RUNS,
) -> Plan:
    """What is not stated stays as the folder has it."""
    for name, value in (("radius", radius), ("hours", hours), ("runs", runs)):
        least, most = _LIMITS[name]
        if value is not None and not least <= value <= most:
            raise FieldcastError(Option(name), f" takes {least} to {most}, not {value:g}.")
    folder, wanted = Folder(path), _variables(variables)
    settings = _settings(folder, around, radius, hours)
    stores.require_icechunk()
    if (listed := folder.airports()) is None or not (folder.path / REPORTS).is_file():
        settings = replace(settings, reports_from="", reports_to="")
    if listed is None:
        listed = airports.airports_around(settings.place, settings.radius)
    if listed.empty:
        raise FieldcastError(
            f"No airport reports within {settings.radius:g} km of {settings.place.name}, so "
            "nothing could be calibrated. Choose a place that is nearer to one."
        )
    chosen, notes = _observed(wanted, settings, listed)
    progress.report(1, "Opening the forecasts")
    source = gefs.Gefs.around(settings.place, settings.radius, settings.hours)
    if not len(recent := np.sort(source.runs[source.runs <= clock.now()])[::-1][:runs]):
        raise web.changed(gefs.PROVIDER, "it holds no run")
    missing = {k: [t for t in recent if not folder.run_file(k, t).is_file()] for k in chosen}
    settings, start = _reports_start(settings, pd.Timestamp(recent[-1]) - _HOUR)
    settings = replace(settings, variables=tuple(dict.fromkeys([*settings.variables, *chosen])))
    return Plan(folder, settings, source, listed, missing, start, notes)


def _variables(named: str | Sequence[str] | None) -> list[str]:
    names = named.split(",") if isinstance(named, str) else named or ()
    names = list(dict.fromkeys(name.strip().lower() for name in names))
    for name in set(names) - VARIABLES.keys():
        raise unknown("variable", name, VARIABLES)
    return names


def _settings(
    folder: Folder, around: str | None, radius: float | None, hours: int | None
) -> Settings:
    place, before = None if around is None else Place.named(around), folder.settings()
    if before is None:
        if place is None:
            raise FieldcastError("Name a town or a position with ", Option("around"), ".")
        return Settings(place, radius or RADIUS, hours or HOURS, ())
    stated = (place, before.place), (radius, before.radius), (hours, before.hours)
    if any(now not in (None, was) for now, was in stated):
        raise FieldcastError(
            f"'{folder.path}' holds {before.hours} hours of forecasts within {before.radius:g} km "
            f"of {before.place.name}. For anything else, name another folder."
        )
    return before


def _observed(
    wanted: list[str], settings: Settings, listed: pd.DataFrame
) -> tuple[list[str], tuple[str, ...]]:
    """The variables to fetch, and why any is left out."""
    chosen = wanted or list(settings.variables or VARIABLES)
    if RAIN not in chosen or len(airports.measuring_rain(listed)):
        return chosen, ()
    cause = "The airports' reports have rain in the United States alone"
    if RAIN in wanted:
        raise FieldcastError(f"{cause}. Around {settings.place.name}, choose temperature or wind.")
    return [name for name in chosen if name != RAIN], (f"{cause}, so rain is left out.",)


def _reports_start(settings: Settings, needed: pd.Timestamp) -> tuple[Settings, pd.Timestamp]:
    """Go on where they end, unless that lies before the runs or they begin too late."""
    first, last = pd.Timestamp(settings.reports_from), pd.Timestamp(settings.reports_to)
    if first <= needed <= last:
        return settings, max(last - _OVERLAP, first)
    return replace(settings, reports_from=f"{needed:%Y-%m-%d %H:%M}", reports_to=""), needed
