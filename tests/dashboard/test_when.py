"""Spans and journeys on Regions & routes, computed without a browser."""

import numpy as np
import pytest

from fieldcast_dashboard.reproduce import python_for
from tests.dashboard.test_views import MEMORY, blocks_of, opened

SPAN = "page=regions&data=germany-rain&area=Hesse&methods=raw&p.when=span&date=2021-07-19"
JOURNEY = "page=regions&data=germany&methods=raw&p.when=journey&date=2011-02-15"


@pytest.mark.parametrize("query", [SPAN, JOURNEY])
def test_the_python_gives_the_members_on_show(query):
    view, selection, _ = opened(query)
    names = {}
    exec(python_for(view, selection).rsplit("figures(", 1)[0], names)
    shown = {block.key: block for block in view.blocks(selection, MEMORY)}["distributions"]
    np.testing.assert_allclose(shown.data()["raw"], names["forecast"].values)


def test_the_chart_of_departures_gives_each_the_chance_of_its_own_page():
    query = JOURNEY.replace("methods=raw", "methods=spatial-emos").replace("02-15", "03-29")
    chart = blocks_of(f"{query}&p.depart=3h")["departures"].data()["chance"]
    assert chart.between(0.05, 0.95).sum() > 3
    for hour in (3, 7, 13):
        blocks = blocks_of(f"{query}&p.depart={hour}h")
        assert f"{hour:02}:00" in blocks["answer"].text
        assert blocks["answers"].data()["chance"].item() == chart[f"2011-03-29 {hour}:00"]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("page=regions&methods=raw&p.when=span", "needs several leads"),
        (f"{SPAN}&p.last=240h", "beyond the run"),
        (f"{JOURNEY}&p.speed=1", "the run"),
        (f"{JOURNEY}&p.when=span&p.time_statistic=sum", "means nothing"),
    ],
)
def test_what_cannot_be_composed_is_explained(query, message):
    note = blocks_of(query)["answer"]
    assert note.tone == "warning" and message in note.text


def test_a_member_keeps_its_colour_scale_through_the_run():
    def limits(lead, date):
        query = f"data=germany-rain&methods=raw&p.view=run&lead={lead}&date={date}"
        image = next(iter(blocks_of(query)["left"].draw()))
        return image.opts.get("plot").kwargs["clim"], np.nanmax(image.data)

    (first, wettest), (second, later) = limits("24h", "2021-07-19"), limits("72h", "2021-07-21")
    assert first == second and wettest != later
