"""`fieldcast warp`."""

import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from fieldcast.io.options import OPTIONS, ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.warp.options import WarpSettings
from fieldcast_dashboard.cli.console import AsJson, Scheduler
from fieldcast_dashboard.cli.data_options import keyword, reading_flag, with_flags


def _fields(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The fields")


def _model(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The warp")


def _archive(text: str, flag: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="A whole archive")


def _setting_flag(one: Field[Any]) -> inspect.Parameter:
    choices = one.metadata["setting"].choices
    kind: Any = Literal[choices] if choices else one.type
    return keyword(one.name, Annotated[kind, _model(one.metadata["help"])], one.default)


def _with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the parameters `settings` and `options` into a flag for each of their fields."""
    names = {name for name, option in OPTIONS.items() if option.about != "archive"} | {"anomaly"}
    settings = [_setting_flag(one) for one in fields(WarpSettings)]
    options = [reading_flag(one) for one in fields(ReadOptions) if one.name in names]
    command = with_flags(command, "settings", settings, lambda said: WarpSettings(**said))
    return with_flags(command, "options", options, ReadOptions.from_keywords)


_FILES_HELP = (
    "NetCDF, GRIB, ODIM or R matrices. A quoted pattern such as 'run_*.nc' is one sequence. A "
    "catalogue name such as cesm-sst is an archive."
)


@_with_flags
def warp(
    files: Annotated[list[str], typer.Argument(metavar="FORECAST... OBSERVED", help=_FILES_HELP)],
    *,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write warped, dx and dy to this NetCDF file."),
    ] = None,
    archive: Annotated[
        bool, _archive("Warp every date. The files are read as by `verify`.", "--archive")
    ] = False,
    obs: Annotated[
        list[str] | None, _archive("The archive's analyses; by default the last file.", "--obs")
    ] = None,
    start: Annotated[str | None, _archive("The first valid date.", "--from")] = None,
    end: Annotated[str | None, _archive("The last valid date.", "--to")] = None,
    time: Annotated[str | None, _fields("The observation's valid time, if it has several.")] = None,
    member: Annotated[str | None, _fields("A member of the forecast, or 'mean'.")] = None,
    cell_km: Annotated[float | None, _fields("A cell's side, if there are no coordinates.")] = None,
    crop: Annotated[
        str | None, _fields("Keep a box: west,south,east,north, in degrees or else in x and y.")
    ] = None,
    coarsen: Annotated[int | None, _fields("Average blocks with so many cells a side.")] = None,
    decoys: Annotated[
        int | None,
        _model("How many test it against chance: 15, or 4 a date in an archive; 0 for none."),
    ] = None,
    settings: WarpSettings,
    span: Annotated[
        int | None, _model("Time steps either side that the warp may draw on; 0 for none.")
    ] = None,
    weights: Annotated[
        str | None, _model("For ranking: movement, unremoved and remaining error, such as 3,1,6.")
    ] = None,
    options: ReadOptions,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure a forecast's displacement by warping it, and test that against chance."""
    from fieldcast.io.catalogue import DATA_SETS
    from fieldcast_dashboard.cli import warp_run as run

    request = run.WarpJob(settings, run.parse_weights(weights), decoys, scheduler, output, as_json)
    grid = _given(crop=crop, coarsen=coarsen)
    one_date = _given(time=time, span=span, cell_km=cell_km)
    if archive or obs or (len(files) == 1 and files[0] in DATA_SETS):
        _refuse(one_date, "is for one date, not for an archive. Choose dates with --from and --to.")
        if not obs and len(files) > 1:
            files, obs = files[:-1], files[-1:]
        choices = grid | _given(member=member, start=start, end=end, decoys=decoys)
        run.on_archive(DataSource(tuple(files), tuple(obs or ()), options), choices, request)
        return
    dated = _given(**{"from": start, "to": end, "anomaly": options.anomaly or None})
    _refuse(dated, "is for a whole archive. Add --archive.")
    if len(files) < 2:
        raise FieldcastError(
            "Give a forecast and an observation: fieldcast warp FORECAST OBSERVED. For a file "
            "that holds both, add --archive."
        )
    run.on_fields(files, options, grid | one_date | _given(member=member), request)


def _refuse(options: dict[str, Any], reason: str) -> None:
    for name in options:
        raise FieldcastError(Option(name), f" {reason}")


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
