"""`fieldcast forecast`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from fieldcast.studies.keys import FOR_FORECASTS
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import AsJson, print_json, progress_bar, warn
from fieldcast_dashboard.cli.job import Job
from fieldcast_dashboard.cli.study_flags import takes_study


@takes_study(*FOR_FORECASTS, "method")
def forecast(
    job: Job,
    output: Annotated[Path, typer.Option("--output", "-o", help="The NetCDF file to write.")],
    as_json: AsJson = False,
) -> None:
    """Write an ensemble for one date: of dressed fields, or of a composite over an area."""
    from fieldcast.areas import Region
    from fieldcast.backtesting.plan import default_members
    from fieldcast.composites.answer import answer
    from fieldcast.composites.over_time import composite_of
    from fieldcast.io.export import write_netcdf
    from fieldcast.methods.dressed import dressed_ensemble
    from fieldcast.studies.provenance import stamped

    study, said = _for_one_forecast(job), dict[str, Any]()
    with progress_bar("Fitting"):
        question = job.question(job.open(), study)
        archive, seed, (chosen,) = question.archive, question.seed, question.methods
        if question.run is not None and not question.is_over_time:
            raise FieldcastError("--run is for a span or a journey. For one time, give --date.")
        if question.is_over_time or question.statistic:
            area = question.area or Region.box("All sites", -180, -90, 180, 90)
            composite = composite_of(replace(question, area=area))
            time, notices = composite.case.time, composite.notices
            dataset, plain = composite.to_dataset(), answer(composite)
            said = {"question": plain.question, "value": plain.value, "answer": plain.text}
        elif "statistic" in study.asked or question.threshold is not None:
            raise FieldcastError(
                "--area and --threshold are for a composite, which needs a --statistic."
            )
        else:
            time = archive.times[-1 if question.date is None else archive.index(question.date)]
            notices = chosen.fit(archive.training(time)).notices
            size, grid = question.members or default_members(archive), question.grid
            dataset = dressed_ensemble(archive, chosen, time, members=size, seed=seed, grid=grid)
    warn(notices)
    record = job.provenance(
        question if question.run else replace(question, date=archive.label(time))
    )
    write_netcdf(stamped(dataset, record), output, inputs=job.read_files)
    size = dataset.sizes["member"]
    if as_json:
        written = {"output": str(output), "method": chosen.id, "date": archive.label(time)}
        print_json(written | {"members": size, "seed": seed} | said | {"provenance": record})
        return
    if said:
        print(f"{said['question']}: {said['answer']}")
    print(f"Wrote {size} members of {chosen.title} for {archive.when(time)} to {output}")


def _for_one_forecast(job: Job) -> Study:
    """Less what a study says for verification alone. What was typed stays, and may be refused."""
    from fieldcast.methods import methods

    study, asked = job.study, job.study.asked
    if not (name := asked.get("method") or asked.get("methods")):
        raise FieldcastError("Name a method with --method, such as spatial-auto.")
    if len(chosen := methods(name)) > 1:
        listed = ", ".join(one.id for one in chosen)
        raise FieldcastError(f"A forecast is by one method. Choose with --method: {listed}.")
    study = study.asking({"method": chosen[0].id})
    is_by_site = asked.get("statistic", "mean" if "area" in asked else "none") == "none"
    if not is_by_site or {"over", "depart"} & asked.keys():
        return study
    unused = {"area", "statistic", "threshold"} - set(job.typed)
    if "area" in job.typed:
        return study.asking({"statistic": None} if "statistic" in unused else {})
    if "area" in asked:
        warn(["The study's area is for verifying site by site, so all sites are forecast."])
    return study.asking(dict.fromkeys(unused))
