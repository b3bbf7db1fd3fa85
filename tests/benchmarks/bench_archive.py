"""An archive of the size of EUPPBench: raw scores beside NumPy, and `auto` beside the release."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

from tests.benchmarks import large_archive, released
from tests.benchmarks.timing import report_limit, report_ratio, run_command
from tests.browser.driver import Visitor, find_chromium, launch, running_server

ALL_LEADS = "--methods", "raw", "--scores", "crps", "--leads"


def raw(forecasts, observed, layout):
    script = Path(__file__).with_name("plain_crps.py")
    plain, ours = (
        min((run() for _ in range(2)), key=lambda timing: timing.seconds)
        for run in (
            lambda: run_command(sys.executable, script, forecasts, observed),
            lambda: released.verify(released.ROOT, forecasts, "--obs", observed, *ALL_LEADS, "all"),
        )
    )
    scores = [lead["methods"]["raw"]["crps"] for lead in ours.result["leads"].values()]
    np.testing.assert_allclose(scores, np.array(plain.result.split(), float), rtol=1e-4)
    print(
        f"Stored {layout}: raw CRPS in {ours.seconds:.1f} s, and by NumPy in {plain.seconds:.1f} s"
    )
    report_limit("    its time against NumPy's", ours.seconds / plain.seconds, "×", 2)
    report_limit("    its memory at 20 leads", ours.peak_mb, " MB", 1000)
    few = released.verify(released.ROOT, forecasts, "--obs", observed, *ALL_LEADS, "6h,12h,18h,24h")
    report_limit("    that against 4 leads", ours.peak_mb / few.peak_mb, "×", 1.25)


def auto(forecasts, observed):
    words = forecasts, "--obs", observed, "--methods", "auto", "--lead", "48h"
    for tree in (released.TREE, released.ROOT):  # compiles the kernels
        released.verify(tree, *words, "--from", "2019-01-01")
    then, now = (released.verify(tree, *words) for tree in (released.TREE, released.ROOT))
    report_ratio("auto at one lead, with every score", now.seconds, then.seconds, target=3)
    old, new = (timing.result["methods"]["auto"]["crps"] for timing in (then, now))
    report_limit("    the change in its CRPS", 100 * (new / old - 1), "%", 0.5)
    print(f"    {now.peak_mb:.0f} MB with its worker, against {then.peak_mb:.0f} MB")


def first_curve(forecasts, observed):
    with (
        sync_playwright() as playwright,
        running_server(forecasts.with_name("log"), forecasts, "--obs", observed) as server,
    ):
        user = Visitor(launch(playwright), server.url).open()
        user.page.get_by_role("tab", name="Scores").click()
        user.page.get_by_role("button", name="By lead", exact=True).click()
        started = time.perf_counter()
        user.card("CRPS by lead").locator("canvas").first.wait_for()
        report_limit("By lead shows its first figure", time.perf_counter() - started, " s", 5)


if __name__ == "__main__":
    for layout in reversed(large_archive.LAYOUTS):
        with TemporaryDirectory() as folder:
            files = large_archive.write(Path(folder), layout)
            raw(*files, layout)
            if layout == "by run" and released.export():
                auto(*files)
            if layout == "by run" and find_chromium():
                first_curve(*files)
