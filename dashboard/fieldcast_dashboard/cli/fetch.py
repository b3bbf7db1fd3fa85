"""`fieldcast fetch`."""

from typing import Annotated

import typer

from fieldcast.io.catalogue import DATA_SETS, DataSet
from fieldcast_dashboard.cli.console import AsJson, print_json, print_table, progress_bar

Name = Annotated[str | None, typer.Argument(help="A data set; leave it out to list them all.")]


def fetch(name: Name = None, as_json: AsJson = False) -> None:
    """Download a public data set once, and print its folder."""
    if name is None:
        _list_data_sets(as_json)
        return
    from fieldcast.io import download

    with progress_bar(f"Downloading {name}"):
        folder = download.fetch(name)
    entry = DATA_SETS[name]
    if as_json:
        files = [file.name for file in entry.files]
        print_json({"name": name, "folder": str(folder), "files": files, "credit": entry.credit})
    else:
        print(folder)


def _list_data_sets(as_json: bool) -> None:
    if as_json:
        print_json({name: {"title": e.title, "state": _state(e)} for name, e in DATA_SETS.items()})
    else:
        rows = ((name, entry.title, _state(entry)) for name, entry in DATA_SETS.items())
        print_table(("Name", "Data set", "State"), rows, numbers=False)


def _state(entry: DataSet) -> str:
    if entry.simulated:
        return "built in"
    return "downloaded" if entry.is_available else f"{entry.megabytes:g} MB to download"
