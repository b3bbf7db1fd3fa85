"""Several members at once: postage stamps, a line-up, and the making of one member."""

from collections.abc import Callable, Mapping
from functools import partial
from string import ascii_uppercase
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.geo.section import west_to_east
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Block, Figure
from fieldcast_dashboard.pages.fields.views import Request, base_of
from fieldcast_dashboard.pages.mapping import map_block
from fieldcast_dashboard.plots.comparison import lines
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.layers import with_layers
from fieldcast_dashboard.plots.maps import site_table, stamps
from fieldcast_dashboard.plots.style import GREY, INK, PAPER, Scale

STAMPS = 9
_LINE_UP = 8
_CARD_ASPECT = 2.3  # about the width over the height of a card that fills the page


def _members(request: Request, most: int) -> Array:
    natural = request.forecast.dependence.natural_size(request.forecast.margin)
    return request.forecast.draw(min(natural or most, most), request.rng)


def stamp_sheets(requests: Mapping[str, Request]) -> dict[str, Block]:
    drawn = {side: _members(request, STAMPS) for side, request in requests.items()}
    blocks: dict[str, Block] = {}
    for side, request in requests.items():
        archive, sites, fields = request.selection.archive, request.forecast.case.sites, drawn[side]
        frame, scale = MapFrame.of(archive), Scale.of_values(archive.quantity, list(drawn.values()))
        extent, draw = stamps(frame, sites, fields, scale, across=min(3, len(fields)))
        columns = {f"member {k + 1}": field for k, field in enumerate(fields)}
        blocks[side] = Figure(
            key=f"stamps-{side}",
            title=request.method.title,
            colour=request.method.colour,
            caption=f"{len(fields)} equally likely fields. The more they differ, the less sure the "
            "forecast.",
            draw=draw,
            data=partial(site_table, sites, **columns),
            height="full",
            frame=frame,
            home=extent,
        )
    return blocks


def line_up(
    request: Request, usual: Array | None, guess: str | None, link: Callable[[str], str]
) -> Figure:
    """The observed field hidden among members, all of them at the observed sites alone.

    `guess` is the letter that was picked, or empty to be told; `None` keeps the secret.
    """
    selection, observed, sites = request.selection, request.observed, request.forecast.case.sites
    shown = np.isfinite(observed)
    if not shown.any():
        raise FieldcastError(
            f"Nothing has been observed for {selection.when}. Choose another date."
        )
    if (shown & sites.on_grid).any():
        shown &= sites.on_grid
    members = _members(request, _LINE_UP - 1)
    place = int(selection.rng(request.method, "line-up", request.draw).integers(len(members) + 1))
    fields, quantity = np.insert(members, place, observed, axis=0), selection.archive.quantity
    if usual is None:
        scale = Scale.of_values(quantity, [fields := fields[:, shown]])
    else:
        scale = Scale.centred(quantity.label("Anomaly"), [fields := (fields - usual)[:, shown]])
    frame, sites, letters = MapFrame.of(selection.archive), sites.take(shown), ascii_uppercase
    west, south, east, north = frame.extent
    across = _best_across(len(fields), (east - west) / (north - south))
    extent, draw = stamps(frame, sites, fields, scale, across=across)
    rows = -(-len(fields) // across)
    step_x = (extent[2] - extent[0] - (east - west)) / max(across - 1, 1)
    step_y = (extent[3] - extent[1] - (north - south)) / max(rows - 1, 1)
    row, column = np.divmod(np.arange(len(fields)), across)
    left, top = extent[0] + column * step_x, extent[3] - row * step_y
    boxes = np.array([left, top - (north - south), left + (east - west), top])
    names = list(letters[: len(fields)])
    title = f"Which is the observed field, among members of {request.method.title}?"
    caption = (
        f"Click the one that you take for real. If the forecast were perfect, you would be right "
        f"one time in {len(fields)}."
    )
    if guess is not None:
        title = f"{letters[place]} is the observed field"
        if guess:
            title += ": you found it" if guess == letters[place] else f", not {guess}"
        caption = f"The others are members of {request.method.title}. New members deal again."
        names[place] += " (observed)"

    def picked(x: float, y: float) -> str | None:
        hit = (boxes[0] <= x) & (x <= boxes[2]) & (boxes[1] <= y) & (y <= boxes[3])
        return link(letters[hit.argmax()]) if guess is None and hit.any() else None

    return Figure(
        key="line-up",
        title=title,
        colour=request.method.colour,
        caption=caption,
        draw=lambda: _lettered(draw(), boxes, None if guess is None else place),
        data=partial(site_table, sites, **dict(zip(names, fields, strict=True))),
        columns=12,
        height="full",
        home=extent,
        opens=picked,
    )


def _best_across(count: int, aspect: float) -> int:
    """The number of maps in a row that makes each largest."""
    sizes = {n: min(_CARD_ASPECT / (n * aspect), 1 / -(-count // n)) for n in range(1, count + 1)}
    return max(sizes, key=sizes.__getitem__)


def _lettered(sheet: hv.Overlay, boxes: Array, revealed: int | None) -> hv.Overlay:
    inset = 0.09 * (boxes[2:, 0] - boxes[:2, 0]).min()
    x, y = boxes[0] + inset, boxes[3] - inset
    colours = ["#e69f00" if k == revealed else GREY for k in range(len(x))]
    widths = [6 if k == revealed else 1 for k in range(len(x))]
    layers = [
        hv.Rectangles((*boxes, colours, widths), vdims=["colour", "width"]).opts(
            fill_alpha=0, line_color="colour", line_width="width"
        ),
        hv.Points((x, y)).opts(size=22, fill_color=PAPER, line_color=INK),
        hv.Labels((x, y, list(ascii_uppercase[: len(x)])), vdims="text").opts(text_color=INK),
    ]
    return with_layers(sheet, *layers)


def dressing_steps(request: Request) -> list[Block]:
    selection, dressing = request.selection, request.forecast.dress(1, request.rng)
    case = request.forecast.case
    quantity, sites = selection.archive.quantity, case.sites
    values = Scale.of_values(quantity, [dressing.base, dressing.fields])
    errors = Scale.centred(quantity.label("Error"), [dressing.correlated, dressing.nugget])
    steps = (
        ("Base forecast", dressing.base, values, f"From {base_of(dressing, case)}."),
        ("+ correlated error", dressing.correlated, errors, "Errors that neighbours share."),
        ("+ nugget", dressing.nugget, errors, "Noise of instruments and small scales."),
        ("= dressed field", dressing.fields, values, f"A member of {request.method.title}."),
    )
    draw = partial(map_block, selection, sites, columns=3, height="half")
    maps: list[Block] = [
        draw(fields[0], scale, key=f"step-{k}", title=title, caption=caption)
        for k, (title, fields, scale, caption) in enumerate(steps)
    ]
    along, km, latitude = west_to_east(sites)
    curves: dict[str, Any] = {
        "Base forecast": dressing.base[0],
        "With the correlated error": dressing.base[0] + dressing.correlated[0],
        "Dressed field": dressing.fields[0],
    }
    table = pd.DataFrame({name: v[along] for name, v in curves.items()}, pd.Index(km, name="km"))
    colours = dict(zip(curves, (GREY, INK, request.method.colour), strict=True))
    section = Figure(
        key="section",
        title=f"The same from west to east, near {abs(latitude):.1f}°{'NS'[int(latitude < 0)]}",
        caption="A correlated error lifts or lowers whole stretches; a nugget roughens them.",
        draw=partial(lines, table, colours, "Distance (km)", quantity.label()),
        data=lambda: table,
        columns=12,
        height="low",
    )
    return [*maps, section]
