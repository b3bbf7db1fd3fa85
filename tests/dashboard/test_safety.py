"""A server on a shared machine: who is let in, and what one visitor can take from the others."""

import asyncio
import errno
import gc
import json
import re
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect
from typer.testing import CliRunner

import fieldcast as fc
from fieldcast.support import caching, progress
from fieldcast.support.errors import TooLong
from fieldcast_dashboard.cli import app
from fieldcast_dashboard.serving import server, turns, uploads
from tests import synthetic
from tests.browser.driver import running_server

ROUTES = ("", "static/js/bokeh.min.js", "payload/0a", "download/a.csv", "ws", "metadata", "nowhere")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("guarded") / "log"


@pytest.fixture(scope="module")
def guarded(log):
    with running_server(log, "--token") as running:
        yield running.url.split("?")


def status(url, **headers):
    try:
        with urlopen(Request(url, headers=headers)) as response:
            return response.status
    except HTTPError as error:
        return error.code


@pytest.mark.parametrize("route", ROUTES)
def test_without_the_token_every_route_is_closed(guarded, route):
    root, _ = guarded
    assert status(root + route) == status(f"{root}{route}?token=wrong") == 403


def test_the_link_admits_and_leaves_a_cookie_and_no_other_site_may_frame_or_connect(guarded, log):
    root, token = guarded
    with urlopen(f"{root}?{token}") as response:
        headers, page = response.headers, response.read().decode()
    assert headers["Content-Security-Policy"] == "frame-ancestors 'self'"
    cookie = headers["Set-Cookie"].partition(";")[0]
    assert status(root + ROUTES[1], Cookie=cookie) == 200
    session = re.search(r'"token":\s*"([^"]+)"', page)[1]

    async def connect(**headers):
        request = HTTPRequest(f"ws{root[4:]}ws", headers=headers)
        (await websocket_connect(request, subprotocols=["bokeh", session])).close()

    def attempt(**headers):
        # On a thread of its own, since the browser tests may have left an event loop on this one.
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(asyncio.run, connect(**headers)).exception()

    assert attempt(Origin=root[:-1], Cookie=cookie) is None
    assert attempt(Origin="http://elsewhere.invalid", Cookie=cookie).code == 403
    assert "add --origin elsewhere.invalid." in log.read_text() and "allow-" not in log.read_text()
    assert attempt(Origin=root[:-1]).code == 403


@pytest.mark.parametrize(
    ("flags", "warns"),
    [("", False), ("--address 0.0.0.0", True), ("--address 0.0.0.0 --token", False)],
)
def test_serving_beyond_this_computer_without_a_token_is_warned_of(flags, warns, monkeypatch):
    monkeypatch.setattr(server, "serve", lambda *_, **__: None)
    assert ("--token" in CliRunner().invoke(app, f"serve {flags}").stderr) == warns


def test_an_upload_is_cut_off_as_it_arrives(monkeypatch):
    monkeypatch.setattr(uploads, "LARGEST_UPLOAD", 2500)
    picker, replies = uploads.LimitedFileInput(), []
    monkeypatch.setattr(type(picker), "_send_msg", lambda _self, reply: replies.append(reply))

    def send(chunks):
        for number in range(1, chunks + 1):
            about = {"name": "a.nc", "mime_type": "application/x-netcdf", "total_chunks": chunks}
            picker._handle_msg(
                {"status": "upload_event", "chunk": number, "data": bytes(1000), **about}
            )
            assert sum(len(f["chunks"]) for f in picker._file_buffer.values()) <= 2
        picker._handle_msg({"status": "finished"})

    send(9)
    assert picker.value is None and "The limit is" in replies[-1]["error"]
    send(2)
    assert picker.value == bytes(2000)


def test_the_fits_of_a_visit_go_with_it():
    archive, others = synthetic.archive(12), synthetic.archive(13)
    method = fc.method("spatial-bma")
    fit = lambda data: method.fit(data.training(data.times[-1]))  # noqa: E731
    with caching.on_behalf_of(visit := object()):
        own = fit(archive)
    theirs, margin = fit(others), weakref.ref(own.margin)
    del own
    caching.forget(visit)
    gc.collect()
    assert margin() is None and fit(others) is theirs


def test_work_that_would_take_minutes_stops_with_an_estimate(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock[0]))

    def work(steps):
        with (
            progress.watch(),
            progress.supervised(seconds=120, pause=lambda: None),
            progress.watch(),
        ):
            for done in range(1, steps + 1):
                clock[0] += 30 if done == 1 else 1  # the first step compiles
                progress.report(done / steps)

    work(100)
    with pytest.raises(TooLong) as stopped:
        work(1000)
    assert stopped.value.seconds == pytest.approx(995)


def test_long_jobs_are_capped_and_all_get_their_turn(monkeypatch):
    monkeypatch.setattr(turns, "FREE_SECONDS", -1)
    monkeypatch.setattr(turns, "TURN_SECONDS", -1)
    queue, running, seen = turns.Turns(2), set(), []

    def job(name):
        turn = turns.Turn(threading.Event(), queue)
        for _ in range(5):
            turn.pause()
            running.add(name)
            time.sleep(0.01)
            seen.append((name, len(running)))
            running.discard(name)
        turn.end()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(job, range(6)))
    assert len(seen) == 30 and max(at_once for _, at_once in seen) <= 2


_ON_A_FULL_DISK = """
import resource, signal, sys
from fieldcast_dashboard.cli import main
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
main()
"""


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CACHE", str(tmp_path / "cache"))
    (earlier := tmp_path / "fields.nc").write_text("earlier work")
    right = fc.backtest(fc.load("pacific-northwest"), "raw", start="2004-02-28", cache=False)

    def run(line):
        command = [sys.executable, "-B", "-c", _ON_A_FULL_DISK, *line.split()]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    verified = run("verify pacific-northwest --methods raw --from 2004-02-28 --json")
    assert json.loads(verified.stdout)["methods"]["raw"]["crps"] == right.scores["crps"].item()
    written = run("forecast pacific-northwest --method raw -o fields.nc")
    assert written.returncode == 2 and "Cannot write 'fields.nc'" in written.stderr
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [earlier]
    assert earlier.read_text() == "earlier work"


def test_an_upload_that_cannot_be_stored_says_so(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(fc.FieldcastError, match="No space left"):
        uploads.PrivateCopy({"a.csv": b"1"})
