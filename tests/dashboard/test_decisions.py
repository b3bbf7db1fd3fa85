"""Act or wait on the pages, computed without a browser."""

from dataclasses import replace
from urllib.parse import quote

import numpy as np
import pytest

import fieldcast as fc
from fieldcast_dashboard.pages.regions.sketch import Sketch
from fieldcast_dashboard.reproduce import python_for
from tests.composites.test_journeys import OVERNIGHT
from tests.dashboard.test_views import MEMORY, blocks_of, opened

ROAD = "page=regions&data=germany&methods=raw&date=2011-02-15"


def shown_and_computed(query):
    view, selection, _ = opened(query)
    names = {}
    exec(python_for(view, selection).rsplit("figures(", 1)[0], names)
    return {block.key: block for block in view.blocks(selection, MEMORY)}, names


@pytest.mark.parametrize("more", ["", "&p.when=journey&p.reverse=1", "&p.statistic=share-below"])
def test_the_advice_is_python_s_and_its_record_ends_before_the_run(more):
    blocks, names = shown_and_computed(f"{ROAD}&p.cost_loss=0.2{more}")
    assert names["answer"].action and names["answer"].advice in blocks["answer"].text
    assert "to 2011-02-14" in blocks["record"].title and "Before this run" in blocks["past"].text


def test_the_first_run_has_advice_and_no_record():
    blocks = blocks_of("page=regions&data=germany&methods=raw&date=2011-01-01&p.cost_loss=0.2")
    assert "acting pays" in blocks["answer"].text and "no record" in blocks["past"].text


@pytest.mark.parametrize("page", ["decisions", "regions&p.view=history"])
def test_the_curves_are_python_s(page):
    query = f"page={page}&data=germany&methods=emos-mean&start=2011-03-01&end=2011-03-05"
    blocks, names = shown_and_computed(f"{query}&p.cost_loss=0.2&p.harm=above")
    assert blocks["murphy"].data().equals(names["decisions"].murphy())
    assert "above 0 °C" in blocks["record"].caption and "cannot tell" in blocks["answer"].text
    assert all(blocks[key].draw() for key in ("value", "murphy", "savings"))


def test_a_decision_about_rain_on_a_drawn_route_is_about_its_wettest_point():
    route = fc.Route.through("Road", [(7, 51), (9, 50)], width=60)
    query = f"page=regions&data=germany-rain&methods=raw&area={quote(route.encode())}&threshold=5"
    assert "more than 5 mm somewhere" in blocks_of(f"{query}&p.cost_loss=0.1")["answer"].text


@pytest.mark.parametrize("text", ["5", "0", "nan", "much"])
def test_what_is_no_ratio_is_named_and_gives_no_advice(text):
    blocks = blocks_of(f"{ROAD}&p.cost_loss={text}")
    assert f"'{text}' is not a ratio" in blocks["ratio"].text and "record" not in blocks


def test_the_arrows_turn_with_the_journey():
    def eastward(more):
        x = list(blocks_of(f"{ROAD}&p.when=journey{more}")["shape-map"].draw())[-1].data["x"]
        return np.sign(np.sum(x[1::7] - x[::7]))

    assert (eastward(""), eastward("&p.reverse=1")) == (1, -1)


def test_a_track_goes_by_its_times_until_told_otherwise():
    query = f"{ROAD}&area={quote(replace(OVERNIGHT, width=80).encode())}&p.when=journey"
    assert "by the track's own times" in blocks_of(query)["answer"].text
    assert "at 80 km/h" in blocks_of(f"{query}&p.own_times=0")["answer"].text


def test_editing_a_track_keeps_its_times_or_says_that_they_went():
    sketch = Sketch.of(OVERNIGHT)
    assert replace(sketch, width=5).area().times == OVERNIGHT.times
    moved = replace(sketch, parts=(sketch.parts[0][:2],)).area()
    assert not moved.times and "times are gone" in moved.notes[0]
