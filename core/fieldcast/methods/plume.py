"""One site's forecasts over the leads."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.times import DateLike
from fieldcast.methods.catalogue import methods as methods_named
from fieldcast.methods.named import Method
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.progress import report, watch

LEVELS = {"q10": 0.1, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q90": 0.9}
Following = Literal["run", "valid"]


def same_case(shown: Archive, date: DateLike, other: Archive, follow: Following) -> int | None:
    """In the archive of another lead, the position of the same run, or of the same valid time."""
    if follow not in ("run", "valid"):
        raise unknown("thing to follow", follow, ("run", "valid"))
    own, theirs = (shown.issued, other.issued) if follow == "run" else (shown.times, other.times)
    matches = np.flatnonzero(theirs == own[shown.index(date)])
    return int(matches[0]) if len(matches) else None


def plume(
    data: Collection,
    methods: str | Iterable[str | Method],
    site: str,
    date: DateLike,
    *,
    lead: str | None = None,
    follow: Following = "run",
) -> pd.DataFrame:
    """Each method's quantiles at one site, at every lead.

    Parameters
    ----------
    data : Collection
        The forecasts and observations.
    methods : str or list
        Names or `Method`s.
    site : str
        The site's id.
    date, lead
        A valid time and its lead, which between them name a run.
    follow : {'run', 'valid'}
        Follow that run to its later times, or close in on that valid time with later runs.

    Returns
    -------
    DataFrame
        A row for each lead and method that has a forecast, with its valid `time`, the quantiles
        `q10` to `q90`, and the `observation`.

    Examples
    --------
    >>> table = fc.plume(fc.open("germany"), "raw", "SIM001", "2011-04-01T21")
    >>> list(table["lead"])
    ['3h', '9h', '15h', '21h']
    """
    chosen, shown = methods_named(methods), data.archive(lead)
    if site not in shown.sites.id:
        raise unknown("site", site, shown.sites.id[:20])
    rows, reason = [], "The data has no lead."
    for done, label in enumerate(data.leads):
        report(done / len(data.leads), f"Forecasting lead {label}")
        for one in chosen:
            try:
                with watch():
                    archive = data.archive(label)
                    if (position := same_case(shown, date, archive, follow)) is not None:
                        rows.append(_row(archive, one, site, archive.times[position]))
            except FieldcastError as error:
                reason = error.message
    if not rows:
        raise FieldcastError("No method has a forecast for this site. ", reason)
    return pd.DataFrame(rows)


def _row(archive: Archive, method: Method, site: str, time: np.datetime64) -> dict[str, object]:
    whole = archive.at(time)
    case = whole.take(whole.sites.id == site)
    if not len(case.sites):
        raise FieldcastError(f"'{site}' has no forecast for {archive.label(time)}.")
    margin = method.fit(archive.training(time)).predict(case).margin
    quantiles = {name: float(margin.quantile(level)[0]) for name, level in LEVELS.items()}
    place = {"lead": archive.lead, "method": method.id, "time": time}
    return {**place, **quantiles, "observation": float(archive.observed(case)[0])}
