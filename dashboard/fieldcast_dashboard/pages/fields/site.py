"""The forecast at one site: its distribution, and the dates around it."""

from collections.abc import Callable, Sequence
from functools import partial

import holoviews as hv
import numpy as np

from fieldcast.backtesting.statistics import SERIES
from fieldcast.methods import Method
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.clicks import date_at
from fieldcast_dashboard.plots.layers import with_layers
from fieldcast_dashboard.plots.regions import fan_chart
from fieldcast_dashboard.plots.station import densities, density_plot
from fieldcast_dashboard.plots.style import GREY
from fieldcast_dashboard.selection import Selection

_DATES_BEFORE, _DATES_AFTER = 30, 10


def density_block(selection: Selection, methods: Sequence[Method], site: str, hint: str) -> Figure:
    archive = selection.archive
    whole = archive.at(selection.time)
    case = whole.take(whole.sites.id == site)
    observation = float(archive.observed(case)[0])
    margins = {method: selection.model(method).predict(case).margin for method in methods}
    members = np.full(1, np.nan) if archive.forecast_is_anomaly else case.forecast[:, 0]
    curves, quantity = densities(margins, members, observation), case.quantity
    caption = "A good forecast is narrow, and the observation falls well inside it."
    if np.isfinite(quantity.lower):
        chances = (
            f"{m.title} {margin.cdf(quantity.lower)[0]:.0%}" for m, margin in margins.items()
        )
        caption += f" Chance of exactly {quantity.amount(quantity.lower)}: {', '.join(chances)}."
    return Figure(
        key="density",
        title=case.sites.title(0),
        caption=f"{caption} {hint}".strip(),
        draw=partial(density_plot, curves, list(margins), members, observation, quantity),
        data=lambda: curves,
        height="full",
    )


def dates_around(selection: Selection) -> tuple[np.datetime64, np.datetime64]:
    now = selection.archive.index(selection.time)
    return selection.time_at(max(now - _DATES_BEFORE, 0)), selection.time_at(now + _DATES_AFTER)


def series_block(selection: Selection, method: Method, link: Callable[[str], str]) -> Block:
    """For an archive of one site. `link` gives the query of another date."""
    start, end = dates_around(selection)
    try:
        results = selection.backtest(SERIES, methods=(method,), start=start, end=end, area=None)
    except FieldcastError as error:
        text = Message("There is no time series. ", error.message)
        return Note(key="series", text=text, columns=6)
    archive, series = selection.archive, results.series(method)

    def draw() -> hv.Overlay:
        fan = fan_chart(series, archive.quantity, method.colour, is_share=False)
        return with_layers(fan, hv.VLine(selection.time).opts(color=GREY, line_dash="dotted"))

    return Figure(
        key="series",
        title=f"{method.title} around this date",
        colour=method.colour,
        caption="The bands hold 50% and 90% of the forecast. Click a date to open it.",
        draw=draw,
        data=lambda: series,
        height="full",
        opens=lambda x, _y: link(archive.label(date_at(series.index.to_numpy(), x))),
    )
