"""Serve the dashboard."""

import contextlib
import errno
import ipaddress
import logging
import shlex
import signal
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Callable
from typing import TYPE_CHECKING, Any
from urllib.parse import urlparse

from tornado.ioloop import PeriodicCallback
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClosedError

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.support.errors import FieldcastError
from fieldcast.support.garbage import never_collected
from fieldcast_dashboard.serving.admission import browser_cookie, guard
from fieldcast_dashboard.serving.imports import import_everything, import_for_opening

if TYPE_CHECKING:
    from fieldcast_dashboard.keeping.shelf import Shelf
    from fieldcast_dashboard.state import Store

DEFAULT_PORT = 5006
LOOPBACK = "127.0.0.1"
_LARGEST_MESSAGE = 64 * 2**20
_SWEEP_MILLISECONDS = 5000
_FIRST_LOOK_SECONDS = 3.0  # by then the first map is painted

_making_window = threading.Lock()


def free_port(address: str, preferred: int) -> int:
    """The preferred port, or any free one if that is taken."""
    for port in (preferred, 0):
        try:
            family = socket.getaddrinfo(address, port)[0][0]
            with socket.create_server((address, port), family=family) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise FieldcastError(f"Cannot listen on {address}: {error.strerror}.") from error
    raise FieldcastError(f"No port is free on {address}.")


def is_local(address: str) -> bool:
    """Whether only this computer can reach a server that listens there."""
    try:
        found = socket.getaddrinfo(address, None)
    except OSError:
        return False
    return all(ipaddress.ip_address(one[4][0]).is_loopback for one in found)


def serve(
    own: Archive | Collection | None = None,
    *,
    query: str = "",
    address: str = LOOPBACK,
    port: int = DEFAULT_PORT,
    origins: tuple[str, ...] = (),
    browser: bool = True,
    scheduler: str | None = None,
    token: str | None = None,
    ahead: bool = True,
    shelf: "Shelf | None" = None,
    upload_hours: float = 2,
    announce: Callable[[str], None] = print,
) -> None:
    """Run until interrupted. `own` is listed beside the catalogue; `query` is the first view.

    With a `token`, only those who have the announced link are let in. With `ahead`, the pages that
    a visitor is likely to open next are computed while they look at one.
    """
    port = free_port(address, port)
    with never_collected():
        import_for_opening()
    import panel as pn
    from panel.io.resources import LOCAL_DIST

    from fieldcast.support.blas import single_threaded_blas
    from fieldcast_dashboard.keeping.desk import Desks
    from fieldcast_dashboard.keeping.shelf import Shelf
    from fieldcast_dashboard.serving import downloads, panel_queue, payloads
    from fieldcast_dashboard.state import OWN_DATA, Store
    from fieldcast_dashboard.window.app import Dashboard

    archives = {} if own is None else {OWN_DATA: Collection.of(own).for_display()}
    shelf, desks = shelf or Shelf(), Desks(upload_hours)
    panel_queue.deliver_every_message()
    pn.extension(notifications=False)
    pn.config.respect_explicit_sizing = True
    logging.getLogger("bokeh").setLevel(logging.ERROR)
    logging.getLogger("bokeh.server.views.ws").addFilter(_with_our_flag)
    for name in ("asyncio", "tornado.application"):
        logging.getLogger(name).addFilter(_is_not_from_closed_tab)

    def visit() -> Any:
        # Panel notes this only on writing the page, and until then turns to its CDN for style
        # sheets. A session that a late or renewed websocket opens never has its page written.
        pn.state.curdoc.template_variables["dist_url"] = LOCAL_DIST
        # Sessions may open on threads, and making a slider unlocks parameters of its whole class.
        with _making_window:
            made = Dashboard(
                archives=archives,
                default_query=query,
                scheduler=scheduler,
                ahead=ahead,
                shelf=shelf,
                desks=desks,
                browser=pn.state.cookies.get(browser_cookie(port), ""),
            )
        return made.shell.page

    everywhere = address in ("0.0.0.0", "::")
    written = f"[{address}]" if ":" in address else address
    host = "localhost" if everywhere else written
    names = {host, "localhost", LOOPBACK, *([socket.gethostname().lower()] if everywhere else [])}
    server = pn.serve(
        {"/": visit},
        address=address,
        port=port,
        title="Fieldcast",
        websocket_origin=[*(f"{name}:{port}" for name in names if "[" not in name), *origins],
        extra_patterns=[
            (downloads.ROUTE, downloads.DownloadHandler),
            (payloads.ROUTE, payloads.PayloadHandler),
        ],
        websocket_max_message_size=_LARGEST_MESSAGE,
        check_unused_sessions_milliseconds=2000,
        unused_session_lifetime_milliseconds=15_000,
        show=False,
        verbose=False,
        start=False,
    )
    guard(server._tornado, token, port)
    server.start()
    server.io_loop.add_callback(PeriodicCallback(desks.sweep, _SWEEP_MILLISECONDS).start)
    url = f"http://{host}:{port}/" + (f"?token={token}" if token else "")
    announce(url)
    if browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    if query:
        with never_collected():
            import_everything()  # while the browser starts; its request waits in the socket
    # Each answer to a browser must otherwise wait 5 ms, many times over, for a computing thread.
    sys.setswitchinterval(0.001)
    like = Store(archives=archives, shelf=shelf)
    for variant in (query, f"{query}&methods=raw"):
        threading.Thread(target=_warm_up, args=(variant, like), daemon=True).start()
    if threading.current_thread() is threading.main_thread():
        # A KeyboardInterrupt would be lost if it struck inside a finaliser.
        loop = server.io_loop.asyncio_loop
        for request in (signal.SIGINT, signal.SIGTERM):
            signal.signal(request, lambda *_: loop.call_soon_threadsafe(loop.stop))
    with single_threaded_blas:
        server.io_loop.start()


def _is_not_from_closed_tab(record: logging.LogRecord) -> bool:
    """A tab that closes while an update is on its way is no error."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, WebSocketClosedError | StreamClosedError)


def _with_our_flag(record: logging.LogRecord) -> bool:
    """Bokeh would name its own flag for an origin that it refuses."""
    if record.funcName == "check_origin" and isinstance(record.args, tuple):
        host = urlparse(str(record.args[0])).netloc.lower()
        record.msg = "Refused a page that was opened as %r. To allow that name, add --origin %s."
        record.args = host, shlex.quote(repr(host)[1:-1])
    return True


def _warm_up(query: str, like: "Store") -> None:
    """Draw a view while the browser starts; the visitor then finds its fits and geography ready."""
    from fieldcast_dashboard.rendering import Look
    from fieldcast_dashboard.views import Memory, View
    from fieldcast_dashboard.window.board import Sheet

    with contextlib.suppress(FieldcastError):
        view, memory = View.from_query(query, like)[0], Memory.empty()
        blocks = view.blocks(view.select(memory), memory)
        if view.store.methods:
            Sheet("", blocks[:1], Look()).drawn()
    time.sleep(_FIRST_LOOK_SECONDS)
    import_everything()
