"""Put a basemap's elements into a Bokeh figure.

They are projected already and the same on every date, so their arrays go straight to Bokeh's
glyphs. Through HoloViews, they would take longer than the rest of the map.
"""

from dataclasses import dataclass
from html import escape
from typing import Any

from bokeh import models

from fieldcast_assets import asset_text
from fieldcast_dashboard.plots import lettering
from fieldcast_dashboard.plots.basemap import (
    GRATICULE_STYLE,
    LAND_COLOURS,
    LINE_STYLES,
    Basemap,
    street_tiles,
)
from fieldcast_dashboard.plots.frame import Extent
from fieldcast_dashboard.plots.style import INK, PAPER

_LETTERING = {
    "names": ("x", "y", "text_x", "text"),
    "degrees": ("text_x", "y", "text"),
    "bar": ("x0", "x1", "text_x", "y", "text"),
}
_GRATICULE = ("xs", "ys", "text", "is_parallel")


def columns_of(basemap: Basemap) -> dict[str, dict[str, Any]]:
    """The data of each source that depends on the part of the world, by the source's name."""
    west, south, east, north = basemap.surroundings
    place = {"x": [west], "y": [south], "dw": [east - west], "dh": [north - south]}
    lines = basemap.graticule.data
    return {
        "land": {"image": [basemap.land.data[::-1]], **place},
        **{layer: dict(zip("xy", basemap.line(layer), strict=True)) for layer in basemap.lines},
        "graticule": {
            name: [line[column] for line in lines]
            for name, column in zip(_GRATICULE, ("x", "y", "text", "is_parallel"), strict=True)
        },
        "towns": _town_columns(basemap.towns),
        "about": {"view": [list(basemap.view)], "stretch": [basemap.stretch]},
    }


def _town_columns(towns: Any) -> dict[str, Any]:
    return {**towns.data, "text": towns.data["text"].tolist()}


@dataclass(frozen=True)
class MapLayers:
    """Renderers for below a figure's images, over those, and over everything."""

    below: list[Any]
    between: list[Any]
    above: list[Any]
    #: Letters the map for its current view.
    script: Any

    @classmethod
    def of_basemap(cls, basemap: Basemap, *, type_size: float, spacing: float) -> "MapLayers":
        sources, script = _sources(columns_of(basemap), type_size, spacing)
        mapper = models.LinearColorMapper(palette=LAND_COLOURS, low=0, high=1)
        image = models.Image(image="image", x="x", y="y", dw="dw", dh="dh", color_mapper=mapper)
        land = [_renderer(sources["land"], image)]
        lines = [
            _renderer(sources["graticule"], models.MultiLine(xs="xs", ys="ys", **GRATICULE_STYLE)),
            *(_renderer(sources[name], models.Line(x="x", y="y", **s)) for name, s in LINE_STYLES),
        ]
        degrees = _text(sources["degrees"], alpha=0.75, baseline="middle")
        lines.append(_marks(sources["names"]))  # under the stations, whose colours they would hide
        words, bar = [*_text(sources["names"]), *degrees], _bar(sources["bar"])
        if basemap.frame.has_streets:
            # The tiles cover the built-in map, which is what shows if they cannot be had.
            return cls(land, [*lines, *words, _tiles()], bar, script)
        return cls(land, lines, [*words, *bar], script)

    @classmethod
    def of_towns(cls, towns: Any, *, type_size: float) -> "MapLayers":
        """Only names, for a map that is in no projection."""
        columns: dict[str, dict[str, Any]] = {
            "towns": _town_columns(towns),
            "graticule": {name: [] for name in _GRATICULE},
            "about": {"stretch": [0]},
        }
        sources, script = _sources(columns, type_size, 1.0)
        return cls([], [_marks(sources["names"])], _text(sources["names"]), script)

    @property
    def renderers(self) -> list[Any]:
        return [*self.below, *self.between, *self.above]

    def add_to(self, plot: Any) -> None:
        images = [r for r in plot.renderers if isinstance(getattr(r, "glyph", r), models.Image)]
        others = [r for r in plot.renderers if r not in images]
        plot.renderers = [*self.below, *images, *self.between, *others, *self.above]
        for name in ("inner_width", "tags"):
            plot.js_on_change(name, self.script)
        for limits in (plot.x_range, plot.y_range):
            limits.js_on_change("start", self.script)
            limits.js_on_change("end", self.script)


def letter_for_print(plot: Any, view: Extent, pixel: float) -> None:
    """Do for one view what `lettering.js` does in the browser."""
    sources = {source.name: source for source in plot.select(type=models.ColumnDataSource)}
    if "towns" in sources:
        side, [stretch] = {"bar_left": plot.tags[1]}, sources["about"].data["stretch"]
        names = lettering.town_names(sources["towns"].data, view, pixel, **side)
        graticule, sources["names"].data = sources["graticule"].data, names
        sources["degrees"].data = lettering.degree_labels(graticule, names, view, pixel)
        sources["bar"].data = lettering.scale_bar(stretch, view, pixel, **side)


def _sources(
    columns: dict[str, dict[str, Any]], type_size: float, spacing: float
) -> tuple[dict[str, Any], Any]:
    """Data sources by name, and the script that fills those for lettering."""
    every = dict(columns)
    for source, names in _LETTERING.items():
        every[source] = {name: [] for name in names}
    sources = {name: models.ColumnDataSource(data=data, name=name) for name, data in every.items()}
    given = {name: sources[name] for name in ("towns", "graticule", "about", *_LETTERING)}
    arguments = {"type_size": type_size, "spacing": spacing, **given}
    script = models.CustomJS(args=arguments, code=asset_text("lettering.js"))
    for name in ("about", "towns"):
        sources[name].js_on_change("data", script)
    return sources, script


def _renderer(source: Any, glyph: Any) -> Any:
    return models.GlyphRenderer(data_source=source, glyph=glyph)


def _text(source: Any, *, alpha: float = 1.0, baseline: Any = "bottom") -> list[Any]:
    """Words over a halo, so that they can be read on any colour."""
    place: dict[str, Any] = {"x": "text_x", "y": "y", "text": "text", "text_align": "center"}
    place |= {"text_baseline": baseline, "y_offset": -4 if baseline == "bottom" else 0}
    halo = models.Text(
        text_color=PAPER, text_outline_color=PAPER, text_outline_width=3, text_alpha=0.8, **place
    )
    words = models.Text(text_color=INK, text_alpha=alpha, **place)
    return [_renderer(source, halo), _renderer(source, words)]


def _marks(source: Any) -> Any:
    mark = models.Scatter(x="x", y="y", marker="square", size=5, fill_color=INK, line_color=PAPER)
    return _renderer(source, mark)


def _bar(source: Any) -> list[Any]:
    ends: dict[str, Any] = {"x0": "x0", "x1": "x1", "y0": "y", "y1": "y"}
    edge = models.Segment(line_color=PAPER, line_width=5, line_cap="square", **ends)
    bar = models.Segment(line_color=INK, line_width=2.5, **ends)
    return [_renderer(source, edge), _renderer(source, bar), *_text(source)]


def _tiles() -> Any:
    tiles, credit = street_tiles()
    source = models.WMTSTileSource(url=tiles.data, attribution=escape(credit), max_zoom=19)
    return models.TileRenderer(tile_source=source, level="glyph")
