"""Captions are true of what is drawn, and what is drawn can be read."""

import re

import numpy as np
import pandas as pd
import pytest
from bokeh import models

import fieldcast as fc
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.map_layers import letter_for_print
from fieldcast_dashboard.plots.comparison import skill_bars
from fieldcast_dashboard.plots.leads import lines_with_bands
from fieldcast_dashboard.rendering import Look, rendered
from tests import synthetic
from tests.dashboard.test_views import blocks_of

OWN = synthetic.archive(40, dates=30)
METHODS = [fc.method("raw"), fc.method("emos-mean")]


def drawn(overlay):
    return rendered(Figure(key="", title="", draw=lambda: overlay, data=pd.DataFrame), Look())


def texts(plot):
    labels = (r for r in plot.renderers if isinstance(getattr(r, "glyph", None), models.Text))
    return [text for renderer in labels for text in renderer.data_source.data["text"]]


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("raw", r"raw member \S+\.$"),
        ("bias-corrected", r"adjusted member \S+\.$"),
        ("emos-mean", r"the predictive mean plus independent errors\.$"),
    ],
)
def test_a_drawn_field_is_not_called_the_mean_or_raw_unless_it_is(method, words):
    caption = blocks_of(f"methods={method}", OWN)["left"].caption
    assert caption.startswith("One possible field") and re.search(words, caption)


def test_the_error_in_the_caption_is_that_of_the_region_on_show():
    west = fc.Region.box("West", 6, 47, 9, 53)
    figure = blocks_of(f"methods=raw&p.view=error&area={west.encode()}", OWN)["left"]
    errors = figure.data().query("longitude < 9").iloc[:, -1]
    assert figure.caption.endswith(f"Mean absolute error in West: {errors.abs().mean():.2f} °C.")


def test_a_very_poor_skill_is_cut_off_and_marked():
    rows = pd.DataFrame({"skill": [-10.4, 0.1], "skill_low": [-12, 0], "skill_high": [-9, 0.2]})
    bars = drawn(skill_bars(rows, METHODS))
    assert -110 < bars.x_range.start <= -100 and texts(bars) == [" ← −1,040%"]
    leads = ["24h", "48h"]
    lines = drawn(lines_with_bands({METHODS[0]: 100 * rows.set_axis(leads)}, leads, "", zero=True))
    assert -115 < lines.y_range.start <= -100
    assert "Below −100%" in [item.label.value for item in lines.legend.items]


def test_the_words_of_many_histograms_keep_to_their_own():
    methods = ";".join(f"emos-mean[window={n}]" for n in range(18, 26))
    area = fc.Region.box("All", 6, 47, 14, 53).encode()
    query = f"page=regions&p.view=history&methods={methods}&area={area}&start=2020-01-29"
    plot = rendered(blocks_of(query, OWN)["ranks"], Look())
    words = [*texts(plot), *plot.xaxis[0].major_label_overrides.values()]
    assert max(len(line) for text in words for line in text.splitlines()) * 8 <= 115
    assert isinstance(plot.xaxis[0].major_label_policy, models.NoOverlap)


@pytest.mark.parametrize(("ends", "side"), [([(7, 52), (13, 48)], -1), ([(7, 48), (13, 52)], 1)])
def test_the_scale_bar_takes_the_corner_that_a_route_leaves_free(ends, side):
    route = fc.Route.through("Road", ends, width=100)
    figure = blocks_of(f"methods=raw&area={route.encode()}", OWN)["left"]
    plot, (west, _, east, _) = rendered(figure, Look()), figure.extent
    letter_for_print(plot, figure.extent, (east - west) / 500)
    [middle] = plot.select_one({"name": "bar"}).data["text_x"]
    assert np.sign(middle - (west + east) / 2) == side
