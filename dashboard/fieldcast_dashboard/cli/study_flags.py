"""The argument DATA and the flags that say how to read it and what to ask. They build a study."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from fieldcast.io.options import OF_ONE_FILE, OPTIONS, ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.question import Question
from fieldcast.studies.keys import QUESTION_KEYS
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import Plugins
from fieldcast_dashboard.cli.flags import Command, Typed, keyword, option, reading_flag, with_flags
from fieldcast_dashboard.cli.job import Job

ASKED = "asked_"  # a reading option is called `level` too

_DATA_HELP = (
    "A catalogue name such as uwme-2004, files, a pattern such as 'runs/*.grib', or a study, "
    "which flags override."
)
_SYSTEM_HELP = "In place of DATA: a forecast system's name and files. Repeat it for each system."
_OBS_HELP = "A file or pattern with the observations, if they are kept apart. Can be repeated."
_PER_FILE_HELP = f"For one file alone, one of: {', '.join(OF_ONE_FILE)}. Can be repeated."
_SAVE_HELP = "Write the data and the question as a study, and go on."
_MORE_HELP = {
    "method": "Such as spatial-bma; see `fieldcast methods`.",
    "test": "The test of significance; cosine if unset. The paper's permutation test ignores "
    "persistence.",
}
_IN_DATA: dict[str, Any] = {"rich_help_panel": "Data"}
_IN_STUDY: dict[str, Any] = {"rich_help_panel": "Study"}

PER_FILE = option(
    "per_file",
    list[str],
    _PER_FILE_HELP,
    metavar="FILE:OPTION=VALUE",
    rich_help_panel="Reading files",
)
SAVE_STUDY = option("save_study", Path, _SAVE_HELP, metavar="FILE.toml", **_IN_STUDY)
_FLAGS = (
    keyword(
        "data",
        Annotated[
            list[str] | None, typer.Argument(metavar="DATA", help=_DATA_HELP, show_default=False)
        ],
        None,
    ),
    keyword("plugin", Plugins, None),
    option("system", list[str], _SYSTEM_HELP, metavar="NAME=FILES", **_IN_DATA),
    option("systems", str, "Use only these of the data's systems.", metavar="A,B", **_IN_DATA),
    option("obs", list[str], _OBS_HELP, metavar="FILE", **_IN_DATA),
    option(
        "celsius", bool, "Convert temperatures to °C, as the dashboard does.", False, **_IN_DATA
    ),
    *(reading_flag(one) for one in fields(ReadOptions)),
    PER_FILE,
    option("label", list[str], "A method's name. Can be repeated.", metavar="ID=NAME", **_IN_STUDY),
    option("colour", list[str], "Its colour. Can be repeated.", metavar="ID=#rrggbb", **_IN_STUDY),
    SAVE_STUDY,
)


def takes_study(*names: str, needs_data: bool = True) -> Callable[[Command], Command]:
    """Turn a command's parameter `job` into DATA, its flags, and those of these choices."""

    def decorate(command: Command) -> Command:
        def run(typed: Typed, **values: Any) -> None:
            job = job_from(typed, typed.get("data", ()), names)
            if not job.study.source.is_given and (needs_data or job.save_to):
                raise FieldcastError("Name a data set or files, or each system with --system.")
            command(job=job, **values)
            job.finish()

        return with_flags(command, "job", [*_question_flags(names), *_FLAGS], run)

    return decorate


def _question_flags(names: Collection[str]) -> Iterable[inspect.Parameter]:
    for name in (name for name in _MORE_HELP if name in names):
        yield option(ASKED + name, QUESTION_KEYS[name].kind, _MORE_HELP[name], spelled=name)
    for one in (one for one in fields(Question) if one.name in names):
        about, is_repeated = one.metadata, one.name == "area" and "areas" in names
        yield option(
            ASKED + one.name,
            list[str] if is_repeated else about["kind"],
            about["help"] + (" For a table it can be repeated." if is_repeated else ""),
            None if one.default == () else one.default,
            spelled=about.get("name", one.name),
            metavar=about.get("metavar"),
            min=about.get("min"),
            rich_help_panel=about.get("panel"),
        )


def job_from(typed: Typed, files: Collection[str], names: Collection[str]) -> Job:
    """The study that DATA names, or else a new one, with what the flags say."""
    from fieldcast.methods.naming import checked_colour, checked_label

    study = _named_study(files, typed) or Study(DataSource(tuple(files)))
    asked = {name: typed[ASKED + name] for name in names if ASKED + name in typed}
    if "areas" in names and "area" in asked:
        areas = tuple(asked.pop("area"))
        asked |= {"areas": areas} if len(areas) > 1 else {"area": areas[0], "areas": None}
    if typed.get("lead") and "leads" in study.asked:
        asked = {"leads": None} | asked
    labels = {k: checked_label(v) for k, v in _by_method(typed, "label", "bma=Our BMA").items()}
    colours = {k: checked_colour(v) for k, v in _by_method(typed, "colour", "bma=#c2409a").items()}
    own = replace(study.asking(asked), source=_source(study.source, typed))
    if own.source.celsius != study.source.celsius and "threshold" in study.asked.keys() - asked:
        unit = "°C" if study.source.celsius else "the files' units"
        raise FieldcastError(
            f"The study's threshold, {study.asked['threshold']:g}, is in {unit}, which this would "
            "change. State it anew with --threshold, or in the study."
        )
    return Job(
        own,
        names,
        frozenset([*asked, *({"lead"} & typed.keys())]),
        labels,
        colours,
        plugins=tuple(typed.get("plugin", ())),
        save_to=typed.get("save_study"),
    )


def _named_study(files: Collection[str], typed: Typed) -> Study | None:
    if not any(file.lower().endswith((".toml", ".zip")) for file in files):
        return None
    from fieldcast.studies.files import is_study, read_study

    if not (studies := list(filter(is_study, files))):
        return None
    if len(files) > 1:
        raise FieldcastError(
            f"'{studies[0]}' is a study, which names its own files. Give it alone."
        )
    study = read_study(studies[0])
    source = study.source
    if "obs" in typed:
        source = replace(source, obs=())
    if "system" in typed:
        named = _systems(typed["system"])
        kept = {name: own for name, own in source.system_files.items() if name not in named}
        source = replace(source, files=(), system_files=kept)
    study = replace(study, source=source)
    study.require_files()
    return study.seen_from(Path())


def _source(source: DataSource, typed: Typed) -> DataSource:
    options = source.options.stated | {name: typed[name] for name in OPTIONS if name in typed}
    systems = typed["systems"].split(",") if "systems" in typed else source.systems
    own = replace(
        source,
        obs=tuple(filter(None, typed.get("obs", source.obs))),
        options=ReadOptions.from_keywords(options),
        system_files={**source.system_files, **_systems(typed.get("system", []))},
        systems=tuple(filter(None, systems)),
        celsius=typed.get("celsius", source.celsius),
        per_file=_per_file(source, typed.get("per_file", [])),
    )
    if own.files and own.system_files:
        raise FieldcastError(
            f"Give the forecasts as DATA or with --system, not both. If '{own.files[0]}' "
            "belongs to a system, put its pattern in quotes."
        )
    return own


def _systems(entries: list[str]) -> dict[str, tuple[str, ...]]:
    systems: dict[str, tuple[str, ...]] = {}
    for entry in entries:
        name, _, files = (part.strip() for part in entry.partition("="))
        if not (name and files):
            raise FieldcastError(
                f"Cannot read '{entry}' as a system. Write it like --system 'ECMWF=ec/*.grib'."
            )
        systems[name] = (*systems.get(name, ()), files)
    return systems


def _per_file(source: DataSource, entries: list[str]) -> dict[str, dict[str, Any]]:
    stated = {name: dict(own) for name, own in source.per_file.items()}
    for entry in entries:
        if (parts := re.fullmatch(r"(.+?):([\w-]+)=(.*)", entry)) is None:
            raise FieldcastError(
                f"Cannot read '{entry}'. Write it like --per-file obs.csv:separator=semicolon."
            )
        stated.setdefault(parts[1], {})[parts[2].replace("-", "_")] = parts[3]
    filled = {name: {k: v for k, v in own.items() if v} for name, own in stated.items()}
    return {name: own for name, own in filled.items() if own}


def _by_method(typed: Typed, name: str, example: str) -> dict[str, str]:
    from fieldcast.methods import method

    texts = {}
    for entry in typed.get(name, []):
        # A method's settings, in brackets, have signs of their own.
        if (parts := re.fullmatch(r"((?:[^=\[]|\[[^\]]*\])+)=(.*)", entry, re.S)) is None:
            raise FieldcastError(f"Cannot read '{entry}'. Write it like --{name} '{example}'.")
        texts[method(parts[1]).id] = parts[2]
    return texts
