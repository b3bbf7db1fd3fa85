"""A route in distance and time, and the chance for each departure."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.layers import dots, line
from fieldcast_dashboard.plots.style import GREY, INK, PAPER, PROBABILITY, Scale, chart

_CHANCE = Scale("Chance (%)", 0, 100, PROBABILITY)
_ROWS = 240


def _hours(times: Any, start: np.datetime64) -> Array:
    return (np.asarray(times, "datetime64[s]") - start) / np.timedelta64(1, "h")


def _clock_ticks(start: np.datetime64, first: float, last: float) -> list[tuple[float, str]]:
    step = next((s for s in (1, 2, 3, 6, 12, 24) if (last - first) / s <= 5), 48)
    offset = float(_hours(start, start.astype("datetime64[D]")))
    hours = np.arange(np.ceil((first + offset) / step) * step - offset, last + 1e-6, step)
    layout = "%a %H:%M" if step < 24 else "%a %d"
    return [(h, (pd.Timestamp(start) + pd.Timedelta(hours=h)).strftime(layout)) for h in hours]


def distance_by_time(chances: pd.DataFrame, times: Array, travelled: Array) -> hv.Overlay:
    """A table of `chance_along`, under a journey that has `travelled` so many km at the `times`.

    Each point of the route takes its nearest site.
    """
    start, length = np.datetime64(chances.index[0], "s"), travelled[-1]
    hours, km = _hours(chances.index, start), chances.columns.to_numpy()
    along = (np.arange(_ROWS) + 0.5) / _ROWS * length
    picture = 100 * chances.to_numpy()[:, np.abs(along[:, None] - km).argmin(axis=1)].T
    # Each column stands for the time up to the next one.
    image = hv.Image(picture[::-1, :-1], bounds=(0, 0, hours[-1], length), vdims="chance")
    journey = _hours(times, start), travelled
    layers = [
        image.opts(**_CHANCE.options() | {"colorbar_position": "right"}),
        hv.Curve(journey).opts(color=PAPER, line_width=6),
        hv.Curve(journey).opts(color=INK, line_width=2.5),
    ]
    limits = {"xlim": (0, hours[-1]), "ylim": (0, length), "show_grid": False}
    ticks = _clock_ticks(start, 0, hours[-1])
    return chart(layers, "Time (UTC)", "Distance (km)", xticks=ticks, **limits)


def departure_chances(chances: pd.Series, chosen: np.datetime64, colour: str) -> hv.Overlay:
    """The lowest chance is marked, and the chosen departure is a dashed line."""
    start = np.datetime64(chances.index[0], "s")
    hours, percent = _hours(chances.index, start), 100 * chances.to_numpy()
    best = int(percent.argmin())
    layers = [
        hv.VLine(float(_hours(chosen, start))).opts(color=GREY, line_dash="dashed", line_width=2),
        line(hours, percent, colour),
        dots(hours[[best]], percent[[best]], INK, "Lowest chance", 14, marker="star"),
    ]
    ticks = _clock_ticks(start, 0, hours[-1])
    return chart(
        layers, "Departure (UTC)", "Chance (%)", xticks=ticks, ylim=(-4, 104), padding=0.04
    )
