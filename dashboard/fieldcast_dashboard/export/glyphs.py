"""Draw Bokeh's glyphs with Matplotlib, so that a download is the figure on the page."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.property.vectorization import Field, Value
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import Stroke
from matplotlib.transforms import offset_copy

from fieldcast.support.arrays import Array

POINTS_PER_PIXEL = 0.6
_MARKERS = {"x": "x", "cross": "+", "square": "s", "diamond": "D", "triangle": "^", "star": "*"}
_ALIGNMENT = {"middle": "center", "alphabetic": "baseline", "hanging": "top"}


def colour_map(mapper: Any) -> ScalarMappable:
    kind = LogNorm if isinstance(mapper, models.LogColorMapper) else Normalize
    # The only colour that is ever given to values below a scale is none at all.
    under = None if mapper.low_color is None else (0, 0, 0, 0)
    colours = ListedColormap(list(mapper.palette)).with_extremes(bad=(0, 0, 0, 0), under=under)
    return ScalarMappable(kind(mapper.low, mapper.high), colours)


class Glyph:
    """A glyph's properties, looked up in its data source where they name a column."""

    def __init__(self, model: Any, data: dict[str, Any], scale: float = 1) -> None:
        self.scale, self.points_per_pixel = scale, POINTS_PER_PIXEL * scale
        self.model, self._data, self._properties = model, data, model.properties_with_values()

    def __getitem__(self, name: str) -> Any:
        spec = self._properties[name]
        if isinstance(spec, Value):
            return spec.value
        if not isinstance(spec, Field):
            return spec
        column = self._data[spec.field]
        if isinstance(spec.transform, models.CategoricalColorMapper):
            palette = dict(zip(spec.transform.factors, spec.transform.palette, strict=False))
            return [palette[value] for value in column]
        if isinstance(spec.transform, models.ColorMapper):
            return colour_map(spec.transform).to_rgba(np.asarray(column, float))
        return column

    def numbers(self, *names: str) -> list[Array]:
        return list(np.broadcast_arrays(*(_numeric(self[name]) for name in names)))

    def colours(self, part: str) -> Array:
        """RGBA rows for 'line', 'fill' or 'text'."""
        colour = self[f"{part}_color"]
        rgba = to_rgba_array("none" if colour is None else colour)
        alpha = np.asarray(self[f"{part}_alpha"], float).reshape(-1, 1)
        return rgba * np.where([0, 0, 0, 1], alpha, 1)

    def stroke(self) -> dict[str, Any]:
        dashes = self["line_dash"]
        broken = ":" if dashes in ("dotted", [2, 4]) else "--"
        style = "-" if dashes in ([], "solid") else broken
        width = self.points_per_pixel * np.asarray(self["line_width"], float)
        return {"linewidth": width, "linestyle": style}


def _numeric(values: Any) -> Array:
    """Times as Bokeh counts them, in milliseconds."""
    array = np.atleast_1d(np.asarray(values))
    return (array.astype("datetime64[ms]") if array.dtype.kind == "M" else array).astype(float)


def _lines(axes: Axes, glyph: Glyph, lines: list[Array]) -> Any:
    colours, stroke = glyph.colours("line"), glyph.stroke()
    axes.add_collection(LineCollection(lines, colors=colours, **stroke), autolim=False)
    stroke["linewidth"] = float(np.mean(stroke["linewidth"]))
    return Line2D([], [], color=colours[0], **stroke) if len(colours) else None


def _shapes(axes: Axes, glyph: Glyph, outlines: list[Array]) -> Any:
    fill, edge = glyph.colours("fill"), glyph.colours("line")
    finite = [outline[np.isfinite(outline).all(axis=1)] for outline in outlines]
    shapes = PolyCollection(finite, facecolors=fill, edgecolors=edge, **glyph.stroke())
    axes.add_collection(shapes, autolim=False)
    return Patch(color=fill[0]) if len(fill) else None


def _pieces(xs: Any, ys: Any) -> list[Array]:
    return [np.column_stack([_numeric(x), _numeric(y)]) for x, y in zip(xs, ys, strict=True)]


def _quads(axes: Axes, glyph: Glyph) -> Any:
    left, bottom, right, top = glyph.numbers("left", "bottom", "right", "top")
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return _shapes(axes, glyph, list(corners.transpose(2, 0, 1)))


def _polygons(axes: Axes, glyph: Glyph) -> Any:
    xs, ys = (
        [np.concatenate([[*rings[0]] for rings in shape]) for shape in glyph[name]]
        for name in ("xs", "ys")
    )
    return _shapes(axes, glyph, _pieces(xs, ys))


def _scatter(axes: Axes, glyph: Glyph) -> Any:
    marker, edge = _MARKERS.get(str(glyph["marker"]), "o"), glyph.colours("line")
    look: dict[str, Any] = {"marker": marker, "linewidth": glyph.stroke()["linewidth"]}
    if marker in "x+":
        look["color"] = edge
    else:
        look |= {"facecolors": glyph.colours("fill"), "edgecolors": edge}
    area = (glyph.points_per_pixel * np.asarray(glyph["size"], float)) ** 2
    return axes.scatter(*glyph.numbers("x", "y"), s=area, **look)


def _image(axes: Axes, glyph: Glyph) -> None:
    boxes = glyph.numbers("x", "y", "dw", "dh")
    for image, x, y, width, height in zip(glyph["image"], *boxes, strict=True):
        if isinstance(glyph.model, models.ImageRGBA):
            pixels = np.ascontiguousarray(image).view(np.uint8).reshape(*image.shape[:2], 4)
        else:
            colours = colour_map(glyph.model.color_mapper)
            pixels = colours.to_rgba(np.asarray(image, float), bytes=True)
        place = {"extent": (x, x + width, y, y + height), "origin": "lower", "aspect": "auto"}
        axes.imshow(pixels, interpolation="none", alpha=float(glyph["global_alpha"]), **place)


def _text(axes: Axes, glyph: Glyph) -> None:
    baseline = glyph["text_baseline"]
    place = {"ha": glyph["text_align"], "va": _ALIGNMENT.get(baseline, baseline)}
    place["fontsize"] = 7.5 * glyph.scale
    x, y = glyph.numbers("x", "y")
    colours = np.broadcast_to(glyph.colours("text"), (len(x), 4))
    lift = -glyph.points_per_pixel * float(glyph["y_offset"])
    sheet = axes.get_figure(root=True)
    place["transform"] = offset_copy(axes.transData, sheet, y=lift, units="points")
    if glyph["text_outline_color"] is not None:
        halo = Stroke(
            linewidth=1.8 * glyph.scale, foreground=glyph["text_outline_color"], alpha=0.85
        )
        place["path_effects"] = [halo]
    for *position, words, colour in zip(x, y, glyph["text"], colours, strict=True):
        axes.text(*position, words, color=colour, parse_math=False, clip_on=True, **place)


def _span(axes: Axes, glyph: Glyph) -> None:
    draw = axes.axhline if glyph["dimension"] == "width" else axes.axvline
    stroke = glyph.stroke()
    stroke["linewidth"] = float(stroke["linewidth"])
    draw(_numeric(glyph["location"])[0], color=glyph.colours("line")[0], **stroke)


#: For each kind of glyph, a function that draws it and returns its entry for the legend.
PAINTERS: dict[type, Callable[[Axes, Glyph], Any]] = {
    models.Line: lambda axes, g: _lines(axes, g, [np.column_stack(g.numbers("x", "y"))]),
    models.MultiLine: lambda axes, g: _lines(axes, g, _pieces(g["xs"], g["ys"])),
    models.Segment: lambda axes, g: _lines(
        axes, g, list(np.column_stack(g.numbers("x0", "y0", "x1", "y1")).reshape(-1, 2, 2))
    ),
    models.Patch: lambda axes, g: _shapes(axes, g, [np.column_stack(g.numbers("x", "y"))]),
    models.Patches: lambda axes, g: _shapes(axes, g, _pieces(g["xs"], g["ys"])),
    models.MultiPolygons: _polygons,
    models.Quad: _quads,
    models.Scatter: _scatter,
    models.Image: _image,
    models.ImageRGBA: _image,
    models.Text: _text,
    models.Span: _span,
}
