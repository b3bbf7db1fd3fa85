"""The sidebar's slider for the dates that are verified."""

from functools import reduce

import numpy as np
import panel_material_ui as pmui

from fieldcast.data.archive import Archive
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import Bound, form_field

# Non-breaking hyphens and spaces keep each time on one line.
_UNBROKEN = str.maketrans("- ", "\N{NON-BREAKING HYPHEN}\N{NO-BREAK SPACE}")


class SpanSlider:
    """Its stops are the dates that are observed, and that every method can forecast."""

    def __init__(self, store: Store) -> None:
        self._store, self._data = store, ""
        self._archive: Archive
        self._times = np.zeros(0, "datetime64[s]")
        self.widget = form_field(
            pmui.IntRangeSlider, label="Verify", show_value=False, tooltips=False, margin=(4, 14)
        )
        self._bound = Bound(self.widget, self._choose)
        self.widget.param.watch(lambda event: self._name(*event.new), "value")

    def follow(self, selection: Selection) -> None:
        self._data, self._archive = self._store.data, selection.archive
        # Unlike the selection's dates, these leave out one that only a shorter window can show.
        ready = (method.ready_dates(self._archive) for method in selection.methods)
        dates = reduce(np.intersect1d, ready, np.flatnonzero(self._archive.has_pairs))
        self._times = times = self._archive.times[dates]
        start, end = self._archive.times[selection.span[[0, -1]]]
        first, last = times.searchsorted(start), times.searchsorted(end, "right") - 1
        top = max(len(times) - 1, 1)
        ends = tuple(np.clip(sorted([first, last]), 0, top).tolist())
        self._bound.show(end=top, value=ends, disabled=len(times) < 2)
        self._name(int(first), int(last))

    def _name(self, first: int, last: int) -> None:
        if len(times := self._times[first : last + 1]):
            ends = (self._archive.when(time).translate(_UNBROKEN) for time in times[[0, -1]])
            self.widget.label = f"Verify {' to '.join(dict.fromkeys(ends))}"
        else:
            self.widget.label = "No date to verify"

    def _choose(self, ends: tuple[int, int]) -> None:
        """A handle at the end of its track leaves room for methods that reach further."""
        if self._data != self._store.data or len(self._times) < 2:
            return
        archive, times, (first, last) = self._archive, self._times, ends
        self._store.param.update(
            start=archive.label(times[first] if first else archive.times[0]),
            end=archive.label(times[last]) if last + 1 < len(times) else "",
        )
