"""Colours and scales that every figure shares."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import colorcet
import holoviews as hv
import numpy as np
from bokeh.models import ColorBar
from bokeh.palettes import Viridis256, YlGnBu9, interp_palette

from fieldcast.data.quantity import Quantity
from fieldcast.support.arrays import Array

_TEX_MARK = re.compile(r"\$(?=\$)|\\(?=[(\[])")

#: Draw in these two, and the dark look swaps them for its own.
INK, PAPER = "#1d2433", "#ffffff"
GREY = "#8a93a3"
#: The sites that a shape takes.
LIT = "#00d5e8"
FONT = "system-ui, Segoe UI, Roboto, Helvetica, Arial, sans-serif"

# All are perceptually uniform, and keep their order for colour-blind viewers.
TEMPERATURE = tuple(colorcet.b_linear_bmy_10_95_c71)
AMOUNT = tuple(Viridis256)
MAGNITUDE = tuple(colorcet.b_linear_worb_100_25_c53)
PROBABILITY = tuple(colorcet.b_linear_blue_95_50_c20)
_BLUE_TO_RED = colorcet.b_diverging_bwr_20_95_c54
# Its own middle is faintly pink, which shows where a whole map is exactly zero.
DIVERGING = (*_BLUE_TO_RED[:126], *["#efefef"] * 4, *_BLUE_TO_RED[130:])
# Most rain is light, so these change fastest at their start. The heaviest stands out most.
_RAIN_STEPS = np.sqrt(np.linspace(0, 1, 256))
_NAVY_TO_CREAM = interp_palette(YlGnBu9, 256)
RAIN = tuple(_NAVY_TO_CREAM[round(205 - 205 * step)] for step in _RAIN_STEPS)
RAIN_ON_DARK = tuple(_NAVY_TO_CREAM[round(35 + 205 * step)] for step in _RAIN_STEPS)
#: For the raw forecasts of named systems, in their order.
SYSTEMS = ("#5b7aa8", "#9c6b4f", "#8a8f98", "#7a5c99", "#6b8e23", "#c95d7b")
#: For members and other series that are not methods.
SERIES = tuple(colorcet.b_glasbey_category10)

#: In per cent. Skill has no lower bound, and one very poor method would flatten all the others.
LOWEST_SKILL = -100.0

_CLEAR = (0, 0, 0, 0)

_TRACE = 0.1  # mm, the least that a gauge reports


@dataclass(frozen=True)
class Scale:
    """A colour bar: its title with the unit, its limits and its palette."""

    label: str
    low: float
    high: float
    palette: tuple[str, ...]

    @classmethod
    def spanning(
        cls,
        label: str,
        values: Sequence[Array],
        palette: tuple[str, ...],
        *,
        low: float | None = None,
    ) -> "Scale":
        """One scale for all the maps that are compared, which outliers do not stretch."""
        bottom, top = np.quantile(_finite(values), [0.005, 0.995])
        bottom = bottom if low is None else low
        top = max(top, bottom + 1e-6 * (abs(bottom) or 1e6))
        return cls(label, float(bottom), float(top), palette)

    @classmethod
    def of_values(
        cls, quantity: Quantity, values: Sequence[Array], what: str | None = None
    ) -> "Scale":
        """The scale for the quantity itself. On rain's, dry ground is clear."""
        if is_rain(quantity) and (pooled := _finite(values)).min() > -_TRACE:
            wet = pooled[pooled > min(_TRACE, pooled.max() / 100)]
            top = float(np.quantile(wet, 0.99)) if len(wet) and wet.max() > 0 else 1.0
            return cls(quantity.label(what), 0.0, top, RAIN)
        palette = TEMPERATURE if quantity.is_temperature else AMOUNT
        return cls.spanning(quantity.label(what), values, palette)

    @classmethod
    def centred(cls, label: str, values: Sequence[Array], centre: float = 0.0) -> "Scale":
        """A diverging scale, for errors and differences."""
        reach = float(np.quantile(np.abs(_finite(values) - centre), 0.99)) or 1.0
        return cls(label, centre - reach, centre + reach, DIVERGING)

    @classmethod
    def of_percent(cls, label: str, aim: float) -> "Scale":
        """From 0 to 100: red below what is aimed for, and blue above it, at one rate."""
        shades = 0.5 - (np.linspace(0, 100, 256) - aim) / (2 * max(aim, 100 - aim))
        return cls(label, 0, 100, tuple(DIVERGING[round(255 * shade)] for shade in shades))

    def options(self, *, colorbar: bool = True) -> dict[str, Any]:
        """HoloViews options for an element coloured by this scale."""
        low, clipped = self.low, {"NaN": _CLEAR}
        if self.palette == RAIN:
            low, clipped = min(_TRACE, self.high / 100), {"NaN": _CLEAR, "min": _CLEAR}
        return {
            "cmap": list(self.palette[::2]),
            "clim": (low, self.high),
            "clabel": self.label,
            "colorbar": colorbar,
            "colorbar_position": "bottom",
            "clipping_colors": clipped,
        }


def is_rain(quantity: Quantity) -> bool:
    """By its name, or else by being a depth of water that cannot be negative."""
    is_depth = quantity.units.startswith(("mm", "kg m-2")) and quantity.lower == 0
    return is_depth or quantity.element.reduction == "sum"


def _finite(values: Sequence[Array]) -> Array:
    pooled = np.concatenate([np.ravel(part) for part in values])
    pooled = pooled[np.isfinite(pooled)]
    return pooled if len(pooled) else np.array([0.0, 1.0])


def chart(layers: Sequence[Any], x_label: str, y_label: str, **options: Any) -> hv.Overlay:
    """Layers on labelled axes. Those with a `label` make the legend."""
    plain = {"show_grid": True, "responsive": True, "min_height": 300, "shared_axes": False}
    return hv.Overlay(list(layers)).opts(xlabel=x_label, ylabel=y_label, **plain | options)


def as_plain_text(plot: Any) -> None:
    """Bokeh would typeset what lies between $$, \\( or \\[. An invisible sign breaks those up."""

    def plain(text: Any) -> Any:
        return _TEX_MARK.sub("\\g<0>\N{WORD JOINER}", text) if isinstance(text, str) else text

    for axis in plot.axis:
        axis.axis_label = plain(axis.axis_label)
        axis.major_label_overrides = {k: plain(v) for k, v in axis.major_label_overrides.items()}
    for bar in plot.select(type=ColorBar):
        bar.title = plain(bar.title)
    if plot.title is not None:
        plot.title.text = plain(plot.title.text)
