"""`fieldcast report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from fieldcast.support.errors import FieldcastError, unknown
from fieldcast_dashboard.cli.console import AsJson, Scheduler, Seed, print_json, progress_bar, warn
from fieldcast_dashboard.cli.data_options import DataRequest
from fieldcast_dashboard.cli.questions import AreaName, End, Leads, Methods, Start
from fieldcast_dashboard.cli.serve import NO_DATA

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive


def report(
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    data: DataRequest = NO_DATA,
    methods: Methods = None,
    leads: Leads = None,
    start: Start = None,
    end: End = None,
    area: AreaName = None,
    seed: Seed = 0,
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
    from fieldcast.backtesting.leads import chosen_leads
    from fieldcast.support.files import replacing
    from fieldcast_dashboard.export.report import comparison_scenes, report_html
    from fieldcast_dashboard.presenting.scenes import read_scenes
    from fieldcast_dashboard.presenting.tours import TOURS
    from fieldcast_dashboard.state import OWN_DATA, UPLOADED_DATA, Store
    from fieldcast_dashboard.views import Memory

    inputs = [*data.inputs, *(str(path) for path in (scenes, area) if path)]
    with progress_bar("Writing the report"), replacing(output, inputs=inputs) as scratch:
        store = Store(scheduler=scheduler)
        if data.is_given:
            # Scenes made from an upload find the same data again when it is given here.
            store.archives = dict.fromkeys((OWN_DATA, UPLOADED_DATA), data.open().for_display())
            warn(store.archives[OWN_DATA].archive().warnings)
        if tour is not None:
            if tour not in TOURS:
                raise unknown("tour", tour, TOURS)
            title, parts = TOURS[tour].title, list(TOURS[tour].scenes)
        elif scenes is not None:
            if not scenes.is_file():
                raise FieldcastError(f"There is no scenes file '{scenes}'.")
            title, parts = scenes.stem, read_scenes(scenes.read_bytes())
        else:
            own = store.archives[OWN_DATA]
            if leads is not None:
                own = store.archives[OWN_DATA] = own.at_leads(chosen_leads(own, leads))
            choices = _choices(own.archive(), methods, start, end, area)
            query = urlencode({"data": OWN_DATA, "seed": seed, **choices})
            title, parts = (
                "Comparison of methods",
                comparison_scenes(query, with_area=area is not None, with_leads=leads is not None),
            )
        scratch.write_text(report_html(title, parts, store, Memory.empty()), encoding="utf-8")
    if as_json:
        print_json({"output": str(output), "parts": len(parts)})
    else:
        print(f"Wrote {output}")


def _choices(
    archive: "Archive", methods: str | None, start: str | None, end: str | None, area: str | None
) -> dict[str, str]:
    """The flags as a view's choices. Unlike a link's, a flag that does not fit is an error."""
    from fieldcast.backtesting.run import verifiable_dates
    from fieldcast.composites.lookup import find_area
    from fieldcast.methods import methods as methods_named
    from fieldcast.methods import suggested_methods

    chosen = suggested_methods(archive) if methods is None else methods_named(methods)
    dates = verifiable_dates(archive, chosen, start=start, end=end)
    first, last = (archive.label(time) for time in archive.times[dates[[0, -1]]])
    choices = {
        "methods": ";".join(method.id for method in chosen),
        "start": first,
        "end": last,
        "date": last,
    }
    return choices if area is None else choices | {"area": find_area(area, archive).encode()}
