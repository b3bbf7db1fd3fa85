"""Rank histograms as small multiples, drawn on one canvas so that many of them stay quick."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.methods import Method
from fieldcast.verify.histogram import Histogram
from fieldcast_dashboard.plots.style import GREY, INK, chart

Sheet = Mapping[Method, Sequence[Histogram]]

_WIDTH, _HEIGHT = 0.9, 0.56  # of the bars, in a cell of side 1; the words go above
_HEIGHT_IN_ONE_ROW = 0.76
_LETTERS_ACROSS = 115  # of the page, on a small screen
_TALLEST_BAND = 3  # a wider band is cut off, since it would squash the bars


def histogram_sheet(sheet: Sheet, *, by_method: bool = False) -> hv.Overlay:
    """A row for each method and a column for each kind; `by_method` puts one kind in one row."""
    bars, bands, levels, words = [], [], [], []
    tallest = _HEIGHT_IN_ONE_ROW if by_method else _HEIGHT
    wrapped = partial(textwrap.fill, width=_LETTERS_ACROSS // len(sheet) if by_method else 24)
    for k, (method, histograms) in enumerate(sheet.items()):
        for j, histogram in enumerate(histograms):
            left, floor = (k, 0) if by_method else (j, -k)
            if not histogram.is_meaningful:
                words.append((left, floor + _HEIGHT / 2, wrapped(histogram.shape())))
                continue
            low, high = histogram.band()
            # Side by side, the methods share their scale.
            alike = [own[0] for own in sheet.values()] if by_method else [histogram]
            unit = tallest / max(map(_top, alike))
            edges = left + _WIDTH * histogram.edges
            gap = 0.06 * np.diff(edges).min()
            for a, b, height, least, most in zip(
                edges[:-1], edges[1:], histogram.heights, low, high, strict=True
            ):
                bars.append((a + gap, floor, b - gap, floor + unit * height, method.colour, height))
                if np.isfinite(most):
                    bands.append((a, floor + unit * least, b, floor + min(unit * most, tallest)))
            levels.append((edges[0], floor + unit, edges[-1], floor + unit))
            text = wrapped(f"{histogram.discrepancy:.2f} · {histogram.shape()}")
            words.append((left, floor + tallest + 0.03, text))
    layers = [
        hv.Rectangles(bars, vdims=["colour", "height"]).opts(
            color="colour", line_alpha=0, hover_tooltips=[("Relative to flat", "@height{0.00}")]
        ),
        hv.Rectangles(bands).opts(color=GREY, alpha=0.3, line_alpha=0),
        hv.Segments(levels).opts(color=INK, line_dash="dashed", line_width=1),
        hv.Labels(words, vdims="text").opts(
            text_align="left", text_baseline="bottom", text_color=INK
        ),
    ]
    titles = [method.title for method in sheet]
    kinds = [histogram.kind.title for histogram in next(iter(sheet.values()))]
    if by_method:
        across, rows = titles, 1
        ticks = [(0.0, "0"), *((flat, "1") for _, flat, _, _ in levels[:1])]
    else:
        across, rows = kinds, len(titles)
        ticks = [(_HEIGHT / 2 - k, textwrap.fill(name, 14)) for k, name in enumerate(titles)]
    return chart(
        layers,
        "Rank of the observation, from lowest to highest",
        "Relative frequency",
        xticks=[(k + _WIDTH / 2, wrapped(name)) for k, name in enumerate(across)],
        yticks=ticks,
        xlim=(-0.04, len(across) - 0.04),
        ylim=(0.96 - rows, 0.98),
        xaxis="top",
        show_grid=False,
        show_legend=False,
    )


def _top(histogram: Histogram) -> float:
    band = np.minimum(histogram.band()[1], _TALLEST_BAND)
    return float(np.nanmax([*histogram.heights, *band, 2]))


def bar_at(
    sheet: Sheet, x: float, y: float, *, by_method: bool = False
) -> tuple[Method, int, int] | None:
    """For a click on `histogram_sheet`: the method, the kind's place, and the bar from 0."""
    row, column = (int(np.floor(x)), 0) if by_method else (-int(np.floor(y)), int(np.floor(x)))
    if not 0 <= row < len(sheet):
        return None
    method, along = list(sheet)[row], x % 1 / _WIDTH
    if not (0 <= column < len(sheet[method]) and along < 1 and sheet[method][column].is_meaningful):
        return None
    return method, column, int(along * len(sheet[method][column].counts))


def histogram_table(sheet: Sheet) -> pd.DataFrame:
    """The bins of every histogram, with the limits of chance as heights relative to flat."""
    frames = {
        (method.id, h.kind.title): pd.DataFrame(
            {"from": h.edges[:-1], "to": h.edges[1:], "count": h.counts, "height": h.heights}
            | dict(zip(("chance_low", "chance_high"), h.band(), strict=True))
        )
        for method, histograms in sheet.items()
        for h in histograms
    }
    return pd.concat(frames, names=["method", "histogram", "bin"])
