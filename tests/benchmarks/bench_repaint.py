"""Another date on the Fields page, here and in the checkout that $FIELDCAST_BASELINE names.

The two take turns in one browser, so that a busy machine slows both alike.
"""

import os
import statistics
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from tests.benchmarks.bench_dashboard import timed
from tests.browser.driver import Visitor, launch, running_server

ROOTS = ("core", "dashboard", "assets", "sample_data")
VIEW = "data=pacific-northwest&methods=raw;bias-corrected&date=2004-02-29"
DATES = 7


def step(user, server, browser):
    """Seconds from the click to the paint, and the CPU seconds of the server and the browser."""

    def used():
        processes = browser.send("SystemInfo.getProcessInfo")["processInfo"]
        own = sum(psutil.Process(server.process.pid).cpu_times()[:2])
        return own, sum(process["cpuTime"] for process in processes)

    before, seconds = used(), timed(user, "button", "Previous date")
    return seconds, *(late - early for early, late in zip(before, used(), strict=True))


def compare(browser, versions):
    """`versions` maps a name to a visitor and their server."""
    session, rows = browser.new_browser_cdp_session(), {name: [] for name in versions}
    for _ in range(DATES):
        for name, (user, server) in versions.items():
            rows[name].append(step(user, server, session))
    for name, steps in rows.items():
        paint, server, client = map(statistics.median, zip(*steps, strict=True))
        print(
            f"{name}: {paint:.2f} s to paint; CPU {server:.2f} s serving, {client:.2f} s browsing"
        )


if __name__ == "__main__":
    environments = {"This checkout": {}}
    if baseline := os.environ.get("FIELDCAST_BASELINE"):
        path = os.pathsep.join(str(Path(baseline, root)) for root in ROOTS)
        environments["Baseline"] = {"PYTHONPATH": path}
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as playwright,
        ExitStack() as stack,
    ):
        browser, versions = launch(playwright), {}
        for name, environment in environments.items():
            server = stack.enter_context(
                running_server(Path(folder, name), environment=environment)
            )
            versions[name] = Visitor(browser, server.url).open(VIEW), server
        compare(browser, versions)
