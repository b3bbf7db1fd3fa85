from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.areas import Library, Region, Route
from fieldcast.data.quantity import Quantity
from fieldcast.geo.distance import great_circle
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites, make_sites
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.pages.regions.drawing import DRAWING_KEY
from fieldcast_dashboard.pages.regions.editor import Upload
from fieldcast_dashboard.pages.regions.forecast import MAP_KEY
from fieldcast_dashboard.pages.regions.places import find_towns
from fieldcast_dashboard.pages.regions.sketch import (
    CIRCLE,
    RECTANGLE,
    REGION,
    ROUTE,
    STATIONS,
    Sketch,
)
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.spelling import python_call
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from tests import synthetic
from tests.dashboard.window import find

SQUARE = (7, 48), (12, 48), (12, 52), (7, 52)


@pytest.fixture(autouse=True)
def _own_shapes(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CONFIG", str(tmp_path / "config"))


class Visit:
    """The page without a browser."""

    def __init__(self, query="", archive=None):
        self.archive = archive or synthetic.archive(60, dates=30)
        store = Store(archives={"own": self.archive}, scheduler="serial")
        self.view = View.from_query(f"page=regions&data=own&methods=raw;emos&{query}", store)[0]
        self.page, self.editor, self.memory = self.view.page, self.view.page.editor, Memory.empty()

    @property
    def selection(self):
        return self.view.select(self.memory)

    @property
    def blocks(self):
        self.page.controls(self.selection)
        return {block.key: block for block in self.view.blocks(self.selection, self.memory)}

    def do(self, action, *arguments, **options):
        self.editor.act(partial(action, *arguments, **options))

    def gesture(self, action, parts=()):
        """As the browser reports it, with positions on the map."""
        frame = MapFrame.of(self.archive)
        parts = [[list(map(float, frame.project(*point))) for point in part] for part in parts]
        self.page.controls(self.selection)
        self.page.drawing.hear(
            {"action": action, "parts": parts, "number": 1, "projection": "plain"}
        )

    def click(self, *points):
        for point in points:
            *earlier, last = self.editor.task.parts
            self.gesture("redraw", [*earlier, [*last, point]])

    def press(self, label):
        [button] = (b for b in self.page.buttons.layout if getattr(b, "label", "") == label)
        button.clicks += 1

    def find(self, tool, text):
        self.do(self.editor.draw, tool)
        self.page.controls(self.selection)
        self.do(self.page.drawing.find, text)

    def draw(self, tool, *points):
        self.do(self.editor.draw, tool)
        self.click(*points)
        return self.finish()

    def finish(self):
        self.do(self.editor.finish, self.archive)
        return self.selection.area


def test_a_hole_a_moved_point_and_a_new_name():
    visit = Visit()
    first = visit.draw(REGION, *SQUARE)
    visit.do(visit.editor.begin, Sketch.of(first))
    visit.do(visit.editor.change, Sketch.with_new_part)
    visit.click((8, 49), (9, 49), (9, 50), (8, 50))
    visit.do(visit.editor.change, lambda sketch: replace(sketch, name="Frame"))
    moved = [[(13, 52) if p == (12, 52) else p for p in part] for part in visit.editor.task.parts]
    visit.gesture("redraw", moved)
    outline = [(7, 48), (12, 48), (13, 52), (7, 52)]
    expected = Region.around("Frame", outline, holes=[[(8, 49), (9, 49), (9, 50), (8, 50)]])
    assert [visit.finish()] == [expected] == Library().areas()


def test_clearing_can_be_undone_and_so_can_deleting():
    visit = Visit()
    visit.do(visit.editor.draw, ROUTE)
    visit.click(*SQUARE)
    visit.do(visit.editor.change, Sketch.cleared)
    assert visit.blocks[DRAWING_KEY].title == "Drawing Route 1: 0 stations"
    visit.do(visit.editor.undo)
    route = visit.finish()
    assert route == Route.through("Route 1", SQUARE)
    visit.do(visit.editor.delete, route)
    assert (Library().areas(), visit.selection.area) == ([], None)
    visit.editor.act(visit.editor.restore)
    assert Library().areas() == [route] == [visit.selection.area]


def test_buttons_act_on_the_shape_just_chosen_before_the_page_has_caught_up():
    visit = Visit()
    first, second, third = (visit.draw(ROUTE, *SQUARE[k:], (9, 50)) for k in range(3))
    assert visit.blocks[MAP_KEY].title.startswith(third.name)
    visit.view.store.area = second.encode()
    visit.press("Edit")
    assert visit.editor.task.origin == second
    visit.do(visit.editor.begin, None)
    visit.press("Delete")
    visit.press("Delete")  # the page is about to fall back on a shape that nobody chose
    assert Library().areas() == [first, third]
    visit.press("Restore")
    assert Library().areas() == [first, second, third]


def test_a_click_picks_the_nearest_station_and_another_drops_it():
    visit = Visit()
    sites = visit.archive.sites
    near = [(sites.lon[k] + 0.001, sites.lat[k]) for k in (3, 7, 9, 7)]
    assert visit.draw(STATIONS, *near).select(sites).tolist() == [3, 9]


@pytest.mark.parametrize(
    ("points", "words"),
    [(SQUARE[:2], "at least three"), (np.add(SQUARE, (30, 0)), "holds no site")],
)
def test_a_shape_that_cannot_be_finished_stays_open(points, words):
    visit = Visit()
    assert visit.draw(REGION, *points) is None
    assert words in visit.blocks["answer"].text
    assert len(visit.editor.task.points) == len(points)


def test_a_crossing_outline_is_repaired_with_a_note():
    visit = Visit()
    visit.draw(REGION, *(SQUARE[k] for k in (0, 2, 1, 3)))
    assert "crossed itself" in visit.blocks["message"].text


def test_a_shape_that_cannot_be_saved_is_still_forecast(tmp_path):
    (tmp_path / "config").write_text("a file where the folder should be")
    visit = Visit()
    assert visit.draw(REGION, *SQUARE) == Region.around("Region 1", SQUARE)
    assert "Export the shape" in visit.blocks["message"].text
    assert "distributions" in visit.blocks


def test_importing_several_shapes_as_one():
    visit = Visit()
    halves = Region.box("West", 7, 48, 9, 52), Region.box("East", 9, 48, 12, 52)
    visit.do(visit.editor.begin, Upload("halves.kml", halves, (0, 1)))
    assert "importing" in visit.blocks
    visit.do(visit.editor.add_ticked, visit.archive, as_one=True)
    assert (visit.selection.area.name, visit.selection.area.geometry.area) == ("halves", 20)


def test_wind_on_a_grid_over_the_date_line():
    sites = grid_sites(Grid.from_axes(np.arange(176.0, 185), np.arange(-20.0, -15)))
    visit = Visit(archive=synthetic.archive(sites, dates=30, quantity=Quantity("wind", "m s-1")))
    assert "click on the map" in visit.blocks["answer"].text
    visit.draw(ROUTE, (178, -18), (-178, -18))
    blocks = visit.blocks
    assert blocks[MAP_KEY].title == "Route 1: 5 cells"
    assert blocks["answer"].text.startswith("Minimum wind along this route")
    assert rendered(blocks["profile"], Look()).renderers


@pytest.mark.parametrize(
    ("view", "block", "shown", "computed"),
    [
        ("forecast", "distributions", "emos", lambda names: names["forecast"].values),
        ("history", "scores", "crps", lambda names: names["results"].scores["crps"]),
        ("zones", "zones", "crps", lambda names: names["table"]["crps"]),
    ],
)
def test_each_view_draws_and_its_code_gives_its_numbers(view, block, shown, computed):
    visit = Visit(f"p.view={view}&p.statistic=share-above&threshold=9&start=2020-01-29")
    blocks = visit.blocks
    for figure in blocks.values():
        if isinstance(figure, Figure):
            assert rendered(figure, Look()).renderers
    names = {"fc": fc, "archive": visit.archive}
    question = visit.page.question(visit.selection)
    names |= {"methods": [one.id for one in question.methods], "area": question.area}
    exec(python_call(question), names)
    np.testing.assert_array_equal(blocks[block].data()[shown], computed(names))


def test_a_damaged_saved_shape_is_named_and_left_alone():
    Library().save(Region.around("Square", SQUARE))
    (damaged := Library().folder / "damaged.geojson").write_text("{")
    assert "damaged.geojson" in Visit().blocks["unreadable"].text
    assert damaged.read_text() == "{"


def test_a_circle_around_a_town_takes_the_sites_within_its_radius():
    visit = Visit()
    visit.find(CIRCLE, "frankfurt")
    visit.do(visit.editor.change, lambda sketch: sketch.with_radius(150))
    circle, sites = visit.finish(), visit.archive.sites
    assert circle.name == "Around Frankfurt"
    assert great_circle(8.684, 50.116, *circle.rings()[0][0].T) == pytest.approx(150, abs=0.2)
    within = np.flatnonzero(great_circle(8.684, 50.116, sites.lon, sites.lat) < 150)
    assert circle.select(sites).tolist() == within.tolist()


def test_a_circle_has_the_radius_in_its_box_whenever_that_was_typed():
    visit = Visit()

    def box():
        visit.page.controls(visit.selection)
        return find(visit.page.buttons.drawing_panel.layout, "Radius")

    def radii():
        ring = visit.blocks[DRAWING_KEY].sketchpad.state["ring"]
        drawn = MapFrame.of(visit.archive).unproject(*np.transpose(ring))
        return great_circle(*visit.editor.task.points[0], *drawn)

    visit.do(visit.editor.draw, CIRCLE)
    box().value = 120
    visit.click((10, 50))
    assert box().value == 120 and radii() == pytest.approx(120, rel=0.002)
    box().value = 300
    moved = np.add(visit.editor.task.points, (0, 2))  # as a map in degrees would move it
    visit.gesture("redraw", [moved])
    assert box().value == 300 and radii() == pytest.approx(300, rel=0.002)
    for impossible in (-20, 39_000):
        box().value = impossible
        assert box().value == 300 and "radius from 0.01" in visit.blocks["answer"].text


def test_two_typed_corners_make_a_box():
    visit = Visit()
    visit.find(RECTANGLE, "48, 7; 52, 12")
    assert visit.finish() == Region.box("Rectangle 1", 7, 48, 12, 52)


@pytest.mark.parametrize(
    ("tool", "text", "words"),
    [
        (ROUTE, "Cologne, Frankfort on Mars", "No town called 'Frankfort on Mars'"),
        (CIRCLE, "Bonn, Mainz, Kassel", "takes its centre"),
        (RECTANGLE, "Bonn, Mainz, Kassel", "two opposite corners"),
        (ROUTE, "95, 200", "not on Earth"),
    ],
)
def test_places_that_cannot_be_used_are_explained_and_change_nothing(tool, text, words):
    visit = Visit()
    visit.find(tool, text)
    assert words in visit.blocks["answer"].text
    assert visit.editor.task.parts == ((),)


@pytest.mark.parametrize(
    ("text", "near", "expected"),
    [
        ("Köln - koeln - COLOGNE", (8, 50), ["Cologne (Germany)"] * 3),
        ("Vancouver", (-121, 49), ["Vancouver (Canada)"]),
        ("Portland", (-122, 46), ["Portland (Oregon)"]),
        ("Portland", (-70, 44), ["Portland (Maine)"]),
        ("Portland, ME, Paris (France)", (-122, 46), ["Portland (Maine)", "Paris (France)"]),
        ("saint louis, addis abeba", (-90, 38), ["St. Louis (Missouri)", "Addis Ababa (Ethiopia)"]),
    ],
)
def test_a_name_means_the_likeliest_town(text, near, expected):
    assert list(map(str, find_towns(text, make_sites([near[0]], [near[1]])))) == expected


def test_a_point_off_the_world_is_refused_and_the_browser_is_told():
    visit = Visit()
    visit.do(visit.editor.draw, ROUTE)
    visit.click((8, 50))
    visit.page.drawing.hear(
        {"action": "redraw", "parts": [[[0, 0], [9e7, 0]]], "number": 7, "projection": "plain"}
    )
    assert "off the edge" in visit.blocks["answer"].text
    state = visit.blocks[DRAWING_KEY].sketchpad.state
    assert (state["heard"], len(state["parts"][0])) == (7, 1)
