"""`fieldcast forecast`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldcast_dashboard.cli.console import AsJson, Seed, print_json, progress_bar, warn
from fieldcast_dashboard.cli.data_options import DataRequest


def forecast(
    data: DataRequest,
    method: Annotated[str, typer.Option(help="Such as spatial-bma; see `fieldcast methods`.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The NetCDF file to write.")],
    date: Annotated[str | None, typer.Option(help="The valid date; by default the last.")] = None,
    members: Annotated[
        int | None,
        typer.Option(help="By default as many as the raw ensemble has.", min=1, max=10_000),
    ] = None,
    seed: Seed = 0,
    grid: Annotated[
        bool, typer.Option("--grid", help="Dress the model's grid instead of the stations.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write an ensemble of dressed fields for one date."""
    from fieldcast.backtesting.plan import default_members
    from fieldcast.io.export import write_netcdf
    from fieldcast.methods import method as method_named
    from fieldcast.methods.dressed import dressed_ensemble

    chosen = method_named(method)
    with progress_bar("Fitting"):
        archive = data.load()
        time = archive.times[-1 if date is None else archive.index(date)]
        size = members or default_members(archive)
        dataset = dressed_ensemble(archive, chosen, time, members=size, seed=seed, grid=grid)
    warn([*archive.warnings, *chosen.fit(archive.training(time)).notices])
    write_netcdf(dataset, output, inputs=data.inputs)
    if as_json:
        print_json(
            {
                "output": str(output),
                "method": chosen.id,
                "date": archive.label(time),
                "members": size,
                "seed": seed,
            }
        )
    else:
        print(f"Wrote {size} members of {chosen.title} for {archive.when(time)} to {output}")
