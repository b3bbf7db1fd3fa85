"""`fieldcast warp`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.cli.console import (
    AsJson,
    Scheduler,
    print_json,
    print_table,
    progress_bar,
    warn,
)

if TYPE_CHECKING:
    import pandas as pd

    from fieldcast.warp import Warp
    from fieldcast.warp.ranking import Ingredients, Ranked


def _reading(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Reading files", show_default=False)


def _model(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The warp", show_default=False)


_FILES_HELP = "NetCDF, GRIB or R matrices. A quoted pattern such as 'run_*.nc' is one sequence."


def warp(
    files: Annotated[list[str], typer.Argument(metavar="FORECAST... OBSERVED", help=_FILES_HELP)],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write warped, dx and dy to this NetCDF file."),
    ] = None,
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
    missing: Annotated[float | None, _reading("A further value that stands for 'missing'.")] = None,
    units: Annotated[str | None, _reading("The forecast's units.")] = None,
    obs_units: Annotated[str | None, _reading("The observation's units.")] = None,
    cell_km: Annotated[
        float | None, _reading("The side of a cell, for files without coordinates.")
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
    """Measure a forecast's displacement by warping it onto the observation; rank several."""
    if len(files) < 2:
        raise FieldcastError("Give a forecast and an observation: fieldcast warp FORECAST OBSERVED")
    from fieldcast.io.export import write_netcdf
    from fieldcast.io.fields import read_field
    from fieldcast.io.paths import input_files
    from fieldcast.warp import FieldPair, WarpSettings, rank, warp_many
    from fieldcast.warp.ranking import stacked

    settings = WarpSettings(
        **_given(stiffness=stiffness, control_points=control_points, threshold=threshold),
        **_given(prior=prior, likelihood=likelihood, sampling=sampling, kind=kind),
        **_given(time_stiffness=time_stiffness),
    )
    shares, names = _weights(weights), _names(files[:-1])
    both = _given(level=level, accumulation=accumulation, missing=missing)
    own = _given(
        variable=variable, member=member, lead=lead, units=units, running_total=running_total
    )
    layout = _given(time=time, span=span, cell_km=cell_km)
    with progress_bar("Warping"):
        observed = read_field(files[-1], variable=obs_variable or variable, units=obs_units, **both)
        pairs = [
            FieldPair.of(read_field(file, **both, **own), observed, **layout) for file in files[:-1]
        ]
        results = list(warp_many(pairs, settings=settings, scheduler=scheduler))
    ranking = rank(dict(zip(names, results, strict=True)), weights=shares)
    best, several = ranking[0].warp, len(ranking) > 1
    if output is not None:
        dataset = stacked(ranking) if several else best.to_dataset()
        write_netcdf(dataset, output, inputs=input_files(files))
    for entry in ranking:
        prefix = f"{entry.name}: " if several else ""
        warn(Message(prefix, text) for text in entry.warp.warnings)
    if as_json:
        figures = [_figures(entry) for entry in ranking]
        print_json(
            figures[0] | {"ranking": figures, "weights": asdict(shares)} if several else figures[0]
        )
    elif several:
        _print_ranking(ranking, shares)
    else:
        _print_one(best)
    if output is not None and not as_json:
        print(f"Wrote {output}")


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


def _figures(entry: "Ranked") -> dict[str, Any]:
    skill = entry.warp.skill_by_scale()
    place = {"forecast": entry.name, "rank": entry.rank, "warp_cost": entry.cost}
    return place | entry.warp.summary() | {"fss": skill and skill.summary()}


def _print(table: "pd.DataFrame") -> None:
    print_table([table.index.name or "", *table.columns], table.itertuples(name=None))


def _print_one(result: "Warp") -> None:
    from fieldcast.warp.tables import deformation_table, errors_table, skill_table

    print(result.reading)
    _print(errors_table(result))
    _print(deformation_table(result))
    if skill := result.skill_by_scale():
        event = result.pair.quantity.amount(skill.threshold, ".3g")
        print(f"Fractions skill score for {event} or more:")
        _print(skill_table(skill, result.pair.geometry.unit))


def _print_ranking(ranking: list["Ranked"], weights: "Ingredients") -> None:
    from fieldcast.warp.tables import ranking_table

    _print(ranking_table(ranking, weights))
    for entry in ranking:
        print(f"{entry.name}: {entry.warp.reading}")
