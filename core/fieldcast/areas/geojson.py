"""Features to and from GeoJSON."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely

from fieldcast.areas.coordinates import checked
from fieldcast.areas.features import DEFAULT_WIDTH, Feature, names_from
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

#: The version of what Fieldcast keeps under the property `fieldcast`. Only a route with times
#: needs the later one, so that earlier releases still read every other shape.
FORMAT, _WITH_TIMES = 1, 2

#: What parsed JSON raises when it is used as something that it is not.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)

# For each type of geometry, the list of a feature that takes it and whether it has several parts.
_TYPES = {
    "Polygon": ("polygons", False),
    "MultiPolygon": ("polygons", True),
    "LineString": ("lines", False),
    "MultiLineString": ("lines", True),
    "Point": ("points", False),
    "MultiPoint": ("points", True),
}
_JUMP = 270  # degrees of longitude
_SHORT_WAY = "The outline jumps from one edge of the map to the other, and is taken the short way."
_LONG_WAY = "An edge spans more than 180° of longitude, and is taken as it is written."
Transform = Callable[[Any], Array]


def feature_of(name: str, shape: shapely.Geometry, details: Mapping[str, Any]) -> dict[str, Any]:
    """A GeoJSON Feature, which keeps the `details` that are not `None`."""
    own: dict[str, Any] = {"format": _WITH_TIMES if "times" in details else FORMAT}
    own |= {key: value for key, value in details.items() if value is not None}
    geometry = json.loads(shapely.to_geojson(shapely.orient_polygons(shape)))
    properties = {"name": name, "fieldcast": own}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def as_text(content: bytes) -> str:
    """Text in the encoding that an XML declaration or its first bytes show, or else Windows'."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", content)
    try:
        return content.decode(declared[1].decode() if declared else json.detect_encoding(content))
    except (UnicodeError, LookupError):
        return content.decode("cp1252", errors="replace")


def read_features(document: Any, source: str) -> list[Feature]:
    """The features of a FeatureCollection, a Feature or a bare geometry, as text or parsed."""
    if isinstance(document, str | bytes):
        document = json.loads(as_text(document) if isinstance(document, bytes) else document)
    document = getattr(document, "__geo_interface__", document)
    if document["type"] == "Topology":
        raise FieldcastError(f"'{source}' is TopoJSON. Convert it to GeoJSON first.")
    entries = document["features"] if document["type"] == "FeatureCollection" else [document]
    return features_in(entries, _stated_system(document, source))


@contextmanager
def faults_explained(source: str) -> Iterator[None]:
    """Put whatever malformed GeoJSON raises into words."""
    try:
        yield
    except FieldcastError:
        raise
    except _MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FieldcastError(f"'{source}' is not valid GeoJSON ({cause}).") from error


def features_in(entries: Iterable[Mapping[str, Any]], transform: Transform | None) -> list[Feature]:
    """Features from mappings in GeoJSON's layout."""
    listed = [e if e["type"] == "Feature" else {"geometry": e} for e in entries]
    properties = [entry.get("properties") or {} for entry in listed]
    features = []
    labels = names_from(properties, [entry.get("id") for entry in listed])
    for entry, values, name in zip(listed, properties, labels, strict=True):
        feature = _described(name, values.get("fieldcast"))
        _add_geometry(feature, entry.get("geometry"))
        if "fieldcast" not in values:
            _straighten_long_edges(feature)
        if transform is not None:
            feature.polygons = [[transform(ring) for ring in part] for part in feature.polygons]
            feature.lines = [transform(line) for line in feature.lines]
            feature.points = list(transform(feature.points)) if feature.points else []
        features.append(feature)
    return features


def _straighten_long_edges(feature: Feature) -> None:
    """By RFC 7946 an edge is straight in longitude and latitude, even one of more than 180°.

    A jump from one side of the date line to the other is taken as meant, and so the short way,
    unless the outline is a valid anticlockwise ring as it is written.
    """
    for rings in filter(None, feature.polygons):
        try:
            outline = checked(rings[0])
        except FieldcastError:  # projected, or a fault that is reported with the shape's name
            continue
        steps = np.diff(outline[:, 0], append=outline[:1, 0])
        long = steps[(np.abs(steps) > 180) & (np.abs(steps) != 360)]
        if not len(long) or len(outline) < 3:
            continue
        ring = shapely.LinearRing(outline)
        is_plain = ring.is_valid and ring.is_ccw and np.sign(long).sum() == 0
        if np.abs(long).min() >= _JUMP and not is_plain:
            feature.notes = (_SHORT_WAY,)
        else:
            feature.notes = (_LONG_WAY,)
            rings[:] = [_in_short_edges(checked(one)) for one in rings]


def _in_short_edges(corners: Array) -> Array:
    return shapely.get_coordinates(shapely.LineString([*corners, corners[0]]).segmentize(90))


def to_degrees(system: str, source: str) -> Transform:
    """The transformation of points from a coordinate system to longitude and latitude."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
    except ProjError as error:
        raise _unknown_system(source) from error
    in_degrees = bool(transformer.source_crs and transformer.source_crs.is_geographic)

    def transform(points: Any) -> Array:
        xy = np.array([point[:2] for point in points], dtype=float)
        if len(xy) > 1 and not in_degrees and (xy[0] == xy[-1]).all():
            # An edge that is straight on the file's map is curved in longitude and latitude.
            ring = shapely.LineString(xy)
            xy = shapely.get_coordinates(ring.segmentize(ring.length / 200 or 1))
        return np.column_stack(transformer.transform(*xy.T))

    return transform


def _unknown_system(source: str) -> FieldcastError:
    return FieldcastError(
        f"The coordinate system of '{source}' is unknown. Save it in WGS 84 or with an EPSG code."
    )


def _stated_system(document: Mapping[str, Any], source: str) -> Transform | None:
    if not document.get("crs"):
        return None
    stated = document["crs"].get("properties", {})
    name = str(stated.get("name", f"EPSG:{stated.get('code')}"))
    if re.search(r"CRS:?8[34]$|\D4326$", name):
        return None
    # Only a code is passed on: other spellings could make PROJ open files.
    if code := re.search(r"(EPSG|ESRI)\b[^,]*[^,\d](\d+)(?:,|$)", name[-100:], re.IGNORECASE):
        return to_degrees(f"{code[1]}:{code[2]}", source)
    raise _unknown_system(source)


def _described(name: str, own: Any) -> Feature:
    if not isinstance(own, Mapping):
        return Feature(name)
    if own["format"] not in (FORMAT, _WITH_TIMES):
        raise FieldcastError(f"'{name}' was saved by a newer Fieldcast. Upgrade to read it.")
    return Feature(
        name,
        times=[float(time) for time in own.get("times", ())],
        width=float(own.get("width", DEFAULT_WIDTH)),
        statistic=str(own["statistic"]) if "statistic" in own else None,
        threshold=float(own["threshold"]) if "threshold" in own else None,
    )


def _add_geometry(feature: Feature, geometry: Mapping[str, Any] | None) -> None:
    if geometry is None:
        return
    if geometry["type"] == "GeometryCollection":
        for member in geometry["geometries"]:
            _add_geometry(feature, member)
    elif geometry["type"] not in _TYPES:
        raise ValueError(f"'{geometry['type']}' is no type of geometry")
    elif coordinates := geometry["coordinates"]:
        kind, has_parts = _TYPES[geometry["type"]]
        parts = coordinates if has_parts else [coordinates]
        getattr(feature, kind).extend(map(list, parts) if kind == "polygons" else parts)
