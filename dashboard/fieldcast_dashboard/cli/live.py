"""`fieldcast live`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fieldcast_dashboard.cli.console import AsJson, Quiet, print_json, progress_bar, warn

UNREACHABLE = 4


def live(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder.", metavar="DIR")],
    around: Annotated[
        str | None,
        typer.Option(help="A town, or a latitude and longitude; once is enough.", metavar="TOWN"),
    ] = None,
    variables: Annotated[
        str | None,
        typer.Option(help="Of temperature, wind and rain; by default all.", metavar="A,B"),
    ] = None,
    radius: Annotated[
        float | None, typer.Option(help="How far it reaches; 150 by default.", metavar="KM")
    ] = None,
    hours: Annotated[int | None, typer.Option(help="The longest lead; 72 by default.")] = None,
    runs: Annotated[int, typer.Option(help="How many daily runs back to go.")] = 60,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only state the size.")] = False,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Fetch recent forecasts and airport reports for a region, and write DIR/study.toml.

    Run again, it fetches only what is new. The exit status is 4 if a provider fails.
    """
    from fieldcast.live.fetching import carry_out
    from fieldcast.live.planning import plan_fetch
    from fieldcast.live.web import ProviderError

    try:
        with progress_bar("Asking what there is", in_logs=False):
            plan = plan_fetch(
                around,
                output.expanduser(),
                variables=variables,
                radius=radius,
                hours=hours,
                runs=runs,
            )
        about = {"place": plan.settings.place.name, "megabytes": round(plan.megabytes, 1)}
        if dry_run:
            warn(plan.notes)
            return print_json(about) if as_json else print(plan)
        if not quiet:
            print(plan, file=sys.stderr)
            warn(plan.notes)
        with progress_bar("Fetching", in_logs=not quiet):
            fetched = carry_out(plan)
    except ProviderError as error:
        warn([error.message], "Error")
        raise typer.Exit(UNREACHABLE) from None
    warn(fetched.warnings, "Warning")
    studies = {name: str(path) for name, path in fetched.studies.items()}
    if as_json:
        new = {"runs": fetched.runs, "reports": fetched.reports, "warnings": fetched.warnings}
        print_json(about | new | {"studies": studies, "credit": plan.credit})
    elif not quiet:
        print(fetched, plan.credit, sep="\n")
        for name, path in studies.items():
            print(f"The study of {name} is {path}")
    return None
