"""A correlation matrix as a picture."""

from collections.abc import Sequence

import holoviews as hv

from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.maps import image_layer
from fieldcast_dashboard.plots.style import AMOUNT, Scale, chart


def correlation_plot(matrix: Array, names: Sequence[str], lowest: float) -> hv.Overlay:
    """The first member is at the top left; the scale runs from `lowest` to 1."""
    size = len(names)
    scale = Scale("Correlation of errors", min(lowest, 0.999), 1, AMOUNT)
    ticks = [(k + 0.5, name) for k, name in enumerate(names)][:: -(-size // 10)]
    image = image_layer(matrix, (0, 0, size, size), scale).opts(colorbar_position="right")
    flipped = [(size - position, name) for position, name in ticks]
    return chart(
        [image], "Member", "Member", xticks=ticks, yticks=flipped, xrotation=60, show_grid=False
    )
