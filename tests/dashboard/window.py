"""One visitor's whole window without a browser. Work waits until `settle`, as on a busy server."""

from dataclasses import replace
from urllib.parse import parse_qsl

import panel as pn
from panel.util import edit_readonly

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.keeping.attempt import attempt
from fieldcast_dashboard.keeping.upload import OBS, SYSTEM, Upload
from fieldcast_dashboard.window.app import Dashboard


class WaitingWorker:
    job = None

    def start(self, job, *, on_error, **_options):
        self.job = job, on_error

    def cancel(self):
        self.job = None

    def later(self, action):
        action()

    def run(self):
        running = job, on_error = self.job
        try:
            job(lambda action: self.job is running and action())
        except FieldcastError as error:
            if self.job is running:
                on_error(error)
        if self.job is running:
            self.job = None


class Window:
    def __init__(self, monkeypatch, query, *, shelf=None, desks=None, browser="", **archives):
        self._worker = WaitingWorker()
        monkeypatch.setattr("fieldcast_dashboard.window.app.Worker", lambda **_: self._worker)
        for module in ("presenter", "scene_list", "deck_writer"):
            monkeypatch.setattr(f"fieldcast_dashboard.presenting.{module}.Worker", WaitingWorker)
        # Drawing the figures would take most of the time.
        monkeypatch.setattr("fieldcast_dashboard.window.board.Sheet.drawn", lambda s, *_: s)
        monkeypatch.setattr(pn.state, "on_session_destroyed", lambda _callback: None)
        self.app = Dashboard(
            archives=archives,
            default_query=query,
            scheduler="serial",
            ahead=False,
            shelf=shelf,
            desks=desks,
            browser=browser,
        )
        self.store, self.sidebar = self.app._store, self.app.shell.sidebar
        self.settle()

    def settle(self):
        while self._worker.job:
            self._worker.run()
        return self

    @property
    def choices(self):
        return dict(parse_qsl(self.app._bridge.query))

    @property
    def blocks(self):
        return {block.key: block for block in self.app._board._sheet.blocks}

    @property
    def slide(self):
        return self.app._board._sheet.stage.slide

    @property
    def complaints(self):
        notes = (
            b.text for b in self.blocks.values() if getattr(b, "tone", "") in ("warning", "error")
        )
        on_slide = self.slide.warnings if self.app._board._sheet.stage else ()
        return "".join([self.app.shell._notices.object, *notes, *on_slide])


def find(layout, label):
    """The first widget whose label or description starts so."""
    return next(
        widget
        for widget in layout.select(pn.widgets.WidgetBase)
        if (widget.label or getattr(widget, "description", "") or "").startswith(label)
    )


def release(slider, value):
    """Like the browser, this reports only what differs from the model's state."""
    with edit_readonly(slider):
        slider.value = value
        if slider.value_throttled != value:
            slider.value_throttled = value


def type_into(field, text):
    """Without leaving the field."""
    with edit_readonly(field):
        field.value_input = text


def upload_of(files, observed=(), stated=None, systems=None):
    said = {OBS: observed, SYSTEM: systems or {}} | (stated or {})
    return replace(Upload().adding(files), stated=said)


def read_upload(*arguments, **keywords):
    return attempt(upload_of(*arguments, **keywords))
