"""`fieldcast forecast`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import AsJson, Seed, print_json, progress_bar, warn
from fieldcast_dashboard.cli.data_options import DataRequest
from fieldcast_dashboard.cli.questions import (
    AreaName,
    Depart,
    Over,
    Speed,
    Statistic,
    Threshold,
    TimeStatistic,
    area_question,
    warn_about,
    when_options,
)


def forecast(
    data: DataRequest,
    method: Annotated[str, typer.Option(help="Such as spatial-bma; see `fieldcast methods`.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The NetCDF file to write.")],
    date: Annotated[
        str | None,
        typer.Option(help="The valid date, of the last lead in a span; by default the last."),
    ] = None,
    run: Annotated[
        str | None, typer.Option(help="For a span or journey: the issue time, in place of --date.")
    ] = None,
    members: Annotated[
        int | None,
        typer.Option(
            help="By default the raw ensemble's size, or 500 for a composite.", min=1, max=10_000
        ),
    ] = None,
    seed: Seed = 0,
    grid: Annotated[
        bool, typer.Option("--grid", help="Dress the model's grid instead of the stations.")
    ] = False,
    area: AreaName = None,
    statistic: Statistic = None,
    threshold: Threshold = None,
    over: Over = None,
    time_statistic: TimeStatistic = None,
    depart: Depart = None,
    speed: Speed = None,
    as_json: AsJson = False,
) -> None:
    """Write an ensemble for one date: of dressed fields, or of a composite over an area."""
    from fieldcast.areas import Region
    from fieldcast.backtesting.plan import default_members
    from fieldcast.composites.answer import answer
    from fieldcast.composites.forecast import CompositeForecast, composite_forecast
    from fieldcast.composites.over_time import composite_over_time
    from fieldcast.io.export import write_netcdf
    from fieldcast.methods import method as method_named
    from fieldcast.methods.dressed import dressed_ensemble

    chosen, when = (
        method_named(method),
        when_options(over, time_statistic, depart, speed, statistic),
    )
    if run is not None and not when:
        raise FieldcastError("--run is for a span or a journey. For one time, give --date.")
    is_composite = bool(when or area or statistic)
    if statistic == "none" or (threshold is not None and not is_composite):
        raise FieldcastError(
            "--area and --threshold are for a composite, which needs a --statistic."
        )
    said: dict[str, Any] = {}
    with progress_bar("Fitting"):
        collection = data.open()
        warn_about(archive := collection.archive(), several_leads=bool(when))
        shape, statistic, threshold = area_question(archive, area, statistic, threshold)
        shape = shape or Region.box("All sites", -180, -90, 180, 90)
        options: dict[str, Any] = {"statistic": statistic or "mean", "threshold": threshold}
        options |= {"members": members, "seed": seed, "grid": grid}
        composite: CompositeForecast | None = None
        if when:
            composite = composite_over_time(
                collection, chosen, shape, date, run=run, **when, **options
            )
            time, notices = composite.case.time, composite.notices
        else:
            time = archive.times[-1 if date is None else archive.index(date)]
            notices = chosen.fit(archive.training(time)).notices
            if is_composite:
                composite = composite_forecast(archive, chosen, shape, time, **options)
        if composite is None:
            size = members or default_members(archive)
            dataset = dressed_ensemble(archive, chosen, time, members=size, seed=seed, grid=grid)
        else:
            dataset, plain = composite.to_dataset(), answer(composite)
            said = {"question": plain.question, "value": plain.value, "answer": plain.text}
    warn(notices)
    write_netcdf(dataset, output, inputs=[*data.inputs, *([area] if area else [])])
    size = dataset.sizes["member"]
    if as_json:
        written = {"output": str(output), "method": chosen.id, "date": archive.label(time)}
        print_json(written | {"members": size, "seed": seed} | said)
        return
    if said:
        print(f"{said['question']}: {said['answer']}")
    print(f"Wrote {size} members of {chosen.title} for {archive.when(time)} to {output}")
