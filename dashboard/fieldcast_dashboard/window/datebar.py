"""The date slider, with buttons to step and to play."""

from functools import partial

import numpy as np
import panel as pn
import panel_material_ui as pmui
from panel.io.state import set_curdoc

from fieldcast.data.summary import rare_grid_dates
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import Bound, icon_button

_FRAME_MILLISECONDS = 700
_MARKS = {
    "& .MuiSlider-mark": {"width": "4px", "height": "14px", "background": "#e69f00", "opacity": 1}
}
_button = partial(icon_button, size="small", color="primary")


class DateBar:
    def __init__(self, store: Store) -> None:
        self._store, self._document = store, pn.state.curdoc
        self._selection: Selection | None = None
        self._page: Page | None = None
        #: The slider's stops, as positions among the dates of the data set that it was set for.
        self._dates, self._data = np.zeros(0, int), ""
        self._playing = self._frame_due = False
        slider = pmui.IntSlider(
            label="Valid", start=0, end=1, show_value=False, tooltips=False, size="small",
            sizing_mode="stretch_width", margin=(0, 14), min_width=170, sx=_MARKS,
        )  # fmt: skip
        self._slider = Bound(slider, self._go_to)
        slider.param.watch(lambda event: self._name(event.new), "value")
        self._play = _button("play_arrow", "Play", self._toggle)
        self.layout = pn.Row(
            _button("chevron_left", "Previous date", lambda: self.step(-1)),
            self._play,
            _button("chevron_right", "Next date", lambda: self.step(1)),
            slider,
            margin=0,
            align="center",
            styles={"flex": "0 1 380px"},
        )

    def follow(self, selection: Selection, page: Page) -> None:
        self._selection, self._page, self._data = selection, page, self._store.data
        now = selection.archive.index(selection.time)
        self._dates = dates = np.union1d(selection.dates, now)
        gridded = np.flatnonzero(np.isin(dates, rare_grid_dates(selection.archive)))
        marks = [{"value": stop, "label": ""} for stop in gridded.tolist()] or False
        stop, is_single = int(dates.searchsorted(now)), len(dates) == 1
        self._slider.show(end=max(len(dates) - 1, 1), value=stop, marks=marks, disabled=is_single)
        self._name(stop)

    def step(self, by: int) -> None:
        if len(self._dates):
            self._go_to((self._slider.widget.value + by) % len(self._dates))

    def stop(self) -> None:
        if self._playing:
            self._toggle()

    def frame_shown(self) -> None:
        """While playing, the next date waits for this one, however slow the methods are."""
        if self._playing and not self._frame_due:
            self._frame_due = True
            self._document.add_timeout_callback(self._advance, _FRAME_MILLISECONDS)

    def _advance(self) -> None:
        self._frame_due = False
        if self._playing and (selection := self._selection) and self._data == self._store.data:
            if self._page is not None and (choices := self._page.next_frame(selection)):
                with set_curdoc(self._document):
                    self._store.param.update(choices)
                return
            stops = np.flatnonzero(np.isin(self._dates, selection.span))
            stops = stops if len(stops) > 1 else np.arange(len(self._dates))
            later = stops[stops > self._slider.widget.value]
            with set_curdoc(self._document):
                self._go_to(int((later if len(later) else stops)[0]))

    def _toggle(self) -> None:
        self._playing = not self._playing
        icon, words = ("pause", "Pause") if self._playing else ("play_arrow", "Play")
        self._play.param.update(icon=icon, description=words)
        self._advance()

    def _name(self, stop: int) -> None:
        if self._selection is not None:
            archive, date = self._selection.archive, self._dates.take(stop, mode="clip")
            grid = ", with the grid" if date in rare_grid_dates(archive) else ""
            self._slider.widget.label = f"Valid {archive.when(archive.times[date])}{grid}"

    def _go_to(self, stop: int) -> None:
        if self._selection is not None and self._data == self._store.data:
            # At once, so that the next step counts from here however busy the server is.
            self._slider.show(value=stop)
            archive = self._selection.archive
            self._store.date = archive.label(archive.times[self._dates[stop]])
