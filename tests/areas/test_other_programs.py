"""Shapes as GIS programs write them."""

import json

import pytest

from fieldcast.areas.importing import parse_areas

RING = "<LinearRing><coordinates>0,0 4,0 4,4 0,4 0,0</coordinates></LinearRing>"


def box(west, east):
    corners = [[west, 0], [east, 0], [east, 10], [west, 10], [west, 0]]
    return {"type": "Polygon", "coordinates": [corners]}


def read(document, encoding="utf-8"):
    text = document if isinstance(document, str) else json.dumps(document, ensure_ascii=False)
    return parse_areas(text.encode(encoding), "shapes")


@pytest.mark.parametrize(
    ("west", "east", "width"),
    [(40, 290, 250), (-130, 60, 190), (-179, 179, 358), (-180, 180, 360), (170, -170, 20)],
)
def test_an_edge_is_straight_unless_it_plainly_jumps_the_date_line(west, east, width):
    [region] = read(box(west, east))
    assert region.geometry.area == pytest.approx(10 * width)
    assert read(region.to_geojson())[0].fingerprint == region.fingerprint


@pytest.mark.parametrize(
    ("entries", "names"),
    [
        ([{"properties": {"name": 101}}, {"properties": {"name": 102}}], ["101", "102"]),
        ([{"id": "AB"}, {"id": "CD"}], ["AB", "CD"]),
        (
            [{"properties": {"NAME_1": a, "NAME_2": b}} for a, b in ("AÄ", "AÖ", "BÜ")],
            ["Ä", "Ö", "Ü"],
        ),
    ],
)
def test_features_are_named_by_what_tells_them_apart(entries, names):
    features = [{"type": "Feature", "geometry": box(0, 1)} | entry for entry in entries]
    document = {"type": "FeatureCollection", "features": features}
    assert [area.name for area in read(document, "cp1252")] == names


def test_kml_with_an_undeclared_prefix_a_bare_ring_and_attributes():
    data = '<ExtendedData><SimpleData name="NAME_1">富士</SimpleData></ExtendedData>'
    text = '<?xml version="1.0" encoding="Shift_JIS"?><kml><Document xsi:schemaLocation="a b">'
    [region] = read(f"{text}<Placemark>{data}{RING}</Placemark></Document></kml>", "sjis")
    assert (region.name, region.geometry.area) == ("富士", 16)


def test_only_some_points_have_a_height():
    [route] = read({"type": "LineString", "coordinates": [[5, 50, 10], [6, 51]]})
    assert route.bounds == (5, 50, 6, 51)
