"""The names, degrees and scale bar of one view of a map, for print and notebooks.

In the browser, `lettering.js` applies the same rules to each view as one zooms.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.frame import Extent

Columns = Mapping[str, Any]

_WIDEST_WITH_BAR = 7_000_000  # metres; beyond this, no one scale holds for the whole map
# In pixels.
_HALF_LETTER, _LINE, _INSET, _LONGEST_BAR, _BESIDE_BAR = 3.7, 16, 26, 110, 54


def is_bar_left(x: Array, y: Array, home: Extent) -> bool:
    """Whether the scale bar gives way to a shape with these points, and goes to the left corner."""
    west, south, east, north = home
    left, right = (
        np.nanmin(np.hypot(x - edge, y - south), initial=np.inf) for edge in (west, east)
    )
    return bool(right < 0.4 * max(east - west, north - south) and left > 1.2 * right)


def town_names(
    towns: Columns, view: Extent, pixel: float, *, bar_left: bool = False
) -> dict[str, Any]:
    """The towns that have room, when a pixel covers so much of the map.

    A name stands above its town, or at `text_x` beside that if the edge would cut it.
    """
    west, south, east, north = view
    x, y, text = (np.asarray(towns[name]) for name in ("x", "y", "text"))
    half = np.array([_HALF_LETTER * len(name) for name in text]) * pixel
    middle = np.clip(x, west + half, east - half)
    shown = (np.asarray(towns["reach"]) >= pixel) & (x > west) & (x < east)
    shown &= (
        (np.abs(middle - x) < 14 * pixel) & (y > south + _LINE * pixel) & (y < north - 20 * pixel)
    )
    from_edge = x - west if bar_left else east - x
    shown &= (from_edge - half > (_LONGEST_BAR + _BESIDE_BAR) * pixel) | (y > south + 48 * pixel)
    return {"x": x[shown], "y": y[shown], "text_x": middle[shown], "text": text[shown].tolist()}


def degree_labels(graticule: Columns, names: Columns, view: Extent, pixel: float) -> dict[str, Any]:
    """Parallels are named along the left edge, where no town is, and meridians along the bottom."""
    west, south, east, north = view
    left, bottom, inset = west + _INSET * pixel, south + _LINE / 2 * pixel, _INSET * pixel
    taken = [
        y + _LINE / 2 * pixel
        for x, y, text in zip(names["text_x"], names["y"], names["text"], strict=True)
        if x - _HALF_LETTER * len(text) * pixel < left + inset
    ]
    rows = []
    for x, y, text, is_parallel in zip(
        *(graticule[name] for name in ("xs", "ys", "text", "is_parallel")), strict=True
    ):
        if is_parallel:
            at = _crossing(x, y, left)
            free = all(abs(at - other) > _LINE * pixel for other in taken)
            if free and south + inset < at < north - _LINE / 2 * pixel:
                rows.append((left, at, text))
        elif left < (at := _crossing(y, x, bottom)) < east - inset:
            rows.append((at, bottom, text))
    return {name: [row[k] for row in rows] for k, name in enumerate(("text_x", "y", "text"))}


def _crossing(along: Any, across: Any, level: float) -> float:
    for k in np.flatnonzero((along[:-1] - level) * (along[1:] - level) < 0):
        share = (level - along[k]) / (along[k + 1] - along[k])
        return float(across[k] + share * (across[k + 1] - across[k]))
    return np.nan


def scale_bar(
    stretch: float, view: Extent, pixel: float, *, bar_left: bool = False
) -> dict[str, Any]:
    """A round distance in a lower corner; `stretch` is metres for each unit of the map."""
    west, south, east, _ = view
    if not 0 < (east - west) * stretch < _WIDEST_WITH_BAR:
        return {"x0": [], "x1": [], "text_x": [], "y": [], "text": []}
    most = _LONGEST_BAR * pixel * stretch
    power = 10 ** np.floor(np.log10(most))
    metres = max(factor * power for factor in (1, 2, 5) if factor * power <= most)
    length, beside = metres / stretch, _BESIDE_BAR * pixel
    right = west + beside + length if bar_left else east - beside
    text = f"{metres / 1000:,.0f} km" if metres >= 1000 else f"{metres:g} m"
    place = {"x0": [right - length], "x1": [right], "text_x": [right - length / 2]}
    return place | {"y": [south + 24 * pixel], "text": [text]}
