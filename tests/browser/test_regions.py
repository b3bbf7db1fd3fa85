import json
from urllib.parse import parse_qs, urlparse

import pytest

import fieldcast as fc
from fieldcast.areas import Area, Library, Region
from fieldcast.areas.base import geojson_text
from fieldcast.composites.answer import answer
from fieldcast.composites.forecast import composite_forecast


@pytest.fixture(autouse=True)
def _no_shapes_left():
    yield
    for area in Library().areas():
        Library().delete(area)


def linked_area(visitor):
    return Area.decode(parse_qs(urlparse(visitor.page.url).query)["area"][0])


def click(visitor, *places):
    for x, y in places:
        with visitor.change():
            visitor.click_map("Drawing", x, y)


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
    visitor = visit("page=regions")
    assert "Chance of frost somewhere on this route" in visitor.texts(".fc-answer")[0]
    visitor.figures("plot => { plot.kept = true }")
    visitor.press("Region")
    click(visitor, (0.45, 0.25), (0.65, 0.25), (0.9, 0.7))
    assert visitor.figures("plot => plot.kept") == [True]  # and with it the zoom
    visitor.press("Undo")
    click(visitor, (0.55, 0.55))
    lit = visitor.headings[0].split(": ")[1]
    visitor.press("Finish")
    region = linked_area(visitor)
    assert len(region.rings()[0][0]) == 3
    assert region.bounds == pytest.approx((-123.5, 45, -118, 48.5), abs=2.5)
    assert visitor.headings[0] == f"Region 1: {lit}"
    assert_agrees_with_python(visitor, region, statistic="mean")

    visitor.press("Route")
    click(visitor, (0.35, 0.25), (0.55, 0.45))
    enter(visitor, "Name", "Pass <b>road</b>")
    visitor.press("Finish")
    route = linked_area(visitor)
    assert_agrees_with_python(visitor, route, statistic="min", threshold=0)
    assert "Along the route: Spatial BMA" in visitor.headings
    assert Library().areas() == [route, region]

    visitor.page.reload()
    visitor.wait()
    assert_agrees_with_python(visitor, route, statistic="min", threshold=0)


def test_typing_importing_exporting_and_verifying(visit, tmp_path):
    visitor = visit("page=regions&start=2004-02-26&methods=raw;bias-corrected")
    visitor.press("Route")
    enter(visitor, "Or type points: latitude, longitude", "47.6, -122.3\nSpokane")
    visitor.press("Finish")
    assert "Cannot read 'Spokane'" in visitor.texts(".fc-warning")[0]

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
