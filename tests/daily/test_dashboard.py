"""The dashboard opens a growing study on its newest run."""

import pytest

from fieldcast.studies.keys import FOR_REPORTS
from fieldcast_dashboard.cli.serve import _first_view
from fieldcast_dashboard.cli.study_flags import job_from
from fieldcast_dashboard.keeping.shelf import Shelf
from fieldcast_dashboard.url import query_text
from tests.daily.growing import NEWEST, write_study
from tests.dashboard.window import Window


@pytest.mark.parametrize("asked", ["", 'run = "latest"\nleads = "all"'])
def test_it_opens_on_the_newest_run_and_says_that_it_is_unobserved(asked, tmp_path, monkeypatch):
    job = job_from({}, [str(write_study(tmp_path, f'methods = "emos-mean"\n{asked}'))], FOR_REPORTS)
    opened, view = _first_view(job)
    window = Window(monkeypatch, query_text(view), shelf=Shelf(job.study, opened), own=opened.data)
    selection = window.app._selection
    assert window.store.page == "fields" and selection.issued == NEWEST
    assert "2025-01-20 00:00 UTC has not been observed yet" in window.blocks["notices"].text
    assert "not observed yet" in selection.facts(dated=True)
    assert ("days old" in window.complaints) == bool(asked)
    window.app.shell.dates.step(-1)
    assert "observed yet" not in window.settle().blocks["notices"].text
