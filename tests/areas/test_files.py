import base64
import io
import json
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyogrio.raw import write
from pyproj import Transformer

from fieldcast.areas import Area, Library, Region, Route, read_areas
from fieldcast.areas.base import geojson_text
from fieldcast.areas.importing import parse_areas
from fieldcast.composites.lookup import find_area, presets, saved_areas
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import make_sites
from fieldcast.support.errors import FieldcastError
from tests import synthetic

BOX = Region.box("Box", 7, 49, 9, 51)
ROAD = Route.through("Road", [(7, 50), (9, 51)], width=35, statistic="min", threshold=-2)
KML = b"""<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>
<Placemark><name>Ring</name><MultiGeometry><Point><coordinates>8,50</coordinates></Point><Polygon>
<outerBoundaryIs><LinearRing><coordinates>7,49,0 9,49,0
  9,51,0 7,51,0 7,49,0</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing><coordinates>7.5, 49.5 8.5, 49.5 8.5, 50.5 7.5, 50.5</coordinates>
</LinearRing></innerBoundaryIs></Polygon></MultiGeometry></Placemark>
<Placemark><name>Way</name><LineString><coordinates>7,50 9,51</coordinates></LineString></Placemark>
</Folder></Document></kml>"""


@pytest.fixture(autouse=True)
def library(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CONFIG", str(tmp_path / "config"))
    return Library()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
    return buffer.getvalue()


def in_utm(shape):
    forward = Transformer.from_crs(4326, 25832, always_xy=True).transform
    return shapely.transform(shape.segmentize(0.05), forward, interleaved=False)


def test_export_and_import_keep_everything():
    box, road = parse_areas(geojson_text([BOX, ROAD]).encode("utf-8-sig"), "both.geojson")
    assert (box, road) == (BOX, ROAD)
    assert (road.width, road.statistic, road.threshold) == (35, "min", -2)


def test_export_follows_the_standard_at_the_date_line():
    shape = shapely.geometry.shape(Region.box("r", 170, 0, -170, 5).to_geojson()["geometry"])
    assert sorted(part.bounds for part in shape.geoms) == [(-180, 0, -170, 5), (170, 0, 180, 5)]
    assert all(part.exterior.is_ccw for part in shape.geoms)


def test_geojson_in_a_projected_system():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    area = Area.from_geojson({**in_utm(BOX.geometry).__geo_interface__, "crs": crs})
    assert (area.geometry ^ BOX.geometry).area < 1e-3


def test_a_shapefile_in_a_projected_system_zipped_or_not(tmp_path):
    shapes = shapely.to_wkb([in_utm(BOX.geometry), in_utm(shapely.box(10, 49, 11, 50))])
    columns = [np.array(["DE", "DE"], object), np.array(["Süd", "Ost"], object)]
    options = {"crs": "EPSG:25832", "geometry_type": "Polygon", "encoding": "UTF-8"}
    write(tmp_path / "zones.shp", shapes, columns, ["COUNTRY", "BEZIRK"], **options)
    files = {f"export/{path.name}": path.read_bytes() for path in tmp_path.glob("zones.*")}
    areas = parse_areas(zipped(files | {"__MACOSX/._zones.shp": b"junk"}), "zones.zip")
    assert [area.name for area in areas] == ["Süd", "Ost"]
    assert (areas[0].geometry ^ BOX.geometry).area < 1e-3
    assert read_areas(tmp_path / "zones.shp") == areas
    del files["export/zones.prj"]
    with pytest.raises(FieldcastError, match="has to state its coordinate system"):
        parse_areas(zipped(files), "zones.zip")


@pytest.mark.parametrize("content", [KML, zipped({"doc.kml": KML})], ids=["kml", "kmz"])
def test_kml(content):
    ring, way = parse_areas(content, "places")
    assert (ring.name, ring.geometry.area) == ("Ring", 3)
    assert way == Route.through("Way", [(7, 50), (9, 51)])


def test_real_files(real_data):
    [track] = read_areas(real_data / "formats" / "around-visnjan-with-car.gpx")
    assert track.kind == "route"
    assert track.bounds[:2] == pytest.approx((13.71, 45.27), abs=0.02)
    states = real_data / "formats" / "us_states.geojson"
    assert len({area.name for area in read_areas(states)}) == 49
    cities = make_sites([-122.68, -117.4], [45.4, 47.66])
    assert find_area(f"{states}#oregon", synthetic.archive(3)).select(cities).tolist() == [0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"lat,lon\n1,2", "not a file of shapes"),
        (b'{"type": "FeatureCollection", "features": []}', "has no geometry"),
        (b'{"type": "Feature", "geometry": null}', "has no geometry"),
        (b'{"type": "Polygon"}', "lacks 'coordinates'"),
        (b'{"type": "Polygon", "coordinates": [[1, 2]', "not valid GeoJSON"),
        (b'{"type": "Polygon", "coordinates": [[[1, 2], [3]]]}', "pairs of numbers"),
        (b'{"type": "Topology"}', "TopoJSON"),
        (b'{"type": "Point", "coordinates": [1, 2], "crs": {"type": "link"}}', "system of"),
        (b"<gpx><trk><name>empty</name></trk></gpx>", "has no geometry"),
        (b'<gpx><wpt lat="1"/></gpx>', "lacks 'lon'"),
        (b'<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "not allowed"),
        (b"<OGRVRTDataSource/>", "not valid GPX or KML"),
        (b"PK\x03\x04 cut short", "Cannot unpack"),
        (zipped({"readme.txt": "hello"}), "holds no file of shapes"),
        (zipped({"a.shp": "<OGRVRTDataSource/>"}), "not a shapefile"),
        (zipped({"a.shp": b"\0\0\x27\x0a", "a.shx": b""}), "damaged"),
        (b"\0\0\x27\x0a", "Zip it with"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_explained(content, message):
    with pytest.raises(FieldcastError, match=message):
        parse_areas(content, "upload.dat")


def test_a_zip_that_unpacks_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("fieldcast.areas.importing.LARGEST_FILE", 10_000)
    with pytest.raises(FieldcastError, match="larger than"):
        parse_areas(zipped({"a.kml": bytes(20_000)}), "a.zip")


def test_one_bad_feature_does_not_spoil_the_file():
    line = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[1, 2]]}}
    [area] = parse_areas(
        json.dumps({"type": "FeatureCollection", "features": [BOX.to_geojson(), line]}).encode(),
        "f",
    )
    assert area == BOX
    assert "1 of the file's shapes could not be used" in area.notes[0]


def link(payload):
    return "1." + base64.urlsafe_b64encode(zlib.compress(payload)).decode()


@pytest.mark.parametrize(
    "text",
    [
        "",
        "2." + BOX.encode()[2:],
        BOX.encode()[:-9],
        "1.é",
        "1.saved.../../x",
        link(b" " * 1_000_000),
        link(b"[" * 5000),
        link(b'["MultiPoint",[1,"x"],"n",{"format":1}]'),
        link(b'["MultiPoint",[1,2],"n",{"format":1,"threshold":NaN}]'),
        link(b'["MultiPolygon",[1,2],"n",{}]'),
    ],
    ids=range(10),
)
def test_damaged_links_are_refused(text):
    with pytest.raises(FieldcastError):
        Area.decode(text)


def test_an_intricate_shape_is_linked_through_the_library(library):
    track = Route.through("Track", np.random.default_rng(0).normal(0, 0.01, (4000, 2)).cumsum(0))
    assert len(track.encode()) < 60
    with pytest.raises(FieldcastError, match="not saved here"):
        Area.decode(track.encode())
    library.save(track)
    assert Area.decode(track.encode()) == track


def test_saving_renaming_and_deleting(library):
    assert library.areas() == []
    for area in (ROAD, BOX, BOX):
        library.save(area)
    assert Library().areas() == [BOX, ROAD]
    renamed = library.save(replace(BOX, name="../road"), instead_of=BOX)
    assert library.areas() == [renamed, ROAD]
    library.delete(renamed)
    assert library.areas() == [ROAD]


def test_shapes_saved_at_once_under_one_name_all_survive(library):
    boxes = [Region.box("Region 1", n, 0, n + 1, 1) for n in range(8)]
    with ThreadPoolExecutor(8) as pool:
        kept = list(pool.map(lambda box: Library().save(box), boxes))
    assert set(library.areas()) == set(kept)
    assert len({area.name for area in kept}) == 8


def test_a_failed_save_loses_nothing(library, monkeypatch):
    library.save(BOX)

    def half_written(path, text, **_):
        path.write_bytes(text[:20].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", half_written)
    with pytest.raises(FieldcastError, match="No space left"):
        library.save(ROAD, instead_of=BOX)
    assert (library.areas(), library.unreadable()) == ([BOX], [])


def test_damaged_and_newer_files_are_left_alone(library):
    library.save(BOX)
    newer = json.dumps(ROAD.to_geojson()).replace('"format": 1', '"format": 3')
    (library.folder / "damaged.geojson").write_text("{")
    (library.folder / "newer.geojson").write_text(newer)
    library.delete(BOX)
    assert library.areas() == []
    assert [path.stem for path in library.unreadable()] == ["damaged", "newer"]


def test_finding_an_area(library, tmp_path):
    archive = synthetic.archive(200, dates=2)
    library.save(BOX)
    library.save(Region.box("Elsewhere", 100, 0, 101, 1))
    assert saved_areas(archive) == [BOX] == [find_area("box", archive)]
    assert find_area("SAXONY", archive).name == "Saxony"
    assert find_area("baden", archive).name == "Baden-Württemberg"
    (file := tmp_path / "two.geojson").write_text(
        geojson_text([BOX, Region.box("B", 8, 49, 10, 51)])
    )
    assert find_area(file, archive).geometry.area == 6
    assert find_area(f"{file}#b", archive).bounds == (8, 49, 10, 51)
    (mixed := tmp_path / "mixed.geojson").write_text(geojson_text([BOX, ROAD]))
    for name, message in {
        "sax": "could be any of",
        "Bavarya": "Did you mean 'Bavaria'",
        "Oregon": "holds no site",
        "missing.gpx": "Cannot read",
        mixed: "cannot be joined",
    }.items():
        with pytest.raises(FieldcastError, match=message):
            find_area(name, archive)


@pytest.mark.parametrize(("units", "threshold"), [("degC", 0), ("K", 273.15), ("m s-1", None)])
def test_presets_suit_the_place_and_the_units(units, threshold):
    sites = make_sites([-121.42, -100], [47.42, 40])
    archive = synthetic.archive(sites, dates=2, quantity=Quantity("x", units))
    road, state = presets(archive)
    assert (road.kind, road.threshold, state.name) == ("route", threshold, "Washington")
