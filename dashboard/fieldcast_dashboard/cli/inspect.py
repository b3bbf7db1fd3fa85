"""`fieldcast inspect`."""

from fieldcast_dashboard.cli.console import AsJson, print_json, progress_bar
from fieldcast_dashboard.cli.job import Job
from fieldcast_dashboard.cli.study_flags import takes_study
from fieldcast_dashboard.wording import for_terminal


@takes_study()
def inspect(job: Job, as_json: AsJson = False) -> None:
    """Show what was read, and how."""
    from fieldcast.io.inspection import Inspection
    from fieldcast.studies.provenance import provenance

    with progress_bar("Reading"):
        inspection = Inspection((data := job.open()).archive())
        job.save()
    if as_json:
        print_json(inspection.as_dict() | {"provenance": provenance(data.source, {})})
        return
    notes = [("Note", for_terminal(text)) for text in inspection.archive.warnings]
    for heading, text in inspection.facts() + notes:
        # A name from a file must not be able to steer the terminal.
        print(f"{heading:<9}", "".join(c if c.isprintable() else "?" for c in text))
