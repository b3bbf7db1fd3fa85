"""`fieldcast warp`."""

import inspect
from dataclasses import Field, fields, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from fieldcast.io.options import OPTIONS, ReadOptions
from fieldcast.studies.keys import WARP_KEYS
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.warp.options import WarpSettings
from fieldcast_dashboard.cli.console import AsJson, Scheduler
from fieldcast_dashboard.cli.flags import Typed, option, reading_flag, with_flags
from fieldcast_dashboard.cli.job import Job
from fieldcast_dashboard.cli.study_flags import ASKED, PER_FILE, SAVE_STUDY, job_from

_fields = partial(option, rich_help_panel="The fields")
_model = partial(option, rich_help_panel="The warp")
_archive = partial(option, rich_help_panel="A whole archive")


def _setting_flag(one: Field[Any]) -> inspect.Parameter:
    choices = one.metadata["setting"].choices
    kind: Any = Literal[choices] if choices else one.type
    return _model(one.name, kind, one.metadata["help"], one.default)


_READING = {name for name, one in OPTIONS.items() if one.about != "archive"} | {"anomaly"}
_FLAGS = (
    _archive("archive", bool, "Warp every date. The files are read as by `verify`.", False),
    _archive("obs", list[str], "The archive's analyses; by default the last file."),
    _archive(f"{ASKED}start", str, "The first valid date.", spelled="from", metavar="DATE"),
    _archive(f"{ASKED}end", str, "The last valid date.", spelled="to", metavar="DATE"),
    _fields("time", str, "The observation's valid time, if it has several."),
    _fields("member", str, "A member of the forecast, or 'mean'."),
    _fields("cell_km", float, "A cell's side, if there are no coordinates."),
    _fields("crop", str, "Keep a box: west,south,east,north, in degrees or else in x and y."),
    _fields("coarsen", int, "Average blocks with so many cells a side."),
    _model(
        "decoys", int, "How many test it against chance: 15, or 4 a date in an archive; 0 for none."
    ),
    *map(_setting_flag, fields(WarpSettings)),
    _model("span", int, "Time steps either side that the warp may draw on; 0 for none."),
    _model("weights", str, "For ranking: movement, unremoved and remaining error, such as 3,1,6."),
    *(reading_flag(one) for one in fields(ReadOptions) if one.name in _READING),
    PER_FILE,
    SAVE_STUDY,
)
_FILES_HELP = (
    "NetCDF, GRIB, ODIM or R matrices. A quoted pattern such as 'run_*.nc' is one sequence. A "
    "catalogue name such as cesm-sst is an archive. A study is given alone."
)


def _warp(
    typed: Typed,
    files: Annotated[list[str], typer.Argument(metavar="FORECAST... OBSERVED", help=_FILES_HELP)],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write warped, dx and dy to this NetCDF file."),
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure a forecast's displacement by warping it, and test that against chance."""
    from fieldcast_dashboard.cli import warp_run as run

    job = _job(typed, files)
    stated, asked = job.study.warp, job.study.asked
    settings = WarpSettings(**_given(stated, *(one.name for one in fields(WarpSettings))))
    weights, decoys = run.parse_weights(stated.get("weights")), stated.get("decoys")
    request = run.WarpJob(job, settings, weights, decoys, scheduler, output, as_json)
    shared, one_date = _given(stated, "crop", "coarsen", "member"), ("time", "span", "cell_km")
    if job.study.is_pair:
        dated = {"from": asked.get("start"), "to": asked.get("end")}
        dated["anomaly"] = job.study.source.options.anomaly or None
        _refuse(_given(dated, *dated), "is for a whole archive. Add --archive.")
        run.on_fields(shared | _given(stated, *one_date), request)
    else:
        reason = "is for one date, not for an archive. Choose dates with --from and --to."
        _refuse(_given(stated, *one_date), reason)
        run.on_archive(shared | _given(asked, "start", "end") | _given(stated, "decoys"), request)
    job.finish()


warp = with_flags(_warp, "typed", _FLAGS, _warp)


def _job(typed: Typed, files: list[str]) -> Job:
    from fieldcast.io.catalogue import DATA_SETS

    job = job_from(typed, files, ("start", "end"))
    study, source = job.study, job.study.source
    stated = {**study.warp, **_given(typed, *WARP_KEYS)}
    if study.path is None:
        is_named = len(files) == 1 and files[0] in DATA_SETS
        stated["archive"] = bool(typed.get("archive") or source.obs or is_named)
        if not source.obs and len(files) > 1:
            source = replace(source, files=tuple(files[:-1]), obs=tuple(files[-1:]))
    if stated.get("archive") is False and not source.obs:
        raise FieldcastError(
            "Give a forecast and an observation: fieldcast warp FORECAST OBSERVED. For a file "
            "that holds both, add --archive."
        )
    job.study = replace(study, source=source, warp={k: v for k, v in stated.items() if v != ""})
    return job


def _refuse(options: dict[str, Any], reason: str) -> None:
    for name in options:
        raise FieldcastError(Option(name), f" {reason}")


def _given(values: Any, *names: str) -> dict[str, Any]:
    return {name: values[name] for name in names if values.get(name) is not None}
