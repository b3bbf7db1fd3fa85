"""`fieldcast report`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from fieldcast.io.source import DataSource
from fieldcast.studies.keys import FOR_REPORTS
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast_dashboard.cli.console import AsJson, Scheduler, print_json, progress_bar, warn
from fieldcast_dashboard.cli.job import Job
from fieldcast_dashboard.cli.outputs import Outputs
from fieldcast_dashboard.cli.study_flags import takes_study

if TYPE_CHECKING:
    from fieldcast.data.collection import Collection
    from fieldcast_dashboard.presenting.scenes import Scene


@takes_study(*FOR_REPORTS, needs_data=False)
def report(
    job: Job,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The file: a report as .html, or slides as .pptx or .pdf."
        ),
    ] = None,
    slides: Annotated[
        bool, typer.Option("--slides", help="Write the HTML file as slides, not as a report.")
    ] = False,
    template: Annotated[
        Path | None, typer.Option(help="A PowerPoint file whose design the slides take.")
    ] = None,
    figures: Annotated[
        Path | None,
        typer.Option(help="Write each figure and table into this folder.", metavar="DIR"),
    ] = None,
    scenes: Annotated[
        Path | None, typer.Option(help="Write the scenes of this file instead.")
    ] = None,
    tour: Annotated[
        str | None, typer.Option(help="Write a built-in tour instead, such as spatial-bma.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Write a comparison of methods, or saved scenes, as a report, as slides or as figures."""
    source, asks = job.study.source, bool(set(job.typed) - {"lead"})
    if not (source.is_given or scenes or tour):
        raise FieldcastError("Say what to report on: DATA, --scenes FILE or --tour NAME.")
    outputs = Outputs.checked(output, slides=slides, template=template, figures=figures)
    from fieldcast_dashboard.export.report import comparison_scenes
    from fieldcast_dashboard.keeping.opened import Opened, for_browsing
    from fieldcast_dashboard.keeping.shelf import Shelf
    from fieldcast_dashboard.presenting.scenes import read_scenes, scenes_of
    from fieldcast_dashboard.presenting.tours import TOURS
    from fieldcast_dashboard.spelling import name_texts
    from fieldcast_dashboard.state import OWN_DATA, UPLOADED_DATA, Store

    if (scenes or tour) and asks:
        warn(["Each scene asks its own question, so the flags that ask one have no effect."])
    has_own_scenes = bool(job.study.scenes) and not (scenes or tour or asks)
    with progress_bar("Writing"):
        own = None
        if source.is_given and not job.study.is_pair:
            own = job.open(for_browsing(job.study) if has_own_scenes else source)
        elif source.is_given:
            job.has_read(source.as_found())
        if tour is not None:
            if tour not in TOURS:
                raise unknown("tour", tour, TOURS)
            title, parts = TOURS[tour].title, list(TOURS[tour].scenes)
            warn(["A tour shows its own data, so DATA has no effect."] if own else [])
        elif scenes is not None:
            if not scenes.is_file():
                raise FieldcastError(f"There is no scenes file '{scenes}'.")
            title, parts = scenes.stem, read_scenes(scenes.read_bytes())
            if own is not None:
                warn(own.archive().warnings)
                parts = _on_own_data(parts, source)
        elif has_own_scenes:
            title, parts = job.study.title, scenes_of(job.study, OWN_DATA)
            warn(["The report shows the study's scenes. For a comparison instead, add --methods."])
        elif own is None:
            raise FieldcastError("This study is of a warp. Add a scene, or run 'fieldcast warp'.")
        else:
            own, query = _comparison(own, job)
            title, parts = job.study.name or "Comparison of methods", comparison_scenes(query)
        is_comparison = not (scenes or tour or has_own_scenes)
        if not is_comparison:
            job.save()
        served = Opened.of(own) if own else None
        # Scenes made from an upload find the same data again when it is given here.
        archives = dict.fromkeys((OWN_DATA, UPLOADED_DATA), served.data) if served else {}
        store = Store(
            archives=archives,
            shelf=Shelf(job.study, served),
            scheduler=scheduler,
            labels=name_texts(job.labels if own is None else job.study.labels),
            colours=name_texts(job.colours if own is None else job.study.colours),
        )
        inputs = [*job.read_files, *filter(None, [scenes, template])]
        records = outputs.write(
            title, parts, store, job.further_inputs, inputs, skips=is_comparison
        )
    written = {name: str(path) for name, path in (("output", output), ("figures", figures)) if path}
    if as_json:
        print_json(
            written | {"parts": len(parts)} | ({"provenance": records[0]} if records else {})
        )
    else:
        print(f"Wrote {' and '.join(written.values())}")


def _on_own_data(scenes: list["Scene"], data: DataSource) -> list["Scene"]:
    """DATA is that of the scenes which name no data set or their maker's own, or else of all."""
    from fieldcast_dashboard.state import OWN_DATA, UPLOADED_DATA
    from fieldcast_dashboard.url import split_query

    named = [split_query(scene.query)[0].get("data", OWN_DATA) for scene in scenes]
    meant = {OWN_DATA, UPLOADED_DATA, *data.files}
    if not meant & set(named):
        warn([f"The scenes were made on {', '.join(sorted(set(named)))}; DATA takes its place."])
        meant = set(named)
    for number, name in enumerate(named, 1):
        warn([] if name in meant else [f"Scene {number} names the data set {name}, and shows it."])
    return [
        replace(scene, query=f"{scene.query}&data={OWN_DATA}") if name in meant else scene
        for scene, name in zip(scenes, named, strict=True)
    ]


def _comparison(data: "Collection", job: Job) -> tuple["Collection", str]:
    """The data and the view that the flags ask for. Unlike in a link, a misfit is an error."""
    import numpy as np

    from fieldcast.backtesting.groupings import chosen_leads
    from fieldcast.backtesting.time_plan import plan_of
    from fieldcast_dashboard.spelling import view_of
    from fieldcast_dashboard.state import OWN_DATA

    question = job.question(data)
    archive, plan = question.archive, plan_of(question)
    if question.area is None and (question.is_over_time or question.statistic):
        raise FieldcastError("A report of a composite needs an --area.")
    last = plan.dates(question.start, question.end)[-1]
    if question.is_over_time:  # its dates are those of its last lead
        last = np.abs(archive.issued - plan.archive.issued[last]).argmin()
    question = replace(question, date=archive.label(archive.times[last]))
    if question.leads is not None:
        source, data = data.source, data.at_leads(chosen_leads(data, question.leads))
        data.source = source
    return data, urlencode({"data": OWN_DATA, "page": "scores"} | view_of(question, job.study))
