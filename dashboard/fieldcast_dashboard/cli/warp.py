"""`fieldcast warp`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option
from fieldcast_dashboard.cli.console import (
    AsJson,
    Scheduler,
    print_json,
    progress_bar,
    warn,
)
from fieldcast_dashboard.cli.data_options import DataRequest
from fieldcast_dashboard.cli.warp_output import figures, print_series, print_verdicts, print_warps

if TYPE_CHECKING:
    from fieldcast.warp import WarpSettings
    from fieldcast.warp.ranking import Ingredients


def _reading(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Reading files", show_default=False)


def _model(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The warp", show_default=False)


def _archive(text: str, flag: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="A whole archive", show_default=False)


_FILES_HELP = (
    "NetCDF, GRIB, ODIM or R matrices. A quoted pattern such as 'run_*.nc' is one sequence. A "
    "catalogue name such as cesm-sst is an archive."
)


def warp(
    files: Annotated[list[str], typer.Argument(metavar="FORECAST... OBSERVED", help=_FILES_HELP)],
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
    anomaly: Annotated[
        bool, _archive("Forecasts are anomalies; observations are absolute values.", "--anomaly")
    ] = False,
    variable: Annotated[str | None, _reading("The variable to read.")] = None,
    obs_variable: Annotated[str | None, _reading("The observed variable, if it differs.")] = None,
    time: Annotated[
        str | None, _reading("The observation's valid time, if there are several.")
    ] = None,
    member: Annotated[str | None, _reading("A member of the forecast, or 'mean'.")] = None,
    lead: Annotated[str | None, _reading("The forecast's lead, such as 24h.")] = None,
    level: Annotated[str | None, _reading("The vertical level, such as 850.")] = None,
    accumulation: Annotated[str | None, _reading("The length of rain totals, such as 6h.")] = None,
    running_total: Annotated[
        bool | None, _reading("Whether forecast rain is summed from the start of the run.")
    ] = None,
    obs_accumulation: Annotated[str | None, _reading("The length of each observed total.")] = None,
    obs_running_total: Annotated[
        bool | None, _reading("Whether observed rain is a running total.")
    ] = None,
    period: Annotated[str | None, _reading("What a valid time stands for, such as day.")] = None,
    stamp: Annotated[
        Literal["start", "end"] | None, _reading("Which end of its interval a forecast's time is.")
    ] = None,
    obs_stamp: Annotated[
        Literal["start", "end"] | None, _reading("The same for the observation.")
    ] = None,
    missing: Annotated[float | None, _reading("A further value that stands for 'missing'.")] = None,
    units: Annotated[str | None, _reading("The forecast's units.")] = None,
    obs_units: Annotated[str | None, _reading("The observation's units.")] = None,
    cell_km: Annotated[
        float | None, _reading("The side of a cell, for files without coordinates.")
    ] = None,
    columns: Annotated[
        str | None, _reading("Roles of dimensions with unusual names, such as lead=day.")
    ] = None,
    crop: Annotated[
        str | None, _reading("Keep a box: west,south,east,north, in degrees or else in x and y.")
    ] = None,
    coarsen: Annotated[
        int | None, _reading("Average over blocks with so many cells a side.")
    ] = None,
    decoys: Annotated[
        int | None,
        _model("How many test it against chance: 15, or 4 a date in an archive; 0 for none."),
    ] = None,
    stiffness: Annotated[float | None, _model("Above 1 bends less, below 1 more.")] = None,
    control_points: Annotated[int | None, _model("How many lie along the longer side.")] = None,
    threshold: Annotated[float | None, _model("Lighter rain does not steer the warp.")] = None,
    prior: Annotated[
        Literal["bending", "markov"] | None, _model("Bending energy, or a Markov random field.")
    ] = None,
    likelihood: Annotated[
        Literal["gaussian", "mixture"] | None,
        _model("The mixture is zero-inflated, on cube roots."),
    ] = None,
    sampling: Annotated[
        Literal["bilinear", "bicubic"] | None, _model("How values between cells are found.")
    ] = None,
    kind: Annotated[
        Literal["auto", "rain", "continuous"] | None, _model("By default told from the values.")
    ] = None,
    span: Annotated[
        int | None, _model("Time steps either side that the warp may draw on; 0 for none.")
    ] = None,
    time_stiffness: Annotated[
        float | None, _model("Above 1 favours moving in space over time.")
    ] = None,
    weights: Annotated[
        str | None, _model("For ranking: movement, unremoved and remaining error, such as 3,1,6.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure a forecast's displacement by warping it, and test that against chance."""
    from fieldcast.io.catalogue import DATA_SETS
    from fieldcast.warp import WarpSettings

    settings = WarpSettings(
        **_given(stiffness=stiffness, control_points=control_points, threshold=threshold),
        **_given(prior=prior, likelihood=likelihood, sampling=sampling, kind=kind),
        **_given(time_stiffness=time_stiffness),
    )
    reading = {
        **_given(variable=variable, obs_variable=obs_variable, units=units, obs_units=obs_units),
        **_given(lead=lead, level=level, missing=missing, columns=columns),
        **_given(accumulation=accumulation, running_total=running_total),
        **_given(obs_accumulation=obs_accumulation, obs_running_total=obs_running_total),
        **_given(period=period, stamp=stamp, obs_stamp=obs_stamp),
    }
    request = _Request(settings, _weights(weights), decoys, scheduler, output, as_json)
    grid = _given(crop=crop, coarsen=coarsen)
    one_date = _given(time=time, span=span, cell_km=cell_km)
    if archive or obs or (len(files) == 1 and files[0] in DATA_SETS):
        _refuse(one_date, "is for one date, not for an archive. Choose dates with --from and --to.")
        if not obs and len(files) > 1:
            files, obs = files[:-1], files[-1:]
        choices = grid | _given(member=member, start=start, end=end, decoys=decoys)
        _warp_archive(files, obs or [], reading | {"anomaly": anomaly}, choices, request)
        return
    dated = _given(**{"from": start, "to": end, "anomaly": anomaly or None})
    _refuse(dated, "is for a whole archive. Add --archive.")
    if len(files) < 2:
        raise FieldcastError(
            "Give a forecast and an observation: fieldcast warp FORECAST OBSERVED. For a file "
            "that holds both, add --archive."
        )
    _warp_fields(files, reading | _given(member=member), grid, one_date, request)


@dataclass(frozen=True)
class _Request:
    """What one date and an archive have in common."""

    settings: "WarpSettings"
    weights: "Ingredients"
    decoys: int | None
    scheduler: str | None
    output: Path | None
    as_json: bool


def _refuse(options: dict[str, Any], reason: str) -> None:
    for name in options:
        raise FieldcastError(Option(name), f" {reason}")


def _warp_fields(
    files: list[str],
    reading: dict[str, Any],
    grid: dict[str, Any],
    layout: dict[str, Any],
    request: _Request,
) -> None:
    from fieldcast.io.export import write_netcdf
    from fieldcast.io.fields import read_field
    from fieldcast.io.paths import input_files
    from fieldcast.warp import FieldPair, against_chance, rank, warp_many
    from fieldcast.warp.cropping import cell_limit
    from fieldcast.warp.decoys import DECOYS, check_count
    from fieldcast.warp.files import reading_options
    from fieldcast.warp.ranking import stacked

    names, several = _names(files[:-1]), len(files) > 2
    if decoys := DECOYS if request.decoys is None else request.decoys:
        check_count(decoys)
    own, theirs = reading_options(reading)
    limit = cell_limit(reduced=bool(grid))
    with progress_bar("Warping"):
        observed = read_field(files[-1], cell_limit=limit, **theirs)
        pairs = [
            FieldPair.of(read_field(file, cell_limit=limit, **own), observed, **grid, **layout)
            for file in files[:-1]
        ]
        results = warp_many(pairs, settings=request.settings, scheduler=request.scheduler)
        warps = dict(zip(names, results, strict=True))
    ranking = rank(warps, weights=request.weights)
    if not request.as_json:
        print_warps(ranking, request.weights)
    if decoys:
        options: dict[str, Any] = {
            "decoys": decoys,
            "weights": request.weights,
            "scheduler": request.scheduler,
        }
        with progress_bar("Warping decoys"):
            warps = {name: against_chance(result, **options) for name, result in warps.items()}
        ranking = rank(warps, weights=request.weights)
    if request.output is not None:
        dataset = stacked(ranking) if several else ranking[0].warp.to_dataset()
        write_netcdf(dataset, request.output, inputs=input_files(files))
    for entry in ranking:
        prefix = f"{entry.name}: " if several else ""
        warn(Message(prefix, text) for text in entry.warp.warnings)
    if request.as_json:
        print_json(figures(ranking, request.weights))
    else:
        print_verdicts(ranking)
    _announce(request)


def _warp_archive(
    files: list[str],
    obs: list[str],
    reading: dict[str, Any],
    choices: dict[str, Any],
    request: _Request,
) -> None:
    from fieldcast.io.export import write_netcdf
    from fieldcast.io.options import ReadOptions
    from fieldcast.warp import warp_archive

    if "missing" in reading:
        reading = reading | {"missing": str(reading["missing"])}
    data = DataRequest(tuple(files), tuple(obs), ReadOptions.from_keywords(reading))
    with progress_bar("Warping"):
        archive = data.load()
        series = warp_archive(
            archive,
            **choices,
            settings=request.settings,
            weights=request.weights,
            scheduler=request.scheduler,
        )
    warn([*archive.warnings, *series.warnings])
    about = {"title": archive.title, "lead": archive.lead}
    if request.output is not None:
        dataset = series.to_dataset(request.settings)
        dataset.attrs |= about | {"simulated": "yes" if archive.simulated else "no"}
        write_netcdf(dataset, request.output, inputs=data.inputs)
    if request.as_json:
        print_json(about | {"simulated": archive.simulated} | series.summary())
    else:
        print(f"{archive.title}, lead {archive.lead}")
        print_series(series)
    _announce(request)


def _announce(request: _Request) -> None:
    if request.output is not None and not request.as_json:
        print(f"Wrote {request.output}")


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _weights(text: str | None) -> "Ingredients":
    from fieldcast.warp.ranking import WEIGHTS, Ingredients

    try:
        return WEIGHTS if text is None else Ingredients(*map(float, text.split(",")))
    except (TypeError, ValueError):
        raise FieldcastError(
            f"--weights takes three numbers, such as 3,1,6, not '{text}'."
        ) from None


def _names(files: list[str]) -> list[str]:
    if len(set(files)) < len(files):
        raise FieldcastError("A forecast is listed twice. The observation comes last, once.")
    stems = [Path(file).stem for file in files]
    return stems if len(set(stems)) == len(stems) else files
