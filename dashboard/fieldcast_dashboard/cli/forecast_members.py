"""`fieldcast forecast` for an ensemble: of dressed fields, or of a composite over an area."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fieldcast.backtesting.plan import default_members
from fieldcast.composites.answer import answer
from fieldcast.composites.over_time import composite_of
from fieldcast.daily.asking import by_one_method, less_verification
from fieldcast.daily.making import ALL_SITES
from fieldcast.daily.runs import archives_read, asks_for_latest, out_of_date, with_named_run
from fieldcast.io.export import write_netcdf
from fieldcast.methods.dressed import dressed_ensemble
from fieldcast.studies.provenance import stamped
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import print_json, progress_bar, warn
from fieldcast_dashboard.cli.job import Job


def write_members(job: Job, output: Path, *, as_json: bool) -> None:
    study, said = less_verification(by_one_method(job.study), job.typed, job.note), dict[str, Any]()
    lines: list[str] = []
    if is_newest := asks_for_latest(study.asked.get("run")):
        job.expect_new_data()
    with progress_bar("Fitting", in_logs=not job.is_quiet):
        question = with_named_run(job.question(job.open(), study))
        archive, seed, (chosen,) = question.archive, question.seed, question.methods
        if question.is_over_time or question.statistic:
            composite = composite_of(replace(question, area=question.area or ALL_SITES))
            time, issued, notices = composite.case.time, composite.case.issued, composite.notices
            dataset, plain = composite.to_dataset(), answer(composite)
            said = {"question": plain.question, "value": plain.value, "answer": plain.text}
            said |= {"decision": plain.action} if plain.action else {}
            lines = [str(plain)]
        elif "statistic" in study.asked or question.threshold is not None:
            raise FieldcastError(
                "--area and --threshold are for a composite, which needs a --statistic."
            )
        elif "cost_loss" in job.typed:
            raise FieldcastError("--cost-loss is for a composite, or for a table such as out.csv.")
        else:
            position = -1 if question.date is None else archive.index(question.date)
            time, issued = archive.times[position], archive.issued[position]
            notices = chosen.fit(archive.training(time)).notices
            size, grid = question.members or default_members(archive), question.grid
            dataset = dressed_ensemble(archive, chosen, time, members=size, seed=seed, grid=grid)
    job.note(notices)
    warn(out_of_date(archives_read(question), issued) if is_newest else (), "Warning")
    record = job.provenance(
        question if question.run else replace(question, date=archive.label(time)),
        in_logs=not job.is_quiet,
    )
    write_netcdf(stamped(dataset, record), output, inputs=job.read_files)
    size = dataset.sizes["member"]
    if as_json:
        written = {"output": str(output), "method": chosen.id, "date": archive.label(time)}
        print_json(written | {"members": size, "seed": seed} | said | {"provenance": record})
    elif not job.is_quiet:
        written_words = f"Wrote {size} members of {chosen.title} for {archive.when(time)}"
        print(*lines, f"{written_words} to {output}", sep="\n")
