"""A study's question, answered from Python."""

from dataclasses import replace
from os import PathLike
from typing import Any

from fieldcast.backtesting import Results
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.runner import verify
from fieldcast.studies.asking import question_of
from fieldcast.studies.files import read_study
from fieldcast.studies.keys import FOR_VERIFYING
from fieldcast.support.errors import unknown

_OF_THE_RUN = ("scheduler", "cache", "on_update")


def backtest_study(path: str | PathLike[str], **changes: Any) -> Results | GroupedResults:
    """What `fieldcast verify` computes for a study: its question, of its data, with its names.

    Parameters
    ----------
    path : path
        A study's TOML file or zip file.
    **changes
        Keywords of `backtest`, which override the study. `None` takes a choice back.

    Returns
    -------
    Results
        Or `GroupedResults`, if it asks for several leads or groups of sites.

    Examples
    --------
    >>> with open("study.toml", "w") as file:
    ...     _ = file.write('version = 1\\ndata.files = "germany"\\nquestion.methods = "raw"')
    >>> list(fc.backtest_study("study.toml", start="2011-04-29").scores.index)
    ['raw']
    """
    study = read_study(path)
    running = {name: changes.pop(name) for name in _OF_THE_RUN if name in changes}
    labels = {**study.labels, **(changes.pop("labels", None) or {})}
    colours = {**study.colours, **(changes.pop("colours", None) or {})}
    for name in changes.keys() - set(FOR_VERIFYING):
        raise unknown("keyword", name, [*FOR_VERIFYING, "labels", "colours", *_OF_THE_RUN])
    study = replace(study.asking(changes), labels=labels, colours=colours)
    return verify(question_of(study, study.open(), FOR_VERIFYING), **running)
