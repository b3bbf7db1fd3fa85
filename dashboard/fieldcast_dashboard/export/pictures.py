"""A figure as PNG, SVG or PDF, for print: black on white, with vector lines and text."""

import io
import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from bokeh import models
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Sheet

from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.export.glyphs import PAINTERS, POINTS_PER_PIXEL, Glyph, colour_map
from fieldcast_dashboard.export.typeset import families_for, width_of, wrapped
from fieldcast_dashboard.map_layers import letter_for_print
from fieldcast_dashboard.rendering import Look, rendered

DOTS_PER_INCH = 300
_WORDS_HEIGHT, _BAR_HEIGHT = 1.4, 0.55  # inches above and below a map, and of that its colour bar
_MILLISECONDS_PER_DAY = 86_400_000
_STYLE: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "text.parse_math": False}
_POINTS = {"font.size": 9, "axes.linewidth": 0.6, "axes.labelpad": 4, "grid.linewidth": 0.5} | {
    f"{axis}tick.major.{name}": points
    for axis in "xy"
    for name, points in (("size", 3.5), ("width", 0.8), ("pad", 3.5))
}
# Matplotlib's settings are global.
_printing = threading.RLock()


@contextmanager
def printing(text: str, scale: float = 1) -> Iterator[None]:
    """Matplotlib's settings for type and lines of this scale, with fonts that have the text."""
    sizes = {name: scale * points for name, points in _POINTS.items()}
    with _printing, mpl.rc_context(_STYLE | sizes | {"font.family": families_for(text)}):
        yield


@contextmanager
def drawn(
    figure: Figure, size: tuple[float, float], scale: float = 1, words: str = ""
) -> Iterator[Sheet]:
    """The figure on a sheet of so many inches, to be saved within the block.

    `words` are those that will be added to it, for which a map leaves room.
    """
    plot, (width, height) = rendered(figure, Look()), size
    with printing(words + _words_of(plot), scale):
        sheet = Sheet(size, layout="constrained")
        axes = sheet.add_subplot()
        if figure.extent is not None:
            west, south, east, north = figure.extent
            room = max(height - scale * (_WORDS_HEIGHT if words else _BAR_HEIGHT), height / 3)
            inches = min(width, room * (east - west) / (north - south)) / scale
            letter_for_print(plot, figure.extent, (east - west) * POINTS_PER_PIXEL / (68 * inches))
        handles = {}
        for order, renderer in enumerate([*plot.renderers, *plot.select(type=models.Span)]):
            if isinstance(renderer, models.TileRenderer):
                continue  # the server fetches nothing; the built-in map is under the tiles
            model = getattr(renderer, "glyph", renderer)
            data = renderer.data_source.data if model is not renderer else {}
            if renderer.visible and all(len(column) for column in data.values()):
                before = set(axes.get_children())
                handles[renderer] = PAINTERS[type(model)](axes, Glyph(model, data, scale))
                for artist in set(axes.get_children()) - before:
                    artist.set_zorder(2 + order)
        _frame(axes, plot, figure)
        # The names of ticks, a legend and any words take their share of the sheet.
        _thin_ticks(axes.xaxis, 0.85 * width, scale)
        _wrap_label(axes.xaxis, 0.7 * width, scale)
        _wrap_label(axes.yaxis, max(0.9 * height - (1.6 if words else 0.5) * scale, 0.5), scale)
        _keys(sheet, axes, plot, handles, scale)
        yield sheet


def _words_of(plot: Any) -> str:
    """Those that can hold a name of the user's."""
    texts = [item.label.value for legend in plot.legend for item in legend.items]
    for axis in plot.axis:
        texts += [axis.axis_label, *axis.major_label_overrides.values()]
    return "".join(map(str, [*texts, *(bar.title for bar in plot.select(type=models.ColorBar))]))


def saved(sheet: Sheet, kind: str, description: str = "", dots: int = DOTS_PER_INCH) -> bytes:
    output = io.BytesIO()
    about = {"Subject" if kind == "pdf" else "Description": description} if description else {}
    sheet.savefig(output, format=kind, dpi=dots, metadata=about)
    return output.getvalue()


def picture_files(
    figure: Figure,
    kinds: Sequence[str],
    *,
    source: str = "",
    description: str = "",
    width: float | None = None,
) -> list[bytes]:
    """With its title and caption, as wide as suits it or so many inches.

    `source` says in small type which data it shows; a `description` goes into its metadata.
    """
    usual, height = _size(figure)
    # Type shrinks with the figure, but stays as large as journals ask.
    scale = 1 if width is None else max(width / usual, 0.8)
    across = usual if width is None else width / scale
    title = textwrap.fill(figure.title, int(10 * across))
    words = "\n".join(
        textwrap.fill(text, int(17 * across)) for text in (figure.hint, source) if text
    )
    height = (height - 1) * across / usual + 0.8 + 0.12 * (words + title).count("\n")
    with drawn(figure, (across * scale, height * scale), scale, title + words) as sheet:
        sheet.suptitle(title, x=0.02, ha="left", fontsize=11 * scale, weight="bold")
        sheet.supxlabel(words, x=0.02, ha="left", fontsize=7.5 * scale, color="#444444")
        return [saved(sheet, kind, description) for kind in kinds]


def _size(figure: Figure) -> tuple[float, float]:
    """Inches: about one column of a journal for a narrow card, and a page for a wide one."""
    width = 9.0 if figure.columns > 8 else 5.5
    if figure.extent is not None:
        west, south, east, north = figure.extent
        return width, float(np.clip(width * (north - south) / (east - west), 2, 7)) + _WORDS_HEIGHT
    if isinstance(figure.height, int):
        return width, figure.height / 100 + 1.2
    return width, 5.5 if figure.height == "full" else 4.2


def _frame(axes: Axes, plot: Any, figure: Figure) -> None:
    if figure.extent is not None:
        west, south, east, north = figure.extent
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[])
        return
    sides = (
        (axes.xaxis, plot.xaxis[0], plot.x_range, plot.xgrid[0]),
        (axes.yaxis, plot.yaxis[0], plot.y_range, plot.ygrid[0]),
    )
    for own, axis, limits, grid in sides:
        ends = [_number(limits.start), _number(limits.end)]
        scale = "log" if isinstance(axis, models.LogAxis) else "linear"
        axes.set(**{f"{own.axis_name}scale": scale})
        own.set_label_text(axis.axis_label or "")
        if isinstance(axis.ticker, models.FixedTicker):
            ticks, names = list(axis.ticker.ticks), axis.major_label_overrides
            own.set_ticks(ticks, [str(names.get(tick, f"{tick:g}")) for tick in ticks])
        elif isinstance(axis, models.DatetimeAxis):
            _date_ticks(own, ends)
        if isinstance(angle := axis.major_label_orientation, float):
            own.set_tick_params(rotation=np.degrees(angle))
        if grid.visible and grid.grid_line_color is not None:
            own.grid(True, color="#e3e7ed")
        own.set_visible(axis.visible)
        axes.set(**{f"{own.axis_name}lim": ends})
    on_top = plot.xaxis[0] in plot.above
    if on_top:
        axes.xaxis.tick_top()
        axes.xaxis.set_label_position("top")
    axes.spines[["right", "bottom" if on_top else "top"]].set_visible(False)
    axes.set_axisbelow(True)


def _thin_ticks(axis: Any, inches: float, scale: float) -> None:
    """Leave out names that would run into each other, as the browser does."""
    if not isinstance(axis.get_major_locator(), ticker.FixedLocator):
        return
    ticks, labels = axis.get_majorticklocs(), axis.get_majorticklabels()
    if len(ticks) < 2 or labels[0].get_rotation():
        return
    names, size = [label.get_text() for label in labels], _POINTS["font.size"] * scale
    widths = np.array([max(width_of(line, size) for line in n.split("\n")) for n in names])
    places = 72 * inches * axis.get_transform().transform(ticks[:, None]).ravel()
    places /= np.ptp(axis.get_transform().transform(axis.get_view_interval()[:, None]))
    for step in range(1, len(ticks) + 1):
        own = widths[::step]
        if (np.abs(np.diff(places[::step])) >= (own[1:] + own[:-1]) / 2).all():
            break
    if step > 1:
        limits = axis.get_view_interval().copy()
        axis.set_ticks(ticks[::step], names[::step])
        axis.set_view_interval(*limits, ignore=True)


def _wrap_label(axis: Any, inches: float, scale: float) -> None:
    label, size = " ".join(axis.get_label_text().split()), _POINTS["font.size"] * scale
    axis.set_label_text("\n".join(wrapped(label, size, 72 * inches)))


def _number(value: Any) -> float:
    if isinstance(value, int | float | np.number):
        return float(value)
    return float(np.datetime64(value, "ms").astype(float))


def _date_ticks(axis: Any, ends: list[float]) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    days = locator.tick_values(*dates.num2date(np.array(ends) / _MILLISECONDS_PER_DAY))
    # For ticks of years, months, days, hours, minutes and seconds.
    formatter = dates.ConciseDateFormatter(
        locator,
        formats=["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"],
        zero_formats=["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    )
    axis.set_ticks(days * _MILLISECONDS_PER_DAY, formatter.format_ticks(days))
    first, last = dates.num2date(np.array(ends) / _MILLISECONDS_PER_DAY)
    form = "%Y" if (last - first).days > 3 else "%d %b %Y"
    period = " to ".join(dict.fromkeys(end.strftime(form) for end in (first, last)))
    axis.set_label_text(f"{axis.get_label_text()}, {period}")


def _keys(sheet: Sheet, axes: Axes, plot: Any, handles: dict[Any, Any], scale: float) -> None:
    for bar in plot.select(type=models.ColorBar):
        sheet.colorbar(
            colour_map(bar.color_mapper),
            ax=axes,
            label=bar.title,
            alpha=bar.scale_alpha,
            orientation="horizontal",
            aspect=45,
            pad=0.02,
            shrink=0.9,
        )
    entries = {
        str(item.label.value): handle
        for legend in plot.legend
        if legend.visible
        for item in legend.items
        if item.renderers and (handle := handles.get(item.renderers[0])) is not None
    }
    if entries:
        widest = max(width_of(name, 8.5) for name in entries) + 26
        across = max(1, int(0.85 * 72 * sheet.get_figwidth() / scale // widest))
        axes.legend(
            entries.values(),
            entries,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=across,
            frameon=False,
            fontsize=8.5 * scale,
            borderaxespad=0.1,
            columnspacing=1.2,
            handlelength=1.4,
            markerscale=0.75,
            handletextpad=0.4,
        )
