import io
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlparse

import numpy as np
import pytest
from PIL import Image

import fieldcast as fc
from fieldcast.areas import Area, Library, Region
from fieldcast.areas.base import geojson_text
from fieldcast.composites.answer import answer
from fieldcast.composites.forecast import composite_forecast
from tests.browser.driver import running_server


@pytest.fixture(autouse=True)
def _no_shapes_left():
    yield
    for area in Library().areas():
        Library().delete(area)


def linked_area(visitor):
    return Area.decode(parse_qs(urlparse(visitor.page.url).query)["area"][0])


def on_map(visitor, x, y):
    """The pixel at fractions of the drawing map's width and height."""
    box = visitor.page.locator(".fc-drawing").bounding_box()
    return round(box["x"] + x * box["width"]), round(box["y"] + y * box["height"])


def click(visitor, *places):
    for place in places:
        with visitor.change():
            visitor.page.mouse.click(*on_map(visitor, *place))


def drag(visitor, start, end):
    mouse = visitor.page.mouse
    mouse.move(*on_map(visitor, *start))
    mouse.down()
    mouse.move(*on_map(visitor, *end), steps=3)
    with visitor.change():
        mouse.up()


def key(visitor, name):
    with visitor.change():
        visitor.page.keyboard.press(name)


def assert_points_at(visitor, *places):
    boxes = visitor.page.locator(".fc-sketch .point").evaluate_all(
        "points => points.map(point => point.getBoundingClientRect().toJSON())"
    )
    centres = [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]
    np.testing.assert_allclose(centres, [on_map(visitor, *place) for place in places], atol=1.5)


def find(visitor, text):
    visitor.page.get_by_label("Find a town, or several").click(click_count=3)
    visitor.page.keyboard.type(text)
    key(visitor, "Enter")


def pixel_of_town(visitor, name):
    """Where the map shows it, as fractions of its width and height."""
    [place] = visitor.figures(
        f"""({{document, x_range: across, y_range: up}}) => {{
            const {{x, y, text}} = document.get_model_by_name("names").data
            const k = text.indexOf("{name}")
            return [(x[k] - across.start) / across.span, (up.end - y[k]) / up.span]
        }}"""
    )
    return place


def enter(visitor, label, text):
    field = visitor.field(label).locator("input, textarea").first
    field.fill(text)
    with visitor.change():
        field.blur()


def assert_agrees_with_python(visitor, area, **question):
    archive = fc.load("pacific-northwest")
    said = answer(composite_forecast(archive, "spatial-bma", area, archive.times[-1], **question))
    assert visitor.texts(".fc-answer") == [f"{said} (Spatial BMA). {said.outcome}."]
    assert said.detail in visitor.card("Each method").locator("tbody tr").last.inner_text()
    assert visitor.headings[0] == f"{area.name}: {len(area.select(archive.sites))} stations"


def test_drawing_with_the_mouse_gives_the_numbers_of_the_python_api(visit):
    visitor = visit("page=regions&methods=raw;spatial-bma")
    assert "Chance of frost somewhere on this route" in visitor.texts(".fc-answer")[0]
    visitor.press("Region")
    box = visitor.page.locator(".fc-drawing").bounding_box()
    assert box["width"] > 880 and box["height"] > 480
    visitor.figures("plot => { plot.kept = true }")
    click(visitor, (0.45, 0.25), (0.65, 0.25), (0.9, 0.7))
    assert visitor.figures("plot => plot.kept") == [True]  # and with it the zoom
    visitor.press("Undo")
    click(visitor, (0.55, 0.55))
    lit = visitor.headings[0].split(": ")[1]
    key(visitor, "Enter")
    region = linked_area(visitor)
    assert len(region.rings()[0][0]) == 3
    assert region.bounds == pytest.approx((-123.5, 45, -118, 48.5), abs=2.5)
    assert visitor.headings[0] == f"Region 1: {lit}"
    assert_agrees_with_python(visitor, region, statistic="mean")

    visitor.press("Route")
    click(visitor, (0.45, 0.25))
    enter(visitor, "Name", "Pass <b>road</b>")
    visitor.page.mouse.dblclick(*on_map(visitor, 0.55, 0.45))
    visitor.page.locator(".fc-drawing").wait_for(state="detached")
    visitor.wait()
    route = linked_area(visitor)
    assert len(route.paths[0]) == 2
    assert_agrees_with_python(visitor, route, statistic="min", threshold=0)
    assert "Along the route: Spatial BMA" in visitor.headings
    assert Library().areas() == [route, region]

    visitor.page.reload()
    visitor.wait()
    assert_agrees_with_python(visitor, route, statistic="min", threshold=0)


def test_typing_importing_exporting_and_verifying(visit, tmp_path):
    visitor = visit("page=regions&start=2004-02-26&methods=raw;bias-corrected")
    visitor.press("Route")
    enter(visitor, "Or type points: latitude, longitude", "47.6, -122.3\nSpokaen")
    visitor.press("Finish")
    assert "No town called 'Spokaen'" in visitor.texts(".fc-warning")[0]
    visitor.press("Cancel")

    zones = [Region.box("Abroad", 0, 0, 1, 1), Region.box("Basin", -121, 45, -118, 48)]
    (file := tmp_path / "zones.geojson").write_text(geojson_text(zones))
    visitor.press("Import")
    with visitor.page.expect_file_chooser() as chooser:
        visitor.page.get_by_text("Choose a file").click()
    with visitor.change():
        chooser.value.set_files(file)
    visitor.press("Add")
    with visitor.page.expect_download() as download:
        visitor.page.get_by_role("link", name="Export").click()
    assert download.value.suggested_filename == "basin.geojson"
    assert Area.from_geojson(json.loads(download.value.path().read_text())) == zones[1]

    visitor.press("Verification")
    assert "Scores of the mean temperature" in visitor.headings
    visitor.press("Zones")
    assert "Basin" in visitor.card("CRPS by zone").locator("tbody").inner_text()
    assert visitor.errors == []


def test_points_show_before_the_server_answers_and_can_be_changed(visit):
    visitor = visit("page=regions&methods=raw")
    before = visitor.page.locator(".fc-shown .fc-card").first.bounding_box()
    visitor.press("Route")
    page, (a, b, c) = visitor.page, [(0.3, 0.3), (0.5, 0.3), (0.7, 0.6)]
    page.locator(".fc-sketch").evaluate(
        """sheet => addEventListener("pointerup", () => {
            (window.counts ??= []).push(sheet.querySelectorAll(".point").length)
        }, true)"""
    )
    for place in (a, b, c):
        page.mouse.click(*on_map(visitor, *place))
    assert page.evaluate("counts") == [1, 2, 3]  # within the very event
    page.mouse.move(*on_map(visitor, 0.8, 0.8))
    line = page.locator(".fc-sketch .following").bounding_box()
    end = line["x"] + line["width"], line["y"] + line["height"]
    assert end == pytest.approx(on_map(visitor, 0.8, 0.8), abs=4)
    page.wait_for_function(
        "field => field.value.split('\\n').length == 3",
        arg=page.get_by_label("Or type points").element_handle(),
    )
    visitor.wait()

    view = visitor.figures("plot => plot.x_range.start")
    drag(visitor, b, (0.5, 0.6))
    drag(visitor, (0.6, 0.6), (0.6, 0.8))  # the middle of an edge
    assert_points_at(visitor, a, (0.5, 0.6), (0.6, 0.8), c)
    assert visitor.figures("plot => plot.x_range.start") == view
    page.mouse.click(*on_map(visitor, *a))
    visitor.press("Remove point")
    with visitor.change():
        page.mouse.click(*on_map(visitor, 0.6, 0.8), button="right")
    key(visitor, "Backspace")
    assert_points_at(visitor, (0.5, 0.6))
    key(visitor, "Control+z")
    assert_points_at(visitor, (0.5, 0.6), c)

    assert visitor.unnamed_controls() == []
    assert page.get_by_role("application", name="Drawing Route 1").count() == 1
    key(visitor, "Escape")
    assert (page.locator(".fc-drawing").count(), Library().areas()) == (0, [])
    assert page.locator(".fc-shown .fc-card").first.bounding_box() == before


def test_towns_are_found_and_make_a_route(visit):
    visitor = visit("page=regions&methods=raw")
    visitor.press("Route")
    find(visitor, "ellensburg")
    visitor.page.wait_for_function(
        """() => Bokeh.documents.some(one => {
            const [west, , east] = one.get_model_by_name("about")?.data.view[0] ?? []
            return east - west < 3e5 && one.roots()[0].inner_width > 800
        })"""
    )  # closer geography has come
    assert pixel_of_town(visitor, "Ellensburg") == pytest.approx((0.5, 0.5), abs=0.01)
    find(visitor, "Seattle, Ellensburg, Spokane")
    visitor.press("Finish")
    route = linked_area(visitor)
    assert route.name == "Seattle to Spokane"
    towns = [(-122.33, 47.61), (-120.55, 47.0), (-117.43, 47.66)]
    np.testing.assert_allclose(route.paths[0], towns, atol=0.02)


def test_a_rectangle_by_mouse_and_a_circle_by_touch(visit):
    visitor = visit("page=regions&methods=raw")
    visitor.press("Rectangle")
    drag(visitor, (0.45, 0.3), (0.6, 0.5))
    drag(visitor, (0.6, 0.3), (0.7, 0.2))
    assert_points_at(visitor, (0.7, 0.5), (0.7, 0.2), (0.45, 0.2), (0.45, 0.5))
    key(visitor, "Enter")
    assert len(linked_area(visitor).rings()[0][0]) == 4

    visitor.press("Circle")
    radius = visitor.page.get_by_label("Radius (km)")
    with visitor.change():
        radius.fill("120")
        radius.press("Enter")
    assert radius.input_value() == "120"
    screen = visitor.page.context.new_cdp_session(visitor.page)

    def touch(*places):
        with visitor.change():
            for k, place in enumerate(places):
                point = dict(zip("xy", on_map(visitor, *place), strict=True))
                kind = "touchMove" if k else "touchStart"
                screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
            screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    touch((0.5, 0.5))
    touch((0.6, 0.5))
    touch((0.5, 0.5), (0.52, 0.45), (0.55, 0.4))
    assert_points_at(visitor, (0.55, 0.4), (0.65, 0.4))
    [km] = visitor.figures("plot => plot.x_range.span / 10_000")
    visitor.press("Finish")
    _, south, _, north = linked_area(visitor).bounds
    assert (north - south) / 2 * 111.2 == pytest.approx(km, rel=0.03)


@pytest.fixture
def tile_server():
    picture = io.BytesIO()
    Image.new("RGB", (256, 256), (200, 240, 160)).save(picture, "png")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            self.send_response(404 if self.server.broken else 200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(b"" if self.server.broken else picture.getvalue())

        def log_message(self, *_arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        server.asked, server.broken = [], False
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_the_street_map_is_off_until_asked_for_and_harmless_when_it_fails(
    visit, tile_server, tmp_path
):
    address = f"http://127.0.0.1:{tile_server.server_port}"
    tiles = {
        "FIELDCAST_TILES": address + "/{Z}/{X}/{Y}.png",
        "FIELDCAST_TILES_CREDIT": "Test tiles",
    }
    with running_server(tmp_path / "log", environment=tiles) as server:
        visitor = visit("page=regions&methods=raw", url=server.url)
        visitor.press("Route")
        click(visitor, pixel_of_town(visitor, "Seattle"))
        assert (tile_server.asked, visitor.troubles) == ([], [])
        with visitor.change():
            visitor.page.get_by_label("Street map (online)").click()
        visitor.page.get_by_text("Test tiles").wait_for()
        assert_points_at(visitor, pixel_of_town(visitor, "Seattle"))
        for _ in range(100):
            shot = Image.open(io.BytesIO(visitor.page.screenshot())).convert("RGB")
            if shown := shot.getpixel(on_map(visitor, 0.03, 0.9)) == (200, 240, 160):
                break
        assert shown

        tile_server.broken = True
        find(visitor, "Spokane")
        click(visitor, (0.5, 0.5))
        key(visitor, "Enter")
        ends = [(-122.33, 47.61), (-117.43, 47.66)]
        np.testing.assert_allclose(linked_area(visitor).paths[0], ends, atol=0.05)
        expected = (f"outside request: {address}/", "Failed to load resource")
        visitor.page.goto("about:blank")
        visitor.troubles[:] = [text for text in visitor.troubles if not text.startswith(expected)]


def test_the_sidebar_shows_the_shape_and_threshold_that_the_answer_is_about(visit, real_data):
    visitor = visit("data=gop-2000&page=regions&methods=raw")
    threshold = visitor.field("Threshold (°C)").locator("input")
    assert visitor.texts(".fc-answer")[0].startswith("Chance of frost")
    assert "Example: Interstate 90" in visitor.field("Region").inner_text()
    assert float(threshold.input_value()) == 0
    visitor.tab("Scores")
    assert "Whole domain" in visitor.field("Region").inner_text()
    assert float(threshold.input_value()) > 5
