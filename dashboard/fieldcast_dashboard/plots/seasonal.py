"""Charts of the seasonal methods: score by weighting parameter, and the eigenvalue spectrum."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from fieldcast.margins.seasonal.weighting import ScoreCurve
from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.layers import GUIDE, dots, line
from fieldcast_dashboard.plots.style import INK, chart


def score_plot(
    curve: ScoreCurve, compared: Sequence[ScoreCurve], colour: str, x_label: str, y_label: str
) -> hv.Overlay:
    """One curve, on an axis shared with those `compared`, whose lowest score is dashed."""
    lowest = min(other.scores.min() for other in compared)
    # The shortest memories score so badly that they would flatten the part that matters.
    long_memories = (other.scores[: len(other.scores) // 2 + 1] for other in compared)
    highest = max(1.04 * lowest, *map(np.max, long_memories))
    room = 0.1 * (highest - lowest) or 1.0
    least, chosen = curve.scores.argmin(), curve.values == curve.best.value
    hover = [(x_label, "@x{0.[00]}"), (y_label, "@y{0.0000}")]
    layers = [
        hv.HLine(lowest).opts(**GUIDE),
        line(curve.values, curve.scores, colour, width=3).opts(hover_tooltips=hover),
        dots(curve.values[[least]], curve.scores[[least]], colour, "Lowest", 10),
        hv.Scatter((curve.values[chosen], curve.scores[chosen]), label="Chosen").opts(
            fill_alpha=0, line_color=INK, line_width=2, size=18
        ),
    ]
    return chart(layers, x_label, y_label, ylim=(lowest - room, highest + room), padding=0.03)


def spectrum_plot(shares: Array, shown: Array, colour: str) -> hv.Overlay:
    """Each component's share of the variance, with dots on those at the positions `shown`."""
    ranks, percent = np.arange(1, len(shares) + 1), 100 * shares
    hover = [("Component", "@x"), ("Share", "@y{0.00}%")]
    layers = [
        hv.Curve((ranks, percent)).opts(color=colour, line_width=3, hover_tooltips=hover),
        hv.Scatter((ranks[shown], percent[shown])).opts(color=INK, size=7),
    ]
    return chart(layers, "Component", "Variance (%)", ylim=(0, 1.08 * percent[0]), padding=0.03)


def cumulative_plot(shares: Array, colour: str) -> hv.Overlay:
    held = np.append(0, 100 * shares.cumsum())
    hover = [("Components", "@x"), ("Together", "@y{0.0}%")]
    layers = [
        hv.HLine(held[-1]).opts(**GUIDE),
        line(np.arange(len(held)), held, colour, width=3).opts(hover_tooltips=hover),
    ]
    return chart(layers, "Components kept", "Variance (%)", ylim=(0, 102), padding=0.03)
