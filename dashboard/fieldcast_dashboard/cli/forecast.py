"""`fieldcast forecast`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import AsJson, print_json, progress_bar, warn
from fieldcast_dashboard.cli.questions import Asked, asks, question_from


@asks("date", "run", "grid")
def forecast(
    data: DataSource,
    asked: Asked,
    method: Annotated[str, typer.Option(help="Such as spatial-bma; see `fieldcast methods`.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The NetCDF file to write.")],
    as_json: AsJson = False,
) -> None:
    """Write an ensemble for one date: of dressed fields, or of a composite over an area."""
    from fieldcast.areas import Region
    from fieldcast.backtesting.plan import default_members
    from fieldcast.composites.answer import answer
    from fieldcast.composites.over_time import composite_of
    from fieldcast.io.export import write_netcdf
    from fieldcast.methods import method as method_named
    from fieldcast.methods.dressed import dressed_ensemble

    chosen, said = method_named(method), dict[str, Any]()
    with progress_bar("Fitting"):
        question = question_from(data.open(), asked | {"methods": [chosen]})
        archive, seed = question.archive, question.seed
        if question.run is not None and not question.is_over_time:
            raise FieldcastError("--run is for a span or a journey. For one time, give --date.")
        if question.is_over_time or question.statistic:
            area = question.area or Region.box("All sites", -180, -90, 180, 90)
            composite = composite_of(replace(question, area=area))
            time, notices = composite.case.time, composite.notices
            dataset, plain = composite.to_dataset(), answer(composite)
            said = {"question": plain.question, "value": plain.value, "answer": plain.text}
        elif asked["statistic"] or question.threshold is not None:
            raise FieldcastError(
                "--area and --threshold are for a composite, which needs a --statistic."
            )
        else:
            time = archive.times[-1 if question.date is None else archive.index(question.date)]
            notices = chosen.fit(archive.training(time)).notices
            size, grid = question.members or default_members(archive), question.grid
            dataset = dressed_ensemble(archive, chosen, time, members=size, seed=seed, grid=grid)
    warn(notices)
    write_netcdf(dataset, output, inputs=[*data.inputs, *filter(None, [asked["area"]])])
    size = dataset.sizes["member"]
    if as_json:
        written = {"output": str(output), "method": chosen.id, "date": archive.label(time)}
        print_json(written | {"members": size, "seed": seed} | said)
        return
    if said:
        print(f"{said['question']}: {said['answer']}")
    print(f"Wrote {size} members of {chosen.title} for {archive.when(time)} to {output}")
