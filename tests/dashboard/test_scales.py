import holoviews as hv
import numpy as np
import pytest
from matplotlib.colors import to_rgb

from fieldcast.data.quantity import Quantity
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.export.glyphs import colour_map
from fieldcast_dashboard.plots.maps import image_layer
from fieldcast_dashboard.plots.style import RAIN, Scale
from fieldcast_dashboard.rendering import Look, rendered

SHOWER = np.append(np.zeros(990), np.linspace(1, 30, 10))


@pytest.mark.parametrize("dark", [False, True])
def test_dry_ground_is_clear_and_heavier_rain_stands_out_more(dark):
    scale = Scale.of_values(Quantity("precipitation", "mm"), [SHOWER])
    assert 25 < scale.high <= 30  # the dry cells do not set it
    image = hv.Overlay([image_layer(SHOWER.reshape(10, -1), (0, 0, 1, 1), scale)])
    look = Look(dark=dark)
    plot = rendered(Figure(key="", title="", draw=lambda: image, data=list), look)
    colours = colour_map(plot.renderers[0].glyph.color_mapper).to_rgba(np.array([0, 0.2, 5, 30]))
    assert colours[:, 3].tolist() == [0, 1, 1, 1]
    contrast = np.abs((colours[1:, :3] - to_rgb(look.paper)) @ [0.2, 0.7, 0.1])
    assert (np.diff(contrast) > 0.1).all()


@pytest.mark.parametrize(
    ("quantity", "values", "expected"),
    [
        (Quantity("tp", "m"), SHOWER / 1000, True),
        (Quantity("value", "mm", lower=0), np.zeros(5), True),
        (Quantity("rain", "mm"), SHOWER - 5, False),
        (Quantity("terrain height", "m"), SHOWER, False),
        (Quantity("wind speed", "m s-1", lower=0), SHOWER, False),
    ],
)
def test_only_amounts_of_rain_get_its_scale(quantity, values, expected):
    scale = Scale.of_values(quantity, [values])
    assert (scale.palette == RAIN) == expected
    assert scale.low < scale.high
