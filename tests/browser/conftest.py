"""A real server and a real Chromium, shared by the browser tests."""

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import Visitor, find_chromium, launch, running_server


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def browser():
    if find_chromium() is None:
        pytest.skip("no Chromium: install it, or set FIELDCAST_CHROMIUM to a Chrome or Chromium")
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    # Tests leave at once, so work done ahead for them would only slow the next.
    with running_server(tmp_path_factory.mktemp("server") / "log", "--no-ahead") as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Opens the dashboard as a new visitor. Any error or outside request fails the test."""
    visitors = []

    def open_dashboard(query="", **options):
        visitors.append(Visitor(browser, options.pop("url", server.url), **options))
        return visitors[-1].open(query)

    yield open_dashboard
    for visitor in visitors:
        visitor.close()
    assert [trouble for visitor in visitors for trouble in visitor.troubles] == []
    assert "Traceback" not in (log := server.new_output()), log
