"""Fixtures for every test, and the rule that CI skips nothing."""

import json
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from fieldcast.backtesting import SCORES
from fieldcast.methods import DEPENDENCES, MARGINS
from fieldcast.support.files import data_folder
from fieldcast_dashboard import cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FIELDCAST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"FIELDCAST_NO_SKIPS is set, but this test was skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _private_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FIELDCAST_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("FIELDCAST_CONFIG", str(tmp_path_factory.mktemp("config")))
        # No test may reach the providers of live data, not even by mistake.
        for name in ("FIELDCAST_LIVE_CATALOGUE", "FIELDCAST_LIVE_REPORTS"):
            patch.setenv(name, "no-stand-in:")
        yield


@pytest.fixture(autouse=True)
def _nothing_stays_registered():
    tables = MARGINS, DEPENDENCES, SCORES
    before = [dict(table) for table in tables]
    yield
    for table, entries in zip(tables, before, strict=True):
        table.clear()
        table.update(entries)


@pytest.fixture(scope="session")
def real_data() -> Path:
    """The folder of real data sets, one subfolder each."""
    folder = data_folder()
    if not all((folder / name).is_dir() for name in ("uwme-2004", "formats")):
        pytest.skip("no real data: set FIELDCAST_DATA to the folder of test data sets")
    return folder


@pytest.fixture(scope="session")
def reference():
    """Reads results of established packages, by name, from the folder beside the data."""
    folder = data_folder().parent / "reference"
    if not folder.is_dir():
        pytest.skip("no reference values: they are looked for in FIELDCAST_DATA/../reference")
    return lambda name: json.loads((folder / f"{name}.json").read_text())


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs a command line, and returns its exit status, output and error output."""

    def command(line):
        monkeypatch.setattr(
            sys, "argv", ["fieldcast", *map(str, line.split() if isinstance(line, str) else line)]
        )
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return command
