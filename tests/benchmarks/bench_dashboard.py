"""From a start to the first map, and from a click to the repaint."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from fieldcast_dashboard.pages import GROUPS
from tests.benchmarks import released
from tests.benchmarks.timing import IS_QUICK
from tests.browser.driver import Visitor, find_chromium, launch, running_server

_STACK = (
    "numpy, scipy.linalg, scipy.optimize, scipy.spatial, pandas, xarray, numba, cartopy.crs, "
    "bokeh.models, panel, panel_material_ui, holoviews.plotting.bokeh, geoviews"
)
# Timed inside the page, so that the driver's own polling is no part of the figure.
_CLICK_TO_PAINT = """async ([target, status, board]) => {
    const host = status.getRootNode(), state = () => host.querySelector(".fc-status")?.dataset ?? {}
    const before = state().run, frame = () => new Promise(requestAnimationFrame)
    const start = performance.now()
    if (target.click) target.click()
    else document.dispatchEvent(new KeyboardEvent("keydown", {key: target}))
    while (state().run == before || state().state != "ready" || board.ariaBusy == "true") {
        if (performance.now() - start > 120000) throw new Error("the page never became ready")
        await frame()
    }
    await frame(); await frame()
    return (performance.now() - start) / 1000
}"""


def say(name, seconds, target=None):
    verdict = target and f"  target {target:g} s: {'met' if seconds <= target else 'MISSED'}"
    print(f"{name:<52}{seconds:7.2f} s{verdict or ''}", flush=True)


def timed(user, role=None, name=None):
    user.page.wait_for_timeout(1200)  # a person looks before clicking again
    target = user.page.get_by_role(role, name=name, exact=True).element_handle() if role else name
    marks = [user.page.locator(name).element_handle() for name in (".fc-status", ".fc-board")]
    return user.page.evaluate(_CLICK_TO_PAINT, [target, *marks])


def first_map(browser, **variables):
    """Seconds from the command to the page's request, its controls and its map, with no cache."""
    with tempfile.TemporaryDirectory() as cache:
        environment = released.environment(released.ROOT, cache) | variables
        started = time.perf_counter()
        with running_server(Path(cache, "log"), environment=environment) as server:
            user, times = Visitor(browser, server.url), [time.perf_counter()]
            user.page.goto(server.url)
            user.page.get_by_role("tab", name="Scores").wait_for()
            user.page.locator("#loader").wait_for(state="hidden")
            times.append(time.perf_counter())
            user.wait()
            times.append(time.perf_counter())
            user.close()
    return [moment - started for moment in times]


def bare_imports():
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", f"import os, {_STACK}; os._exit(0)"], check=True)
    return time.perf_counter() - started


def starts(browser):
    if not IS_QUICK:
        with tempfile.TemporaryDirectory() as empty:
            say(
                "First map, with nothing compiled",
                first_map(browser, NUMBA_CACHE_DIR=empty)[-1],
                30,
            )
    imports = min(bare_imports() for _ in range(2))
    asked, controls, seconds = min((first_map(browser) for _ in range(2)), key=lambda t: t[-1])
    say("The page and its controls, from the command", controls, 3)
    say("    from the request", controls - asked, 3)
    say("The bare imports", imports)
    say(f"First map, {seconds / imports:.1f}× those; target 2×", seconds, round(2 * imports, 2))


def clicks(browser, url):
    user = Visitor(browser, url).open("start=2004-02-01")
    steps = range(3 if IS_QUICK else 5)
    for name, button, target in (
        ("Another date", "Previous date", 1.5),
        ("A date seen before", "Next date", 0.5),
    ):
        say(name, statistics.median(timed(user, "button", button) for _ in steps), target)
    order = (*GROUPS[1 : 4 if IS_QUICK else None], GROUPS[0])
    for group in order:
        say(f"To {group}, the first time", timed(user, "tab", group))
    again = {group: [] for group in order}
    for group in order * (2 if IS_QUICK else 3):
        again[group].append(timed(user, "tab", group))
    for group in order:
        say(f"To {group}, already computed", statistics.median(again[group]), 0.3)
    user.page.get_by_role("button", name="Tours").click()
    with user.change():
        user.page.get_by_role("menuitem").first.click()
    user.page.wait_for_timeout(20_000)
    say(
        "The next scene, computed ahead",
        statistics.median(to_next_slide(user) for _ in range(4)),
        0.3,
    )
    user.close()


def to_next_slide(user):
    """Seconds from the key until the next title has been painted."""
    with user.change():
        return user.page.locator(".fc-board").evaluate(
            """async board => {
                const title = () => board.querySelector(".fc-shown h2")?.textContent
                const before = title(), start = performance.now()
                document.dispatchEvent(new KeyboardEvent("keydown", {key: "PageDown"}))
                do await new Promise(requestAnimationFrame); while (title() == before)
                await new Promise(requestAnimationFrame)
                return (performance.now() - start) / 1000
            }"""
        )


if __name__ == "__main__":
    if find_chromium() is None:
        print("NOT MEASURED: the dashboard's times need Chromium.")
        sys.exit()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with sync_playwright() as playwright:
            browser = launch(playwright)
            starts(browser)
            with running_server(log) as server:
                clicks(browser, server.url)
