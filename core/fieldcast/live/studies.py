"""The study of each variable in a folder of live data. Once written, it is the user's."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fieldcast.daily.asking import USUAL_METHOD
from fieldcast.daily.runs import LATEST
from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.live.folder import REPORTS, Folder, Settings
from fieldcast.live.variables import VARIABLES
from fieldcast.studies.bundles import STUDY_FILE
from fieldcast.studies.files import read_study
from fieldcast.studies.study import Study
from fieldcast.studies.writing import write_study

_STEP_HOURS = 3
#: In hours from 00 UTC at Greenwich: the dawn that ends the coming night.
_NEXT_DAWN = 30


def write_studies(folder: Folder, settings: Settings, variables: Sequence[str]) -> dict[str, Path]:
    paths = {}
    for name in variables:
        is_first = name == settings.variables[0]
        paths[name] = path = folder.path / (STUDY_FILE if is_first else f"{name}.toml")
        if not path.exists():
            write_study(_study(folder, settings, name), path)
        elif (study := read_study(path)).checksums:  # of files that have now grown
            write_study(replace(study, checksums={}), path)
    return paths


def _study(folder: Folder, settings: Settings, variable: str) -> Study:
    tonight = min(
        round((_NEXT_DAWN - settings.place.lon / 15) / _STEP_HOURS), settings.hours // _STEP_HOURS
    )
    options = ReadOptions(
        obs_variable=VARIABLES[variable].column,
        lead=f"{tonight * _STEP_HOURS}h",
        tolerance="30min",  # routine reports come at any minute of the hour
    )
    source = DataSource((f"{variable}/*.nc",), (REPORTS,), options, folder=folder.path)
    asked = {"methods": ("raw", USUAL_METHOD), "method": USUAL_METHOD, "run": LATEST}
    return Study(source, f"{settings.place.name[:40]}: {variable}", asked)
