"""`fieldcast serve`."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from fieldcast.studies.keys import FOR_REPORTS
from fieldcast_dashboard.cli.console import Scheduler, progress_bar, warn
from fieldcast_dashboard.cli.job import Job
from fieldcast_dashboard.cli.study_flags import takes_study

if TYPE_CHECKING:
    from fieldcast_dashboard.keeping.opened import Opened


def start_server(
    job: Job,
    port: Annotated[
        int, typer.Option(help="If it is taken, a free one is used.", min=0, max=65535)
    ] = 5006,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    address: Annotated[
        str, typer.Option(help="Listen here; 0.0.0.0 lets in anyone on the network.")
    ] = "127.0.0.1",
    origin: Annotated[
        list[str] | None,
        typer.Option(help="Another name by which visitors reach this server.", metavar="HOST:PORT"),
    ] = None,
    token: Annotated[
        bool, typer.Option("--token", help="Admit only those who have the printed link.")
    ] = False,
    keep: Annotated[bool, typer.Option(help="Let visitors keep studies on this computer.")] = True,
    keep_mb: Annotated[
        float, typer.Option(help="The most that all kept studies may take, in MB.", min=0)
    ] = 2000,
    upload_hours: Annotated[
        float,
        typer.Option(help="How long an upload stays after its last tab is closed.", min=0, max=720),
    ] = 2,
    scheduler: Scheduler = None,
    ahead: Annotated[
        bool, typer.Option(help="Compute the likely next pages while one is on show.")
    ] = True,
) -> None:
    """Serve the dashboard, on DATA if it is given."""
    from fieldcast.support.files import studies_folder
    from fieldcast_dashboard.keeping.shelf import Audience, Shelf
    from fieldcast_dashboard.serving import server
    from fieldcast_dashboard.serving.admission import new_token

    with progress_bar("Opening the data"):
        own, view = _first_view(job)
    is_public = bool(origin) or not server.is_local(address)
    audience = Audience.INVITED if token else Audience.ANYONE if is_public else Audience.LOCAL
    if audience is Audience.ANYONE:
        print(
            "Warning: anyone who can reach this server can see its data and kept studies, and use "
            "this computer's time. Add --token to admit only those who have the printed link.",
            file=sys.stderr,
        )
    folder = studies_folder() if keep else None
    server.serve(
        own.data if own else None,
        query=urlencode(view),
        address=address,
        port=port,
        origins=tuple(origin or ()),
        browser=browser,
        scheduler=scheduler,
        token=new_token() if token else None,
        ahead=ahead,
        shelf=Shelf(job.study, own, folder=folder, megabytes=keep_mb, audience=audience),
        upload_hours=upload_hours,
        announce=lambda url: print(f"Fieldcast is running at {url} (Ctrl+C stops it)", flush=True),
    )
    job.study = replace(job.study, checksums={})  # the pages have told of any change


serve = takes_study(*FOR_REPORTS, needs_data=False)(start_server)


def _first_view(job: Job) -> tuple["Opened | None", dict[str, str]]:
    """The data, unless the dashboard lists it anyway, and the link that it opens on."""
    from fieldcast.io.catalogue import DATA_SETS, DEFAULT_DATA_SET
    from fieldcast_dashboard.keeping.opened import Opened, for_browsing, for_its_run, warp_view
    from fieldcast_dashboard.spelling import view_of
    from fieldcast_dashboard.state import OWN_DATA

    is_set_up = job.study.path or job.study.asked or job.labels or job.colours
    if not job.study.source.is_given:
        if not is_set_up:
            return None, {}
        job.study = replace(job.study, source=replace(job.study.source, files=(DEFAULT_DATA_SET,)))
    study, source = job.study, job.study.source
    if study.is_pair:
        job.has_read(source.as_found())
        job.save()
        return None, {"data": OWN_DATA} | warp_view(study)
    data = job.open(for_browsing(study))
    if is_set_up:
        view = view_of(job.question(data, for_its_run(study)), study)
        return Opened.of(data), {"data": OWN_DATA} | view
    warn(data.archive().warnings)
    job.save()
    if source.files and source.files[0] in DATA_SETS and not source.options.drop_gross_errors:
        choices = {
            "data": source.files[0],
            "variable": source.options.variable,
            "lead": source.options.lead,
            "window": source.options.window,
            "systems": ";".join(source.systems),
        }
        return None, {name: str(value) for name, value in choices.items() if value}
    return Opened.of(data), {"data": OWN_DATA}
