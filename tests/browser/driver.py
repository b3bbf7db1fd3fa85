"""Drive the dashboard as a user does; for tests, benchmarks and screenshots."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from pathlib import Path

# In milliseconds; only ever reached when something is wrong.
TIMEOUT = 1000 * int(os.environ.get("FIELDCAST_TEST_TIMEOUT", 120))

_CONTROLS = {
    "button", "checkbox", "combobox", "DisclosureTriangle", "link", "listbox", "menuitem", "option",
    "radio", "searchbox", "slider", "spinbutton", "switch", "tab", "textbox",
}  # fmt: skip


def find_chromium():
    names = os.environ.get("FIELDCAST_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


def launch(playwright):
    # No name resolves, so an outside request is noted by `Visitor` but goes nowhere.
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    return playwright.chromium.launch(
        executable_path=find_chromium(), args=["--disable-gpu", "--no-proxy-server", offline]
    )


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    log: Path
    _read: int = 0

    def new_output(self):
        text = self.log.read_text()
        new, self._read = text[self._read :], len(text)
        return new


@contextmanager
def running_server(log, *arguments, environment=None, program=("-m", "fieldcast_dashboard")):
    command = [
        sys.executable,
        *program,
        "serve",
        "--no-browser",
        "--port",
        "0",
        *arguments,
    ]
    # On a busy host, ordinary work must not stop to ask whether to go on.
    environment = {"FIELDCAST_PATIENCE": "1500"} | (environment or {})
    with log.open("w") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=output, env=os.environ | environment
        )
    try:
        deadline = time.monotonic() + TIMEOUT / 1000
        while not (address := re.search(r"running at (\S+) ", log.read_text())):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        yield Server(address[1], process, log)
    finally:
        process.terminate()
        try:
            process.wait(TIMEOUT / 1000)
        finally:
            process.kill()


class Visitor:
    def __init__(self, browser, url, *, size=(1280, 720)):
        self.url, self.troubles = url, []
        self._context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self._context.on("request", self._note_outside)
        self._watch(self._context.new_page())

    def _watch(self, page):
        self.page = page
        page.set_default_timeout(TIMEOUT)
        page.on("console", lambda m: m.type == "error" and self.troubles.append(m.text))
        page.on("pageerror", lambda error: self.troubles.append(error.stack or str(error)))

    def _note_outside(self, request):
        if not request.url.startswith((self.url, "file:", "blob:", "data:")):
            self.troubles.append(f"outside request: {request.url}")

    def new_tab(self):
        """Another tab of the same browser."""
        other = copy(self)
        other._watch(self._context.new_page())
        return other

    def close(self):
        self._context.close()

    def open(self, query=""):
        assert self.page.goto(f"{self.url}?{query}" if query else self.url).ok
        self.page.locator("#loader").wait_for(state="hidden")
        self.wait()
        return self

    def reload(self):
        return self.open(self.page.url.partition("?")[2])

    def wait(self, after=0):
        """Until a computation later than number `after` has ended, and is painted."""
        self.page.locator(f'.fc-status[data-state="ready"]:not([data-run="{after}"])').wait_for(
            state="attached"
        )
        self.page.locator('.fc-board[aria-busy="false"]').wait_for(state="attached")
        self.page.evaluate(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )

    @contextmanager
    def change(self):
        """Wrap an action that makes the page compute again; this waits for the result."""
        run = self.page.locator(".fc-status").get_attribute("data-run")
        yield
        self.wait(run)

    def go(self, query):
        """Open another view without loading the page again, as Back and Forward do."""
        with self.change():
            self.page.evaluate(
                """query => {
                    history.pushState(null, "", `?${query}`)
                    dispatchEvent(new PopStateEvent("popstate"))
                }""",
                query,
            )

    def back(self):
        with self.change():
            self.page.evaluate("history.back()")

    def unnamed_controls(self):
        """The markup of each control to which Chromium gives no accessible name."""
        session = self._context.new_cdp_session(self.page)
        unnamed = [
            session.send("DOM.getOuterHTML", {"backendNodeId": node["backendDOMNodeId"]})
            for node in session.send("Accessibility.getFullAXTree")["nodes"]
            if not node["ignored"]
            and node["role"]["value"] in _CONTROLS
            and not re.search(r"\w", node.get("name", {}).get("value", ""))
        ]
        session.detach()
        return [found["outerHTML"][:400] for found in unnamed]

    def tab(self, name):
        with self.change():
            self.page.get_by_role("tab", name=name, exact=True).click()

    def press(self, name):
        with self.change():
            self.page.get_by_role("button", name=name, exact=True).click()

    def choose(self, label, option):
        self.field(label).get_by_role("combobox").click()
        with self.change():
            self.page.get_by_role("listbox").get_by_text(option, exact=True).click()

    def field(self, label):
        return self.page.locator(
            ".MuiFormControl-root:visible", has=self.page.locator(f'label:text-is("{label}")')
        ).first

    def card(self, title):
        """The card whose heading holds this text."""
        return self.page.locator(
            ".fc-shown .fc-card", has=self.page.locator(".fc-heading", has_text=title)
        ).first

    def click_map(self, title, x=0.5, y=0.45):
        """Click at fractions of a map's width and height."""
        canvas = self.card(title).locator(".bk-events")
        box = canvas.bounding_box()
        canvas.click(position={"x": x * box["width"], "y": y * box["height"]})

    def figures(self, script):
        """A function's result for each Bokeh figure on show."""
        return self.page.locator(".fc-shown .fc-plot").evaluate_all(
            f"""holders => [...Bokeh.index].filter(view => holders.includes(view.el?.parentNode))
                .sort((a, b) => holders.indexOf(a.el.parentNode) - holders.indexOf(b.el.parentNode))
                .map(view => view.model).map({script})"""
        )

    def texts(self, selector):
        return self.page.locator(selector).filter(visible=True).all_inner_texts()

    @property
    def headings(self):
        return self.texts(".fc-heading h3")

    @property
    def errors(self):
        return self.texts(".fc-error")

    def screenshot(self, path):
        self.page.wait_for_timeout(600)
        self.page.screenshot(path=path)
