from itertools import combinations

import geoviews as gv
import holoviews as hv
import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath

from fieldcast.geo.distance import great_circle
from fieldcast_assets import geography
from fieldcast_dashboard import figures
from fieldcast_dashboard.map_layers import columns_of
from fieldcast_dashboard.plots.basemap import Basemap
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.lettering import degree_labels, scale_bar, town_names
from tests import synthetic

GERMANY = MapFrame.around([6, 15], [47.5, 55])
FIJI = MapFrame.around([176, -178], [-20, -15])


def names_at(frame, width):
    pixel = (frame.extent[2] - frame.extent[0]) / width
    return town_names(Basemap.of(frame).towns.data, frame.extent, pixel), pixel


def test_names_never_touch_and_more_appear_on_a_larger_map():
    earlier = {"Berlin", "Cologne"}
    for width in (300, 600, 1100):
        names, pixel = names_at(GERMANY, width)
        assert earlier < set(names["text"])
        earlier = set(names["text"])
        font = FontProperties(family="DejaVu Sans", size=12)
        halves = [
            np.ptp(TextPath((0, 0), text, prop=font).vertices[:, 0]) / 2 for text in names["text"]
        ]
        boxes = zip(names["text_x"] / pixel, names["y"] / pixel, halves, strict=True)
        for (x0, y0, half0), (x1, y1, half1) in combinations(boxes, 2):
            assert abs(x0 - x1) > half0 + half1 or abs(y0 - y1) > 20


@pytest.mark.parametrize("frame", [GERMANY, GERMANY.with_streets, FIJI])
def test_the_scale_bar_and_the_degrees_are_true(frame):
    basemap, (names, pixel) = Basemap.of(frame), names_at(frame, 600)
    bar = scale_bar(basemap.stretch, frame.extent, pixel)
    x, y = np.reshape(frame.extent, (2, 2)).mean(axis=0)
    km = great_circle(
        *frame.position_of(x, y), *frame.position_of(x + bar["x1"][0] - bar["x0"][0], y)
    )
    assert km == pytest.approx(float(bar["text"][0].removesuffix(" km")), rel=0.01)
    labels = degree_labels(columns_of(basemap)["graticule"], names, frame.extent, pixel)
    assert len(labels["text"]) >= 5
    for x, y, text in zip(*labels.values(), strict=True):
        (lon, lat), (number, side) = frame.position_of(x, y), text.split("°")
        actual = {"N": lat, "S": -lat, "E": lon, "W": -lon, "": abs(lon)}[side]
        assert actual == pytest.approx(float(number), abs=0.01)


@pytest.mark.parametrize("layer", ["coast", "states", "rivers"])
def test_a_wide_map_has_fewer_lakes_districts_and_rivers(layer):
    def lines(width):
        return np.isnan(geography.outlines(layer, (20, -5, 42, 10), width=width)[0]).sum()

    assert lines(60) < 0.8 * lines(3)


def test_a_border_along_a_parallel_has_points_enough_to_bend():
    lon, lat = geography.outlines("borders", (-122, 45, -100, 52))
    assert np.nanmax(np.abs(np.diff(lon))[np.abs(lat[1:] - 49) < 0.05]) < 0.5


def test_a_notebook_map_takes_a_layer_in_degrees():
    archive = synthetic.archive(12, dates=5)
    first = next(iter(figures("page=fields&methods=raw", archive)))
    assert all(isinstance(layer, gv.element.geo._Element) for layer in first)
    lon, lat = archive.sites.lon[:1], archive.sites.lat[:1]
    plot = hv.render(first * gv.Points((lon, lat), ["east", "north"]))
    sources = [renderer.data_source.data for renderer in plot.renderers]
    own = next(data for data in sources if "east" in data)
    stations = next(data for data in sources if "name" in data)
    assert np.hypot(stations["x"] - own["east"], stations["y"] - own["north"]).min() < 100
