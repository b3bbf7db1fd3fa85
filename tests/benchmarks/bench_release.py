"""The default comparison and the dashboard's long waits, on the release's code and on today's."""

import asyncio
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from playwright.sync_api import sync_playwright

from tests.benchmarks import released
from tests.benchmarks.timing import IS_QUICK, report_limit, report_ratio
from tests.browser.driver import Visitor, find_chromium, launch, running_server
from tests.browser.sockets import SocketVisitor

TREES = released.TREE, released.ROOT
_SWEPT_SECONDS = 21  # after which the server has noticed that a visitor left


@contextmanager
def serving(tree, cache, *flags):
    environment = released.environment(tree, cache)
    with running_server(Path(cache, "log"), *flags, environment=environment) as server:
        yield server


def comparison():
    words = "pacific-northwest", "--threshold", "0"
    for tree in TREES:  # compiles the kernels
        released.verify(tree, *words, "--from", "2004-02-27")
    then, now = (released.verify(tree, *words) for tree in TREES)
    report_ratio("The default comparison, with every score", now.seconds, then.seconds, target=1.5)
    for name, own in now.result["methods"].items():
        old = then.result["methods"][name]
        changes = (f"{k} {own[k] / old[k] - 1:+z.2%}" for k in ("crps", "energy_score"))
        print(f"    {name}: {', '.join(changes)}")


def first_scores(browser, tree):
    """From the click, on a new server: with an empty cache on disk, and then with a full one."""
    with TemporaryDirectory() as cache:
        for _ in range(2):
            with serving(tree, cache) as server:
                user = Visitor(browser, server.url).open()
                started = time.perf_counter()
                user.tab("Scores")
                yield time.perf_counter() - started
                user.close()


async def visit(server, query, *mark):
    user = await SocketVisitor().open(server.url, query)
    await user.read_until(*mark)
    return user


async def warp_verdict(server):
    """From the first warp's end to a verdict."""
    user = await visit(server, "page=warp", "decoys")
    started = time.perf_counter()
    await user.read_until("beats chance")
    return time.perf_counter() - started


async def crowd(server, *, until_swept):
    (await visit(server, "")).close()
    await asyncio.sleep(4)
    started = time.perf_counter()
    users = await asyncio.gather(*(visit(server, f"date=2004-01-{k:02d}") for k in range(1, 21)))
    seconds = time.perf_counter() - started
    for user in users:
        user.close()
    await asyncio.sleep(_SWEPT_SECONDS * until_swept)
    return seconds, psutil.Process(server.process.pid).memory_info().rss / 1e6


def on_new_server(tree, task, **options):
    with TemporaryDirectory() as cache, serving(tree, cache) as server:
        return asyncio.run(task(server, **options))


def main():
    print(f"Today's code against commit {released.COMMIT}", flush=True)
    comparison()
    if find_chromium() is None:
        print("NOT MEASURED: the first Scores view needs Chromium.")
    else:
        with sync_playwright() as playwright:
            browser = launch(playwright)
            (then, warm_then), (now, warm) = (list(first_scores(browser, tree)) for tree in TREES)
        report_ratio("The first Scores view", now, then, target=3)
        report_limit(f"    with a warm disk cache ({warm_then:.1f} s then)", warm, " s", 3)
    if IS_QUICK:
        return
    for tree in TREES:  # compiles the kernels
        on_new_server(tree, warp_verdict)
    then, now = (on_new_server(tree, warp_verdict) for tree in TREES)
    report_ratio("The warp's verdict", now, then, target=2)
    (then, _), (now, kept) = (on_new_server(t, crowd, until_swept=t == TREES[1]) for t in TREES)
    report_ratio("Twenty visitors at once, on twenty dates", now, then, target=2)
    report_limit("    the server's memory after they leave", kept, " MB", 1000)


if __name__ == "__main__" and released.export():
    main()
