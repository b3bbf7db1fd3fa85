"""Model: how each method ties a clicked site to all the others."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import param

from fieldcast.geo.sites import Sites
from fieldcast.methods import Method
from fieldcast.methods.correlation import FieldSample
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Block, Note
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.pages.clicks import site_at
from fieldcast_dashboard.pages.mapping import map_block
from fieldcast_dashboard.plots.style import DIVERGING, Scale
from fieldcast_dashboard.selection import Selection

_SCALE = Scale("Correlation", -1, 1, DIVERGING)
_STRONG = 0.5
_FEW_FIELDS = 100


def _past_errors(selection: Selection) -> FieldSample:
    return FieldSample.past_errors(selection.archive.training(selection.time))


def _drawn(selection: Selection, method: Method) -> FieldSample:
    return selection.remember(
        ("correlation", method.id, selection.time, selection.seed),
        lambda: FieldSample.drawn(selection.forecast(method, grid=True), seed=selection.seed),
    )


def _reading(sample: FieldSample, origin: Sites, values: Array) -> str:
    fields = len(sample.fields)
    if np.isnan(values).all():
        return "Undefined: the marked site has too few values, or they never vary."
    if fields < _FEW_FIELDS:
        noise = 2 / np.sqrt(fields)
        return f"From only {fields} fields, so values within ±{noise:.1f} may be chance."
    text = f"No other site is above {_STRONG}"
    if reach := sample.sites.distances(origin)[values > _STRONG].max():
        text = f"Above {_STRONG} up to {reach:,.0f} km away"
    lowest = np.nanmin(values)
    # The lowest of thousands of sample correlations strays this far by chance.
    if lowest < -5 / np.sqrt(fields):
        return f"{text}; negative in places, down to −{-lowest:.2f}."
    return f"{text}; nowhere clearly negative."


class CorrelationPage(Page):
    site = param.String("")

    uses_date = True
    unused_controls = ("threshold", "span")

    def tapped(self, selection: Selection, key: str, lon: float, lat: float) -> None:
        self.site = site_at(selection.archive.at(selection.time).sites, lon, lat) or self.site

    def _origin(self, selection: Selection) -> Sites:
        sites = selection.archive.at(selection.time).sites
        chosen = np.flatnonzero(sites.id == self.site)
        if not len(chosen):
            try:
                past = _past_errors(selection)
                chosen = past.sites.take(np.array([past.telling_site()])).matches_in(sites)
            except FieldcastError:
                chosen = np.array([len(sites) // 2])
        return sites.take(chosen)

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        origin = self._origin(selection)
        panels = [("past", "Past errors", "", partial(_past_errors, selection))]
        # The last method is the one of most interest, here as on the other pages.
        for one in reversed(selection.methods):
            panels.append((one.id, one.title, one.colour, partial(_drawn, selection, one)))
        across = len(panels) if len(panels) <= 4 else 3
        columns = 12 // across
        text = "Click a map to move the ring. Red places err with the ringed one, blue against it."
        blocks: list[Block] = []
        for key, title, colour, sampled in panels:
            try:
                sample = sampled()
            except FieldcastError as error:
                reason = Message(f"{title}: ", error.message)
                blocks.append(Note(key=key, text=reason, tone="warning", columns=columns))
                continue
            site = origin.positions_in(sample.sites)[0]
            values = (
                sample.correlation_with(site) if site >= 0 else np.full(len(sample.sites), np.nan)
            )
            figure = map_block(
                selection,
                sample.sites,
                values,
                _SCALE,
                key=key,
                title=title,
                colour=colour,
                caption=_reading(sample, origin, values),
                marked=(origin.lon[0], origin.lat[0]),
                columns=columns,
                height="full" if len(panels) <= 4 else "half",
            )
            blocks.append(figure)
        return [*blocks[:across], Note(key="how", text=text), *blocks[across:]]

    def code(self, selection: Selection) -> str:
        date = repr(selection.date)
        return (
            f"case = archive.at({date}, grid=True)\n"
            f"site = list(case.sites.id).index({str(self._origin(selection).id[0])!r})\n"
            "correlations = {}\n"
            "for method in map(fc.method, methods):\n"
            f"    forecast = method.fit(archive.training({date})).predict(case)\n"
            f"    sample = fc.FieldSample.drawn(forecast, seed={selection.seed})\n"
            "    correlations[method.id] = sample.correlation_with(site)\n"
        )
