"""The warp's speed, and its accuracy on the Inter-Comparison Project's cases."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.fields import read_field
from fieldcast.warp import FieldPair, mesh, warp_field, warp_pair
from fieldcast_data import warp_cases
from tests.benchmarks.timing import measure, report
from tests.browser.driver import Visitor, find_chromium, launch, running_server


def describe(name, result):
    part, unit = result.affine, result.pair.geometry.unit
    print(
        f"{name:<14}RMSE {result.before.rmse:6.3f} to {result.after.rmse:5.3f}, correlation "
        f"{result.before.correlation:5.2f} to {result.after.correlation:.2f}, kept "
        f"{result.mass_ratio:4.0%}, least Jacobian {result.min_jacobian:.2f}, shift "
        f"({part.east:z.2f}, {part.north:z.2f}) {unit}, turn {part.rotation:z.1f}°"
    )


def seconds_to_first_grid(pair):
    mesh._meshes.clear()
    started, steps = time.perf_counter(), []
    warp_pair(pair, on_step=lambda _step: steps.append(time.perf_counter()))
    return steps[0] - started


def longest_stall(task):
    """The longest that another Python thread has to wait while `task` runs."""
    with ThreadPoolExecutor(1) as pool:
        running, ticks = pool.submit(task), [time.perf_counter()]
        while not running.done():
            time.sleep(0.002)
            ticks.append(time.perf_counter())
    return np.diff(ticks).max()


# Timed inside the page, since the driver looks only every half second.
_CLICK_TO_GRID = """async ([option, board]) => {
    const frame = () => new Promise(requestAnimationFrame), start = performance.now()
    option.click()
    while (!board.querySelector(".fc-shown").textContent.includes("Warping…")) {
        if (performance.now() - start > 60000) throw new Error("no grid was shown")
        await frame()
    }
    await frame(); await frame()
    return (performance.now() - start) / 1000
}"""


def on_screen():
    """From choosing a 601 × 501 case in a running dashboard to its first grid, and to its end."""
    if find_chromium() is None:
        print("The times on screen are left out: there is no Chromium.")
        return
    with (
        TemporaryDirectory() as folder,
        running_server(Path(folder, "log")) as server,
        sync_playwright() as playwright,
    ):
        visitor = Visitor(launch(playwright), server.url).open("page=warp")
        visitor.field("Case").get_by_role("combobox").click()
        option = visitor.page.get_by_text("Ellipse, wrong aspect")
        handles = [option.element_handle(), visitor.page.locator(".fc-board").element_handle()]
        with visitor.change():
            started = time.perf_counter()
            first = visitor.page.evaluate(_CLICK_TO_GRID, handles)
        print(f"First grid on screen after {first:.2f} s; target 1 s: {verdict(first <= 1)}")
        print(f"Whole page on screen after {time.perf_counter() - started:.2f} s")


def verdict(met):
    return "met" if met else "MISSED"


def real_pair(forecast, observed):
    ours = measure(lambda: warp_field(forecast, observed))
    report("Warp of the real ICP pair, 601 × 501", ours, target=5)
    print(f"Peak memory at most 1000 MB: {verdict(ours.peak_mb <= 1000)}")
    first = seconds_to_first_grid(FieldPair.of(forecast, observed))
    print(f"First bent grid computed after {first:.2f} s; target 1 s: {verdict(first <= 1)}")
    stall = longest_stall(lambda: warp_field(forecast, observed))
    print(f"Longest stall of another thread: {stall:.3f} s")


def main():
    sequence = warp_cases.storm_sequence()
    report("Space-time warp, 5 × 300 × 250", measure(lambda: warp_field(*sequence), repeat=1))
    truth = warp_cases.geometric("geom000").values
    for name in list(warp_cases.GEOMETRIC)[1:]:
        describe(name, warp_field(warp_cases.geometric(name).values, truth))
    on_screen()
    if not DATA_SETS["icp"].is_available:
        print("The real cases are left out: run `fieldcast fetch icp`.")
        return

    def icp(name):
        return read_field(DATA_SETS["icp"].folder / f"{name}.rda").values

    for name in ("pert001", "pert002", "pert003"):
        describe(name, warp_field(icp(name), icp("pert000")))
    for name in ("wrf4ncar0531", "wrf4ncep0531", "wrf2caps0531"):
        describe(name, warp_field(icp(name), icp("obs0601")))
    real_pair(icp("wrf4ncar0531"), icp("obs0601"))


if __name__ == "__main__":
    main()
