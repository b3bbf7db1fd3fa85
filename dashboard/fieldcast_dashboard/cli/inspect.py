"""`fieldcast inspect`."""

from fieldcast.io.source import DataSource
from fieldcast_dashboard.cli.console import AsJson, print_json, progress_bar
from fieldcast_dashboard.wording import for_terminal


def inspect(data: DataSource, as_json: AsJson = False) -> None:
    """Show what was read, and how."""
    from fieldcast.io.inspection import Inspection

    with progress_bar("Reading"):
        inspection = Inspection(data.open().archive())
    if as_json:
        print_json(inspection.as_dict())
        return
    notes = [("Note", for_terminal(text)) for text in inspection.archive.warnings]
    for heading, text in inspection.facts() + notes:
        # A name from a file must not be able to steer the terminal.
        print(f"{heading:<9}", "".join(c if c.isprintable() else "?" for c in text))
