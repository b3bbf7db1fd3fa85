"""Pictures of a warp. They are drawn along the grid's own axes, to scale and with north up."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import holoviews as hv
import numpy as np
import pandas as pd
from contourpy import LineType, contour_generator

from fieldcast.geo.distance import centre_of, wrap_longitude
from fieldcast.geo.interpolation import locate
from fieldcast.support.arrays import Array
from fieldcast.warp import FieldPair, Warp
from fieldcast.warp.chance import Chance
from fieldcast.warp.result import SkillByScale
from fieldcast_assets import geography
from fieldcast_dashboard.plots.basemap import towns_layer
from fieldcast_dashboard.plots.frame import Extent
from fieldcast_dashboard.plots.layers import GUIDE
from fieldcast_dashboard.plots.maps import bare_axes, image_layer, line_layer
from fieldcast_dashboard.plots.style import GREY, INK, RAIN, Scale, chart

#: `dx` and `dy` where the given rows and columns cross.
Displacement = Callable[[Array, Array], tuple[Array, Array]]
Line = tuple[Array, Array]

NO_LINE: Line = (np.full(1, np.nan), np.full(1, np.nan))
# Lines over an image keep their colour in the dark look, as the image does.
_ON_DARK, _ON_LIGHT = "#fefefe", "#30384a"
_BEFORE, _AFTER = "#e69f00", "#2a7fd4"
_ROSE = ("#a6cee8", "#4a94cf", "#1b4f91")
_COAST_STYLE: dict[str, Any] = {"color": GREY, "line_width": 0.7, "alpha": 0.65}
_LARGEST_IMAGE, _GRID_LINES, _ARROWS = 640, 22, 17


@dataclass(frozen=True, eq=False)
class WarpCanvas:
    """Where a pair's cells lie on the page."""

    pair: FieldPair

    @property
    def shape(self) -> tuple[int, int]:
        return self.pair.observed.shape[0], self.pair.observed.shape[1]

    @cached_property
    def _cell(self) -> Array:
        """A cell's width and height; negative where the index runs west or south."""
        steps = self.pair.geometry.near(self.shape[1] / 2, self.shape[0] / 2)
        return np.copysign(np.hypot(*steps), np.diag(steps))

    def place(self, x: Array, y: Array) -> Line:
        return (x * self._cell[0]).astype(np.float32), (y * self._cell[1]).astype(np.float32)

    @cached_property
    def outline(self) -> Line:
        x, y = np.array([0, 1, 1, 0, 0]), np.array([0, 0, 1, 1, 0])
        return self.place(x * self.shape[1] - 0.5, y * self.shape[0] - 0.5)

    @property
    def extent(self) -> Extent:
        x, y = self.outline
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    @property
    def height(self) -> Literal["most", "half"]:
        """Of a card that is half the page wide, so that the map fills it."""
        west, south, east, north = self.extent
        return "most" if north - south > 0.55 * (east - west) else "half"

    def indices(self, most: int = _LARGEST_IMAGE) -> tuple[Array, Array]:
        """Evenly spaced rows and columns, at most so many of either."""
        step = -(-max(self.shape) // most)
        rows, columns = (
            np.linspace(0, n - 1, max(n // step, 2)).round().astype(int) for n in self.shape
        )
        return rows, columns

    def image(self, field: Array, scale: Scale) -> hv.Image:
        """A field on the grid, or on any of `indices`."""
        if field.shape == self.shape:
            field = field[np.ix_(*self.indices())]
        across, up = np.sign(self._cell).astype(int)
        return image_layer(field[::-up, ::across].astype(np.float32), self.extent, scale)

    @cached_property
    def _bounds(self) -> geography.Bounds:
        grid = self.pair.geometry.grid
        assert grid is not None
        lon = wrap_longitude(grid.lon, centre_of(grid.lon, grid.lat)[0])
        turn = 360 if lon.min() < -180 else 0
        return lon.min() + turn, grid.lat.min(), lon.max() + turn, grid.lat.max()

    @cached_property
    def towns(self) -> list[hv.Labels]:
        """A layer of their names, where the grid's place on Earth is known."""
        if (grid := self.pair.geometry.grid) is None:
            return []

        def place(lon: Array, lat: Array) -> Line:
            y, x = locate(grid, lon, lat) if len(lon) else (lat, lon)
            inside = (x >= 0) & (x <= self.shape[1] - 1) & (y >= 0) & (y <= self.shape[0] - 1)
            return self.place(np.where(inside, x, np.nan), np.where(inside, y, np.nan))

        return [towns_layer(self._bounds, place, self.extent)]

    @cached_property
    def coast(self) -> Line:
        """Coasts and borders, where the grid's place on Earth is known."""
        if (grid := self.pair.geometry.grid) is None:
            return NO_LINE
        bounds = self._bounds
        layers = [geography.outlines("coast", bounds), geography.outlines("borders", bounds)]
        if np.ptp(grid.lat) < 30:
            layers.append(geography.outlines("states", bounds))
        east, north = np.hstack([np.hstack([line, NO_LINE]) for line in layers])
        known = np.isfinite(east)
        y, x = np.full((2, len(east)), np.nan)
        if known.any():
            y[known], x[known] = locate(grid, east[known], north[known])
        shown = (x >= -0.5) & (x <= self.shape[1] - 0.5) & (y >= -0.5) & (y <= self.shape[0] - 0.5)
        shown[1:] &= ~(np.abs(np.diff(x)) > self.shape[1] / 2)  # across a global grid's seam
        kept = shown | np.append(False, shown[:-1])
        return self.place(np.where(shown, x, np.nan)[kept], y[kept]) if kept.any() else NO_LINE

    def grid_lines(self, displacement: Displacement) -> Line:
        """A square grid drawn on the forecast, as the warp carries it onto the observation."""
        rows, columns = self.indices(70)
        sides = np.abs(self._cell)
        spacing = max(sides * self.shape[::-1]) / _GRID_LINES / sides
        dx, dy = displacement(rows, columns)
        pieces = [np.full((1, 2), np.nan)]
        for source, step in zip((columns + dx, rows[:, None] + dy), spacing, strict=True):
            contours = contour_generator(columns, rows, source, line_type=LineType.ChunkCombinedNan)
            levels = np.arange(np.ceil(source.min() / step - 0.5), source.max() / step - 0.5) + 0.5
            for level in step * levels:
                if (points := contours.lines(level)[0][0]) is not None:
                    pieces += [np.asarray(points), pieces[0]]
        return self.place(*np.concatenate(pieces).T)

    def arrows(self, result: Warp) -> Line:
        """From where the forecast has a feature to where it was observed, where there is one."""
        step = max(max(self.shape) // _ARROWS, 1)
        starts = [np.arange(0, size, step) for size in self.shape]
        weight = np.add.reduceat(np.add.reduceat(result.weights, starts[0], 0), starts[1], 1)
        i, j = np.nonzero(weight > 0.004 * weight.max())
        y, x = (
            np.minimum(first[k] + step // 2, size - 1)
            for first, k, size in zip(starts, (i, j), self.shape, strict=True)
        )
        tip = np.dot([1, 1j], self.place(x, y))
        tail = np.dot([1, 1j], self.place(x + result.dx[y, x], y + result.dy[y, x]))
        length = np.abs(tail - tip)
        barb = (tail - tip) * np.minimum(0.35 * step * abs(self._cell[0]) / (length + 1e-12), 0.45)
        left, right, gap = tip + barb * np.exp(0.45j), tip + barb * np.exp(-0.45j), tip * np.nan
        points = np.append(np.column_stack([tail, tip, gap, left, tip, right, gap]), np.nan)
        return points.real.astype(np.float32), points.imag.astype(np.float32)

    def table(self, **fields: Array) -> pd.DataFrame:
        """The data behind a picture."""
        y, x = np.indices(self.shape)
        place = {"x": x, "y": y}
        if (grid := self.pair.geometry.grid) is not None:
            place |= {"longitude": grid.lon, "latitude": grid.lat}
        return pd.DataFrame({name: values.ravel() for name, values in (place | fields).items()})


def field_picture(
    sheet: WarpCanvas, field: Array, scale: Scale, lines: Line | None = None, **style: Any
) -> hv.Overlay:
    """A field with its coast, and arrows or a grid on top."""
    ink = _ON_DARK if scale.low != -scale.high else _ON_LIGHT
    if scale.palette == RAIN:  # dry ground has the colour of the page
        ink = INK
    x, y = np.hstack([sheet.outline, NO_LINE, sheet.coast])
    layers = [sheet.image(field, scale), line_layer((x, y), **_COAST_STYLE)]
    if lines is not None:
        layers.append(line_layer(lines, color=ink, **style))
    return bare_axes([*layers, *sheet.towns], sheet.extent)


def grid_picture(sheet: WarpCanvas, lines: Line) -> hv.Overlay:
    frame = line_layer(sheet.outline, color=GREY, line_width=1)
    grid = hv.Curve(lines, "x", "y", datatype=["dictionary"]).opts(color=_AFTER, line_width=1.2)
    return bare_axes([line_layer(sheet.coast, **_COAST_STYLE), frame, grid], sheet.extent)


def rose_table(
    rose_of: Callable[..., Array], typical: float, cell_side: float, unit: str, sectors: int = 16
) -> pd.DataFrame:
    """Shares by bearing, for three round classes of distance."""
    near, far = (float(f"{max(typical, cell_side) * factor:.1g}") for factor in (0.7, 1.5))
    names = [f"under {near:g} {unit}", f"{near:g} to {far:g}", f"over {far:g}"]
    # What did not move has no direction.
    shares = rose_of(np.array([cell_side / 4, near, far, np.inf]), sectors)
    return pd.DataFrame(shares, pd.Index(np.arange(sectors) * 360 / sectors, name="bearing"), names)


ROSE_EXTENT: Extent = (-1.25, -1.25, 1.25, 1.25)


def rose(table: pd.DataFrame) -> hv.Overlay:
    """Stacked wedges, whose area is the share."""
    top = table.sum(axis=1).max() or 1.0
    radii = np.sqrt(np.column_stack([np.zeros(len(table)), table.cumsum(axis=1)]) / top)
    circle = np.append(np.exp(1j * np.linspace(0, 2 * np.pi, 73)), np.nan)
    guides = np.concatenate([circle, circle / 2, [-1, 1, np.nan, -1j, 1j]])
    layers = [line_layer((guides.real, guides.imag), color=GREY, line_width=0.8)]
    sweep = np.linspace(-0.46, 0.46, 7) * 2 * np.pi / len(table)
    arcs = np.exp(1j * (np.radians(90 - table.index.to_numpy())[:, None] + sweep))
    for k, (name, colour) in enumerate(zip(table.columns, _ROSE, strict=True)):
        wedges = np.hstack([arcs * radii[:, k + 1, None], arcs[:, ::-1] * radii[:, k, None]])
        shapes = [{"x": wedge.real, "y": wedge.imag} for wedge in wedges]
        layers.append(
            hv.Polygons(shapes, label=name).opts(color=colour, line_alpha=0, show_legend=True)
        )
    letters = [0, 1.14, 0, -1.14], [1.12, 0, -1.14, 0], list("NESW")
    layers.append(hv.Labels(letters, ["x", "y"], "text").opts(text_color=INK))
    return bare_axes(layers, ROSE_EXTENT).opts(show_legend=True)


def skill_chart(skill: SkillByScale, unit: str) -> hv.Overlay:
    useful = hv.HLine(skill.useful).opts(**GUIDE)
    steps, layers = np.arange(len(skill.sides)), [useful]
    for name, scores, colour in (("Before", skill.before, _BEFORE), ("After", skill.after, _AFTER)):
        layers.append(hv.Curve((steps, scores), label=name).opts(color=colour, line_width=2.5))
    marked = steps[:: 1 + len(steps) // 6]
    ticks = [(int(k), f"{float(f'{skill.sides[k]:.2g}'):,g}") for k in marked]
    titles = f"Side of the window ({unit})", "Fractions skill score"
    return chart(layers, *titles, xticks=ticks, ylim=(0, 1.04))


def chance_chart(chance: Chance) -> hv.Overlay:
    """The forecast's cost among the decoys', along one axis."""
    names, costs = zip(*((d.name, d.cost) for d in chance.decoys), strict=True)
    heights = 0.5 * (np.argsort(np.argsort(costs)) % 3 - 1)  # so that neighbours do not overlap
    hover = [("Decoy", "@name"), ("Warp cost", "@x{0.00}")]
    decoys = hv.Points((costs, heights, names), vdims="name", label="Decoys")
    forecast = hv.Points(([chance.forecast_cost], [0]), label="Forecast")
    layers = [
        hv.VLine(chance.cost).opts(**GUIDE),
        decoys.opts(color=_BEFORE, size=11, alpha=0.85, hover_tooltips=hover),
        forecast.opts(color=_AFTER, size=22, marker="diamond"),
    ]
    limits = {"xlim": (-0.02, 1.08 * max(*costs, chance.forecast_cost, 0.1)), "ylim": (-1, 1)}
    return chart(layers, "Warp cost (0 is perfect)", "", yaxis=None, min_height=120, **limits)


def series_chart(table: pd.DataFrame) -> hv.Overlay:
    dates, layers = table.index.to_numpy().astype("datetime64[s]"), []
    curves = ("chance_cost", "Decoys", _BEFORE), ("warp_cost", "Forecast", _AFTER)
    for column, name, colour in curves:
        points = dates, table[column].to_numpy()
        layers.append(hv.Curve(points, label=name).opts(color=colour, line_width=2))
        layers.append(hv.Scatter(points).opts(color=colour, size=6 if len(dates) < 80 else 3))
    top = 1.1 * max(table[["chance_cost", "warp_cost"]].to_numpy().max(), 0.1)
    return chart(layers, "Valid date", "Warp cost (0 is perfect)", ylim=(0, top))
