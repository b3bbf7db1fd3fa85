"""`fieldcast forecast` for a table. It runs unattended, so a log gets no progress."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import typer

from fieldcast.daily.asking import USUAL_METHOD, by_one_method, less_verification
from fieldcast.daily.making import table_of
from fieldcast.daily.runs import LATEST, asks_for_latest, run_text
from fieldcast.daily.table import require_table_file, write_table
from fieldcast.data.times import format_time
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import count
from fieldcast_dashboard.cli.console import print_json, progress_bar, warn
from fieldcast_dashboard.cli.job import Job

INCOMPLETE = 3


def write_rows(job: Job, output: Path, *, as_json: bool) -> None:
    require_table_file(output)
    study = less_verification(by_one_method(job.study, USUAL_METHOD), job.typed, job.note)
    if "date" not in study.asked and asks_for_latest(study.asked.get("run", LATEST)):
        job.expect_new_data()
    with progress_bar("Forecasting", in_logs=False):
        data = job.open()
        if {"lead", "leads"} <= set(job.typed) and "leads" in study.asked and len(data.leads) > 1:
            raise FieldcastError("--lead picks one lead, but several are asked for. Leave it out.")
        table = table_of(study, data)
    # A study of several areas keeps them as they were named.
    job.save(replace(table.question, area=None) if "areas" in study.asked else table.question)
    job.note(table.notes)
    warn(table.warnings, "Warning")
    warn(table.left_out, "Left out")
    record = cache(partial(job.provenance, table.question, in_logs=False))
    write_table(table, output, record, job.read_files)
    [method], rows = table.question.methods, len(table.rows)
    if as_json:
        written = {"output": str(output), "method": method.id, "run": format_time(table.run)}
        said = {"left_out": table.left_out, "warnings": table.warnings}
        print_json(written | {"rows": rows} | said | {"provenance": record()})
    elif not job.is_quiet:
        run = run_text(table.run)
        print(f"Wrote {count(rows, 'row')} by {method.title} for the run of {run} to {output}")
    if table.left_out:
        job.finish()
        raise typer.Exit(INCOMPLETE)
