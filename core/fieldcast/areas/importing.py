"""Read areas from GeoJSON, GPX, KML and shapefiles.

Files may be uploads, so nothing in one can make us open another file or an address: GDAL, which
follows such references in many formats, is given shapefiles only.
"""

import io
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

import numpy as np
import shapely

from fieldcast.areas.base import Area, areas_in, areas_of
from fieldcast.areas.features import Feature
from fieldcast.areas.geojson import features_in, to_degrees
from fieldcast.areas.tracks import xml_features
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

SUFFIXES = (".geojson", ".json", ".gpx", ".kml", ".kmz", ".zip")
LARGEST_FILE = 200 * 2**20  # bytes, unpacked
_SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_FORMATS = "Use GeoJSON, GPX, KML or a zipped shapefile."


def read_areas(path: str | Path) -> list[Area]:
    """Every shape in a file, in longitude and latitude whatever the file's coordinate system.

    Parameters
    ----------
    path : path
        GeoJSON, GPX, KML or a shapefile.

    Returns
    -------
    list of Area

    Examples
    --------
    >>> with open("road.geojson", "w") as file:
    ...     _ = file.write('{"type": "LineString", "coordinates": [[7, 50], [8, 51]]}')
    >>> fc.read_areas("road.geojson")
    [<Route 'road'>]
    """
    file = Path(path).expanduser()
    try:
        if file.stat().st_size > LARGEST_FILE:
            raise _too_large(file.name)
        if file.suffix.lower() != ".shp":
            return parse_areas(file.read_bytes(), file.name)
        beside = (other for other in file.parent.iterdir() if other.stem == file.stem)
        parts = {
            p.suffix.lower(): p.read_bytes() for p in beside if p.suffix.lower() in _SHAPEFILE_PARTS
        }
    except OSError as error:
        raise FieldcastError(f"Cannot read '{file}': {error.strerror or error}.") from error
    return areas_of(_shapefile(parts, file.name), file.stem)


def parse_areas(content: bytes, filename: str) -> list[Area]:
    """Like `read_areas`, for a file's content. The format is told from the content alone."""
    source = PurePosixPath(filename).stem or "Shape"
    if len(content) > LARGEST_FILE:
        raise _too_large(filename)
    if content.startswith(b"PK"):
        return _zipped(content, filename, source)
    if content.startswith(_SHAPEFILE_MAGIC):
        raise FieldcastError(
            f"'{filename}' is only one part of a shapefile. Zip it with its .shx, .dbf and .prj."
        )
    return _from_text(content, filename, source)


def _from_text(content: bytes, filename: str, source: str) -> list[Area]:
    first = content[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")[:1]
    if first == b"{":
        return areas_in(content, source)
    if first == b"<":
        return areas_of(xml_features(content, filename), source)
    fault = "not a file of shapes" if first else "empty"
    raise FieldcastError(f"'{filename}' is {fault}. {_FORMATS}")


def _too_large(filename: str) -> FieldcastError:
    return FieldcastError(
        f"'{filename}' is larger than {LARGEST_FILE >> 20} MB. Keep only the shapes you need."
    )


def _zipped(content: bytes, filename: str, source: str) -> list[Area]:
    wanted = {*_SHAPEFILE_PARTS, ".kml", ".gpx", ".geojson"}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as bundle:
            entries = {
                path: entry
                for entry in bundle.infolist()
                if (path := PurePosixPath(entry.filename)).suffix.lower() in wanted
                and not path.name.startswith(".")
            }
            if sum(entry.file_size for entry in entries.values()) > LARGEST_FILE:
                raise _too_large(filename)
            files = {}
            for path, entry in entries.items():
                with bundle.open(entry) as stream:
                    files[path] = stream.read(entry.file_size)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise FieldcastError(f"Cannot unpack '{filename}': {error}. Zip it again.") from error
    areas = []
    for path, data in files.items():
        if path.suffix.lower() == ".shp":
            stem = path.with_suffix("")
            parts = {p.suffix.lower(): d for p, d in files.items() if p.with_suffix("") == stem}
            areas += areas_of(_shapefile(parts, path.name), path.stem)
        elif path.suffix.lower() not in _SHAPEFILE_PARTS and not _only_links(data):
            areas += _from_text(data, path.name, source)
    if not areas:
        raise FieldcastError(f"'{filename}' holds no file of shapes. {_FORMATS}")
    return areas


def _only_links(kml: bytes) -> bool:
    """The main file of a KMZ may do nothing but point to the others."""
    return b"<NetworkLink" in kml and b"<Placemark" not in kml


def _shapefile(parts: Mapping[str, bytes], filename: str) -> list[Feature]:
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyogrio.raw import read

    if not parts[".shp"].startswith(_SHAPEFILE_MAGIC):
        raise FieldcastError(f"'{filename}' is not a shapefile. {_FORMATS}")
    if ".shx" not in parts:
        raise FieldcastError(f"'{filename}' needs its .shx file beside it, and its .dbf and .prj.")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for suffix, data in parts.items():
            if suffix in _SHAPEFILE_PARTS:
                Path(folder, f"shapes{suffix}").write_bytes(data)
        if ".cpg" not in parts and _is_utf8(parts.get(".dbf", b"")):
            Path(folder, "shapes.cpg").write_bytes(b"UTF-8")
        try:
            meta, _, geometries, columns = read(Path(folder, "shapes.shp"), force_2d=True)
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            raise FieldcastError(
                f"The shapefile '{filename}' is damaged. Export it again."
            ) from error
    entries = [
        {
            "type": "Feature",
            "geometry": None if shape is None else _as_in_geojson(shape).__geo_interface__,
            "properties": {key: v[row] for key, v in zip(meta["fields"], columns, strict=True)},
        }
        for row, shape in enumerate(shapely.from_wkb(geometries, on_invalid="fix"))
    ]
    return features_in(entries, to_degrees(meta["crs"], filename) if meta["crs"] else None)


def _as_in_geojson(shape: shapely.Geometry) -> shapely.Geometry:
    """A shapefile's outlines run clockwise, and GeoJSON's the other way."""
    if "Polygon" not in shape.geom_type:
        return shape
    rings = shapely.get_rings(shapely.get_parts(shape))
    return shapely.reverse(_nested(rings) if len(rings) > 1 else shape)


def _nested(rings: Array) -> shapely.MultiPolygon:
    """Outlines and their holes, told by what lies within what.

    A shapefile marks a hole only by its direction, which many programs get wrong.
    """
    filled = shapely.make_valid(shapely.polygons(rings), method="structure", keep_collapsed=False)
    size, is_anticlockwise = shapely.area(filled), shapely.is_ccw(rings)
    outer, inner = shapely.STRtree(shapely.point_on_surface(filled)).query(filled, "contains")
    # A hole may stick out a little; parts that overlap and run the same way are no holes.
    shapely.prepare(filled)
    is_opposed = is_anticlockwise[inner] != is_anticlockwise[outer]
    within = (size[inner] < size[outer]) & (
        is_opposed | shapely.covers(filled[outer], filled[inner])
    )
    pairs = sorted(zip(inner[within], outer[within], strict=True), key=lambda pair: -size[pair[1]])
    smallest_around = dict(pairs)
    holes: dict[int, list[shapely.LinearRing]] = {}
    for ring in np.argsort(-size, kind="stable"):
        if (around := smallest_around.get(ring)) in holes:
            holes[around].append(rings[ring])
        else:
            holes[ring] = []
    return shapely.MultiPolygon([shapely.Polygon(rings[one], own) for one, own in holes.items()])


def _is_utf8(table: bytes) -> bool:
    """Whether a dBASE table's records hold letters that are well-formed UTF-8."""
    records = table[int.from_bytes(table[8:10], "little") :]
    return not records.isascii() and "\ufffd" not in records.decode(errors="replace")
