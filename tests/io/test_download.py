import hashlib
import socket
import threading
import time
from email.utils import formatdate
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer, SimpleHTTPRequestHandler

import pytest

from fieldcast import FieldcastError, load
from fieldcast.io import retries
from fieldcast.io.catalogue import DATA_SETS, DataSet
from fieldcast.io.download import fetch
from fieldcast.io.published import RemoteFile
from fieldcast.support import progress
from fieldcast.support.errors import Cancelled

CONTENT = (
    b'"date" "name" "lon" "lat" "forecast" "obs"\n"1" "2000011200" " A" "-117" "48" "0.5" "1"\n'
)
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()
REAL_WAIT = retries.wait


@pytest.fixture
def server(tmp_path):
    (folder := tmp_path / "published").mkdir()
    (folder / "phase1temp.txt").write_bytes(CONTENT)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


@pytest.fixture
def publish(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def publish(address, checksum=CHECKSUM):
        file = RemoteFile("phase1temp.txt", f"{address}/phase1temp.txt", checksum)
        entry = DataSet(
            "local",
            "Local",
            "",
            builder="fieldcast.io.data_sets.washington:build_single",
            files=(file,),
        )
        monkeypatch.setitem(DATA_SETS, "local", entry)
        return entry

    return publish


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds between attempts, which are noted and not spent."""
    monkeypatch.setattr(retries, "wait", (waits := []).append)
    return waits


def reply(status, body=b"", **headers):
    lines = (f"{name.replace('_', '-')}: {value}\r\n" for name, value in headers.items())
    return f"HTTP/1.1 {status} Status\r\n{''.join(lines)}\r\n".encode() + body


WHOLE = reply(200, CONTENT, Content_Length=len(CONTENT))


@pytest.fixture
def replies(publish):
    """What a server of the data set will send, one entry for each request."""
    replies = []

    class Scripted(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(replies.pop(0))

    with HTTPServer(("127.0.0.1", 0), Scripted) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        publish(f"http://127.0.0.1:{httpd.server_port}")
        yield replies
        httpd.shutdown()


@pytest.fixture
def closed_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{bound.getsockname()[1]}"


def test_a_data_set_is_downloaded_on_first_use_and_only_then(server, publish, closed_port):
    entry, fractions = publish(server), []
    assert not entry.is_available
    with progress.watch(lambda fraction, _: fractions.append(fraction)):
        assert load("local").pair_counts.tolist() == [1]
    assert entry.is_available and fractions[-1] == 1
    publish(closed_port)
    assert (fetch("local") / "phase1temp.txt").read_bytes() == CONTENT


def test_a_wrong_checksum_leaves_no_file(server, publish):
    entry = publish(server, "0" * 64)
    with pytest.raises(FieldcastError, match="wrong checksum"):
        fetch("local")
    assert not list(entry.folder.iterdir())


def test_a_cancelled_download_leaves_no_file(server, publish):
    entry, cancel = publish(server), threading.Event()
    cancel.set()
    with pytest.raises(Cancelled), progress.watch(cancel=cancel):
        fetch("local")
    assert not list(entry.folder.iterdir())


def test_no_network_and_a_missing_file_say_how_to_go_on(server, publish, closed_port):
    publish(closed_port)
    with pytest.raises(FieldcastError, match=r"no connection.*or save http://127"):
        fetch("local")
    publish(f"{server}/moved")
    with pytest.raises(FieldcastError, match="answered 404"):
        fetch("local")


PASSING_FAULTS = {
    "too many requests": reply(429),
    "bad gateway": reply(502),
    "unreadable Retry-After": reply(503, Retry_After="soon"),
    "no answer": b"",
    "cut short": WHOLE[:-9],
    "cut short without a length": reply(200, CONTENT[:-9]),
    "cut within a chunk": reply(200, b"ff\r\n" + CONTENT, Transfer_Encoding="chunked"),
}


@pytest.mark.parametrize("fault", PASSING_FAULTS)
def test_a_passing_fault_is_tried_again_ever_later(replies, waits, fault):
    replies += [PASSING_FAULTS[fault]] * 3 + [WHOLE]
    assert [file.read_bytes() for file in fetch("local").iterdir()] == [CONTENT]
    assert waits == [0.5, 1, 2]


def test_the_server_says_how_long_to_wait(replies, waits):
    date = formatdate(time.time() + 40, usegmt=True)
    replies += [reply(429, Retry_After=7), reply(503, Retry_After=date), WHOLE]
    fetch("local")
    assert waits == [7, pytest.approx(40, abs=5)]


@pytest.mark.parametrize(
    ("status", "headers", "attempts"),
    [(404, {}, 1), (403, {"Retry_After": 1}, 1), (429, {"Retry_After": 3600}, 1), (500, {}, 5)],
)
def test_a_lasting_fault_is_given_up(replies, status, headers, attempts):
    replies += [reply(status, **headers)] * 9
    with pytest.raises(FieldcastError, match=f"answered {status}"):
        fetch("local")
    assert len(replies) == 9 - attempts


def test_a_wait_can_be_cancelled(replies, monkeypatch):
    monkeypatch.setattr(retries, "wait", REAL_WAIT)
    replies += [reply(429, Retry_After=50), WHOLE]
    cancel, start = threading.Event(), time.monotonic()
    with pytest.raises(Cancelled), progress.watch(lambda *_: cancel.set(), cancel):
        fetch("local")
    assert time.monotonic() - start < 25
    assert replies == [WHOLE]


def test_a_folder_that_cannot_be_written_is_named(server, publish, tmp_path):
    publish(server)
    (tmp_path / "data").touch()
    with pytest.raises(FieldcastError, match=r"cannot be written to.*FIELDCAST_DATA"):
        fetch("local")


def test_the_pinned_checksums_are_those_of_the_published_files(real_data):
    for entry in DATA_SETS.values():
        for file in entry.files:
            assert (
                hashlib.sha256((entry.folder / file.name).read_bytes()).hexdigest() == file.sha256
            )
