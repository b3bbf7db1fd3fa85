"""`fieldcast report`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast_dashboard.cli.console import AsJson, Scheduler, print_json, progress_bar, warn
from fieldcast_dashboard.cli.questions import Asked, asks, question_from
from fieldcast_dashboard.cli.serve import NO_DATA

if TYPE_CHECKING:
    from fieldcast.data.collection import Collection
    from fieldcast_dashboard.presenting.scenes import Scene


@asks("methods", "leads", "start", "end", "area_weights")
def report(
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    asked: Asked,
    data: DataSource = NO_DATA,
    scenes: Annotated[
        Path | None, typer.Option(help="Write the scenes of this file instead.")
    ] = None,
    tour: Annotated[
        str | None, typer.Option(help="Write a built-in tour instead, such as spatial-bma.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Write a comparison of methods, or saved scenes, as one HTML file that works offline."""
    if not (data.is_given or scenes or tour):
        raise FieldcastError("Say what to report on: DATA, --scenes FILE or --tour NAME.")
    from fieldcast.support.files import replacing
    from fieldcast_dashboard.export.report import comparison_scenes, report_html
    from fieldcast_dashboard.presenting.scenes import read_scenes
    from fieldcast_dashboard.presenting.tours import TOURS
    from fieldcast_dashboard.state import OWN_DATA, UPLOADED_DATA, Store
    from fieldcast_dashboard.views import Memory

    if (scenes or tour) and (any(asked.values()) or asked["threshold"] == 0):
        warn(["Each scene asks its own question, so the flags that ask one have no effect."])
    inputs = [*data.inputs, *(str(path) for path in (scenes, asked["area"]) if path)]
    with progress_bar("Writing the report"), replacing(output, inputs=inputs) as scratch:
        own = data.open() if data.is_given else None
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
                parts = _on_own_data(parts, data)
        else:
            assert own is not None
            own, query = _comparison(own, asked)
            title, parts = "Comparison of methods", comparison_scenes(query)
        # Scenes made from an upload find the same data again when it is given here.
        archives = dict.fromkeys((OWN_DATA, UPLOADED_DATA), own.for_display()) if own else {}
        store = Store(archives=archives, scheduler=scheduler)
        scratch.write_text(report_html(title, parts, store, Memory.empty()), encoding="utf-8")
    if as_json:
        print_json({"output": str(output), "parts": len(parts)})
    else:
        print(f"Wrote {output}")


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


def _comparison(data: "Collection", asked: Asked) -> tuple["Collection", str]:
    """The data and the view that the flags ask for. Unlike in a link, a misfit is an error."""
    import numpy as np

    from fieldcast.backtesting.groupings import chosen_leads
    from fieldcast.backtesting.time_plan import plan_of
    from fieldcast.data.units import convert
    from fieldcast_dashboard.spelling import link_choices
    from fieldcast_dashboard.state import OWN_DATA

    question = question_from(data, asked)
    archive, plan, threshold = question.archive, plan_of(question), question.threshold
    if question.area is None and (question.is_over_time or question.statistic):
        raise FieldcastError("A report of a composite needs an --area.")
    if threshold is not None and archive.quantity.is_temperature:  # a report is in °C
        threshold = round(float(convert(threshold, archive.quantity.units, "degC")), 10)
    last = plan.dates(question.start, question.end)[-1]
    if question.is_over_time:  # its dates are those of its last lead
        last = np.abs(archive.issued - plan.archive.issued[last]).argmin()
    question = replace(
        question,
        start=question.start or archive.label(archive.times[0]),
        date=archive.label(archive.times[last]),
        statistic=question.statistic if asked["statistic"] or question.is_over_time else None,
        threshold=threshold,
    )
    page = "regions" if question.statistic else "scores-lead" if question.leads else "scores"
    if question.leads is not None:
        data = data.at_leads(chosen_leads(data, question.leads))
    return data, urlencode({"data": OWN_DATA, "page": page, **link_choices(question)})
