"""Features to and from GeoJSON."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely

from fieldcast.areas.features import DEFAULT_WIDTH, Feature, names_from
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

#: The version of what Fieldcast keeps under the property `fieldcast`.
FORMAT = 1

# For each type of geometry, the list of a feature that takes it and whether it has several parts.
_TYPES = {
    "Polygon": ("polygons", False),
    "MultiPolygon": ("polygons", True),
    "LineString": ("lines", False),
    "MultiLineString": ("lines", True),
    "Point": ("points", False),
    "MultiPoint": ("points", True),
}
Transform = Callable[[Any], Array]


def feature_of(name: str, shape: shapely.Geometry, details: Mapping[str, Any]) -> dict[str, Any]:
    """A GeoJSON Feature, which keeps the `details` that are not `None`."""
    own = {"format": FORMAT} | {key: value for key, value in details.items() if value is not None}
    geometry = json.loads(shapely.to_geojson(shapely.orient_polygons(shape)))
    properties = {"name": name, "fieldcast": own}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def read_features(document: Any, source: str) -> list[Feature]:
    """The features of a FeatureCollection, a Feature or a bare geometry, as text or parsed."""
    if isinstance(document, str | bytes):
        document = json.loads(document)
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
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FieldcastError(f"'{source}' is not valid GeoJSON ({cause}).") from error


def features_in(entries: Iterable[Mapping[str, Any]], transform: Transform | None) -> list[Feature]:
    """Features from mappings in GeoJSON's layout."""
    listed = [e if e["type"] == "Feature" else {"geometry": e} for e in entries]
    properties = [entry.get("properties") or {} for entry in listed]
    features = []
    for entry, values, name in zip(listed, properties, names_from(properties), strict=True):
        feature = _described(name, values.get("fieldcast"))
        _add_geometry(feature, entry.get("geometry"))
        if transform is not None:
            feature.polygons = [[transform(ring) for ring in part] for part in feature.polygons]
            feature.lines = [transform(line) for line in feature.lines]
            feature.points = list(transform(feature.points)) if feature.points else []
        features.append(feature)
    return features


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
    if re.search(r"CRS:?84$|\D4326$", name):
        return None
    # Only a code is passed on: other spellings could make PROJ open files.
    if code := re.search(r"(EPSG|ESRI)\b.*\D(\d+)$", name[-100:], re.IGNORECASE):
        return to_degrees(f"{code[1]}:{code[2]}", source)
    raise _unknown_system(source)


def _described(name: str, own: Any) -> Feature:
    if not isinstance(own, Mapping):
        return Feature(name)
    if own["format"] != FORMAT:
        raise FieldcastError(f"'{name}' was saved by a newer Fieldcast. Upgrade to read it.")
    return Feature(
        name,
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
        getattr(feature, kind).extend(coordinates if has_parts else [coordinates])
