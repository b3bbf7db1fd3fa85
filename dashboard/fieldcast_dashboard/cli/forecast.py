"""`fieldcast forecast`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldcast.studies.keys import FOR_FORECASTS, FOR_TABLES
from fieldcast_dashboard.cli.console import AsJson, Quiet
from fieldcast_dashboard.cli.job import Job
from fieldcast_dashboard.cli.study_flags import takes_study

_OUTPUT_HELP = "A table as .csv, .parquet or .geojson, or members as NetCDF."


@takes_study(*FOR_TABLES, "method")
def forecast(
    job: Job,
    output: Annotated[Path, typer.Option("--output", "-o", help=_OUTPUT_HELP)],
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Forecast one run: as a table of quantiles and chances, or as an ensemble for one date.

    The exit status is 3 if a table was written without some lead, area or site.
    """
    from fieldcast.daily.table import is_table_file
    from fieldcast_dashboard.cli.forecast_members import write_members
    from fieldcast_dashboard.cli.forecast_table import write_rows

    job.is_quiet = quiet
    asked = {name for name in job.typed if name in job.study.asked}
    if is_table_file(output) or asked & (set(FOR_TABLES) - set(FOR_FORECASTS)):
        write_rows(job, output, as_json=as_json)
    else:
        job.names = (*FOR_FORECASTS, "method")
        write_members(job, output, as_json=as_json)
