"""`forecast_table`: the daily job from Python."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fieldcast.areas import Area
from fieldcast.daily.asking import USUAL_METHOD, by_one_method, less_verification
from fieldcast.daily.making import table_of
from fieldcast.daily.table import ForecastTable
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.io.source import DataSource
from fieldcast.methods import Method
from fieldcast.studies.files import is_study, read_study
from fieldcast.studies.keys import FOR_TABLES
from fieldcast.studies.study import Study
from fieldcast.support.errors import unknown

_LISTS = ("leads", "quantiles", "below", "above")


def forecast_table(
    data: str | PathLike[str] | Collection | Archive,
    method: str | Method | None = None,
    **choices: Any,
) -> ForecastTable:
    """What `fieldcast forecast -o out.csv` writes: one run, calibrated on all that was known then.

    Parameters
    ----------
    data : path, str, Collection or Archive
        A study, whose question the keywords override; or a name, a file or open data.
    method : str or Method, optional
        By default the study's, or else 'spatial-auto'.
    **choices
        `run`, an issue time or by default 'latest'; `leads`, a list or 'all'; `quantiles`, in
        percent; `below` and `above`, values whose chances are wanted; `cost_loss`, to act or wait;
        `area`, one or a list, for a row each; and the other keywords of `composite_over_time`.
        `None` takes a study's choice back.

    Returns
    -------
    ForecastTable
        With its `rows`, what was `left_out`, any `warnings`, and `write(path)`.

    Examples
    --------
    >>> table = fc.forecast_table("germany", "emos", leads="all", quantiles=[10, 90], below=0)
    >>> list(table.rows.columns[-4:])
    ['mean', 'q10', 'q90', 'p_below_0']
    """
    for name in choices.keys() - set(FOR_TABLES):
        raise unknown("keyword", name, FOR_TABLES)
    for name in choices.keys() & set(_LISTS):
        if choices[name] is not None:
            choices[name] = ",".join(map(str, np.atleast_1d(choices[name])))
    if isinstance(area := choices.get("area"), Sequence) and not isinstance(area, str):
        choices["areas"] = tuple(map(_as_asked, choices.pop("area")))
    elif area is not None:
        choices["area"] = _as_asked(area)
    if method is not None:
        choices["method"] = method if isinstance(method, str) else (method,)
    study, opened = _opened(data)
    notes: list[str] = []
    study = less_verification(
        by_one_method(study.asking(choices), USUAL_METHOD), choices, notes.extend
    )
    table = table_of(study, opened)
    return replace(table, notes=(*notes, *table.notes))


def _as_asked(area: Area | str | PathLike[str]) -> Area | str:
    return area if isinstance(area, Area) else str(area)


def _opened(data: str | PathLike[str] | Collection | Archive) -> tuple[Study, Collection]:
    if isinstance(data, Collection | Archive):
        return Study(), Collection.of(data)
    study = read_study(data) if is_study(data) else Study(DataSource((str(data),)))
    # The data of a daily job is meant to change.
    return study.seen_from(Path()), replace(study, checksums={}).open()
