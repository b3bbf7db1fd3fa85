"""From a figure block to a styled Bokeh figure, in any thread."""

import threading
from dataclasses import dataclass, replace
from textwrap import fill
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models

from fieldcast.support.caching import Memo
from fieldcast_assets import asset_text
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.map_layers import MapLayers
from fieldcast_dashboard.plots.basemap import TOWNS, Basemap
from fieldcast_dashboard.plots.lettering import is_bar_left
from fieldcast_dashboard.plots.maps import STAMPS
from fieldcast_dashboard.plots.style import FONT, INK, PAPER, RAIN, RAIN_ON_DARK, as_plain_text

# HoloViews numbers its option trees in global state, without a lock of its own.
_drawing = threading.RLock()
_geographies: Memo[MapLayers] = Memo(transient=True)
_SPACING_FOR_DRAWING = 0.75  # names may stand closer where there is no field to hide
_REPORT_TAP = "cb_obj.origin.report_tap?.(cb_obj.x, cb_obj.y)"


@dataclass(frozen=True)
class Look:
    dark: bool = False
    #: Large type and lines, for a projector.
    large: bool = False
    #: How much larger still, on a screen of more than 1280 × 720.
    zoom: float = 1.0
    #: On a slide, the twelfths of its width that the figure has.
    span: int = 0

    @property
    def ink(self) -> str:
        return "#e6e9ef" if self.dark else INK

    @property
    def paper(self) -> str:
        return "#1a1f29" if self.dark else PAPER

    @property
    def faint(self) -> str:
        return "#39414f" if self.dark else "#e3e7ed"

    @property
    def font_size(self) -> int:
        return round(18 * self.zoom) if self.large else 13

    @property
    def type_size(self) -> float:
        """The size of labels within a figure, relative to that at a desk."""
        return 1.3 * self.zoom if self.large else 1.0


def rendered(figure: Figure, look: Look, *, read_only: bool = False) -> Any:
    """A map that is `read_only` shares the models of its geography, which saves time."""
    if look.large:
        look = replace(look, zoom=look.zoom * figure.type_on_slide)
    with _drawing:
        drawn = figure.draw()
        towns = [layer for layer in drawn.traverse() if layer.group == TOWNS]
        if towns:
            drawn = drawn.clone([layer for layer in drawn if layer.group != TOWNS])
        plot = hv.render(drawn, backend="bokeh")
    plot.update(
        sizing_mode="stretch_both",
        width=None,
        height=None,
        min_width=None,
        min_height=None,
        title=None,
        output_backend="canvas",
        background_fill_color=look.paper,
        border_fill_color=look.paper,
        outline_line_color=None,
    )
    plot.toolbar.update(logo=None, autohide=True)
    as_plain_text(plot)
    size = f"{look.font_size}px"

    def lettering(prefix: str) -> dict[str, str]:
        style = {"color": look.ink, "font": FONT, "font_size": size, "font_style": "normal"}
        return {f"{prefix}_text_{name}": value for name, value in style.items()}

    for axis in plot.axis:
        axis.update(**lettering("axis_label"), **lettering("major_label"))
        axis.update(axis_line_color=look.faint, major_tick_line_color=look.faint)
        axis.minor_tick_line_color = None
    for axis in plot.xaxis:
        axis.major_label_policy = models.NoOverlap()
    for grid in plot.grid:
        if grid.grid_line_color is not None:
            grid.update(grid_line_color=look.faint, grid_line_alpha=0.7)
    for bar in _colour_bars(plot):
        bar.update(**lettering("title"), **lettering("major_label"))
        bar.update(background_fill_alpha=0, bar_line_color=None, major_tick_line_color=None)
        if look.dark and tuple(bar.color_mapper.palette) == RAIN[::2]:
            for mapper in plot.select(type=models.LinearColorMapper):
                if tuple(mapper.palette) == RAIN[::2]:
                    mapper.palette = RAIN_ON_DARK[::2]
    for legend in plot.legend:
        legend.update(**lettering("label"), background_fill_alpha=0, border_line_color=None)
        _place_above(plot, legend, look.span or figure.columns, look)
    for renderer in plot.renderers:
        _restyle(getattr(renderer, "glyph", renderer), look)
        if isinstance(renderer, models.GlyphRenderer):
            # Nothing is ever selected or muted, and these would treble what is sent.
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    _add_tools(plot, figure)
    if look.large:
        _for_slide(plot, figure, look.span or figure.columns)
    if figure.frame is not None and drawn.group != STAMPS:
        spacing = 1.0 if figure.sketchpad is None else _SPACING_FOR_DRAWING
        make = _shared_geography if read_only else _geography
        make(Basemap.of(figure.frame, figure.extent), look, spacing).add_to(plot)
    elif towns:
        _in_look(MapLayers.of_towns(towns[0], type_size=look.type_size), look).add_to(plot)
    return plot


def _for_slide(plot: Any, figure: Figure, span: int) -> None:
    """A pointer that rests on the slide must cover nothing, and large labels must not be cut."""
    plot.toolbar_location = None
    if figure.extent is None:
        plot.toolbar.active_drag = None
    for axes, letters in ((plot.xaxis, 6 * span), (plot.yaxis, 32)):
        for axis in axes:
            if isinstance(axis.axis_label, str):
                axis.axis_label = fill(axis.axis_label, letters)


def _geography(basemap: Basemap, look: Look, spacing: float) -> MapLayers:
    return _in_look(MapLayers.of_basemap(basemap, type_size=look.type_size, spacing=spacing), look)


def _shared_geography(basemap: Basemap, look: Look, spacing: float) -> MapLayers:
    key = basemap, look, spacing
    return _geographies.get(key, lambda: _geography(*key))


def _in_look(layers: MapLayers, look: Look) -> MapLayers:
    for renderer in layers.renderers:
        _restyle(getattr(renderer, "glyph", renderer), look)
    return layers


def _colour_bars(plot: Any) -> list[Any]:
    return [part for part in (*plot.below, *plot.right) if isinstance(part, models.ColorBar)]


def _place_above(plot: Any, legend: Any, columns: int, look: Look) -> None:
    """In as many columns as there is room for on a small screen."""
    labels = [str(item.label.value) for item in legend.items]
    ems = [0.56 * len(label) + 0.16 * sum(map(str.isupper, label)) for label in labels]
    widths = [look.font_size * em + 30 for em in ems]
    # Entries fill one row after another. This is the width that each number of columns takes.
    needs = [
        sum(max(widths[column::across]) for column in range(across))
        for across in range(1, len(widths) + 1)
    ]
    room = (100 * look.zoom if look.large else 80) * columns - 110
    across = max((k + 1 for k, need in enumerate(needs) if need <= room), default=1)
    legend.update(location="top_left", ncols=across, padding=0, margin=4, click_policy="hide")
    legend.spacing = 10 if look.large else 4
    legend.orientation = "horizontal"
    legend.update(glyph_width=16, glyph_height=14, label_height=14, label_standoff=3)
    if legend in plot.center:
        plot.center.remove(legend)
        plot.add_layout(legend, "above")


def _restyle(glyph: Any, look: Look) -> None:
    """Plots are drawn in ink on paper at desk size; this turns them into the chosen look."""
    for name in ("line_color", "fill_color", "text_color", "text_outline_color"):
        if isinstance(plain := getattr(glyph, name, None), str) and plain in (INK, PAPER):
            setattr(glyph, name, look.ink if plain == INK else look.paper)
    if isinstance(glyph, models.Text):
        glyph.update(text_font={"value": FONT}, text_font_size=f"{12 * look.type_size:g}px")
    if look.large:
        for name, factor in (("line_width", 1.6), ("size", 1.3)):
            if isinstance(value := getattr(glyph, name, None), int | float):
                setattr(glyph, name, value * factor * look.zoom)


def _add_tools(plot: Any, figure: Figure) -> None:
    hovers = [tool for tool in plot.tools if isinstance(tool, models.HoverTool)]
    for hover in hovers:
        hover.visible = False
    if figure.extent is not None or figure.opens is not None:
        plot.js_on_event("tap", models.CustomJS(code=_REPORT_TAP))
    if figure.extent is None:
        zoom = models.BoxZoomTool()
        plot.toolbar.update(tools=[zoom, models.ResetTool(), *hovers], active_drag=zoom)
        plot.update(toolbar_location="right", toolbar_inner=True, min_border_right=14)
        return
    pan, wheel = models.PanTool(), models.WheelZoomTool(zoom_on_axis=False)
    tools = [pan, wheel, models.ZoomInTool(), models.ZoomOutTool(), models.ResetTool(), *hovers]
    plot.toolbar.update(tools=tools, active_drag=pan, active_scroll=wheel)
    plot.update(toolbar_location="right", toolbar_inner=True, min_border=0)
    plot.update(min_border_left=0, min_border_right=0, min_border_top=0, min_border_bottom=0)
    for bar in _colour_bars(plot):
        bar.update(height=10, padding=0, margin=0, title_standoff=4, label_standoff=3)
        plot.update(min_border_left=12, min_border_right=12)
    lines = [r for r in plot.renderers if isinstance(getattr(r, "glyph", None), models.Line)]
    points = (
        np.array([r.data_source.data[name] for name in (r.glyph.x, r.glyph.y)]) for r in lines
    )
    bar_left = any(is_bar_left(x, y, figure.extent) for x, y in points)
    plot.tags = [[float(edge) for edge in figure.extent], bar_left]
    fit = models.CustomJS(code=asset_text("fit_map.js"))
    for name in ("inner_width", "inner_height", "tags"):
        plot.js_on_change(name, fit)
