"""`fieldcast serve`."""

import sys
from typing import Annotated
from urllib.parse import urlencode

import typer

from fieldcast.io.source import DataSource
from fieldcast_dashboard.cli.console import Scheduler, progress_bar, warn

NO_DATA = DataSource()


def serve(
    data: DataSource = NO_DATA,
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
    scheduler: Scheduler = None,
    ahead: Annotated[
        bool, typer.Option(help="Compute the likely next pages while one is on show.")
    ] = True,
) -> None:
    """Serve the dashboard, on DATA if it is given."""
    from fieldcast.io.catalogue import DATA_SETS
    from fieldcast_dashboard.serving import server
    from fieldcast_dashboard.serving.admission import new_token
    from fieldcast_dashboard.state import OWN_DATA

    own, view = None, {}
    if data.is_given:
        with progress_bar("Opening the data"):
            own = data.open()
            warn(own.archive().warnings)
        view = {"data": OWN_DATA}
        if data.files and data.files[0] in DATA_SETS and not data.options.drop_gross_errors:
            choices = {
                "data": data.files[0],
                "variable": data.options.variable,
                "lead": data.options.lead,
                "window": data.options.window,
                "systems": ";".join(data.systems),
            }
            own, view = None, {name: str(value) for name, value in choices.items() if value}
    if not token and (origin or not server.is_local(address)):
        print(
            "Warning: anyone who can reach this server can see its data and use this computer's "
            "time. Add --token to admit only those who have the printed link.",
            file=sys.stderr,
        )
    server.serve(
        own,
        query=urlencode(view),
        address=address,
        port=port,
        origins=tuple(origin or ()),
        browser=browser,
        scheduler=scheduler,
        token=new_token() if token else None,
        ahead=ahead,
        announce=lambda url: print(f"Fieldcast is running at {url} (Ctrl+C stops it)", flush=True),
    )
