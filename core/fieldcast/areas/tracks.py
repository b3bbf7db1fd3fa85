"""Features from GPX and KML, with the times of their tracks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from fieldcast.areas.features import Feature, names_from
from fieldcast.areas.geojson import as_text
from fieldcast.geo.distance import great_circle
from fieldcast.support.errors import FieldcastError

_OPEN_ENDED = "The track's first or last point has no time that can be read, so it has no times."
_FILLED = "Points of the track that have no time were given one by their distance along it."


class _WithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, *_: str | None) -> None:
        raise ValueError("document type declarations are not allowed")


def xml_features(content: bytes, filename: str) -> list[Feature]:
    readers = {"gpx": _gpx, "kml": _kml}
    try:
        parser = ElementTree.XMLParser(target=_WithoutEntities())
        text = re.sub(r"^\s*<\?xml.*?\?>", "", as_text(content))
        # ArcGIS uses the prefix xsi without declaring it.
        root = ElementTree.fromstring(re.sub(r'\sxsi:schemaLocation="[^"]*"', "", text), parser)
        if (tag := root.tag.rpartition("}")[2]) not in readers:
            raise ValueError(f"it starts with <{tag}>")
        return list(readers[tag](root))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        cause = f"a point lacks {error}" if isinstance(error, KeyError) else error
        raise FieldcastError(f"'{filename}' is not valid GPX or KML ({cause}).") from error


def _name(element: Element) -> str:
    return element.findtext("{*}name") or ""


def _gpx(root: Element) -> Iterator[Feature]:
    def points(parent: Element, tag: str) -> list[tuple[float, float]]:
        stated = (point.attrib for point in parent.iterfind("{*}" + tag))
        return [(float(at["lon"]), float(at["lat"])) for at in stated]

    for track in root.iterfind("{*}trk"):
        segments = [points(segment, "trkpt") for segment in track.iterfind("{*}trkseg")]
        stamps = [point.findtext("{*}time") for point in track.iterfind("{*}trkseg/{*}trkpt")]
        moves = len({point for line in segments for point in line}) > 1
        feature = Feature(_name(track), lines=list(filter(None, segments)) if moves else [])
        yield _timed(feature, stamps)
    for route in root.iterfind("{*}rte"):
        yield Feature(_name(route), lines=[points(route, "rtept")])
    if waypoints := points(root, "wpt"):
        yield Feature("Waypoints", points=waypoints)


def _kml_attributes(mark: Element) -> dict[str, str]:
    entries = (*mark.iterfind(".//{*}SimpleData"), *mark.iterfind(".//{*}Data"))
    return {e.get("name", ""): e.findtext("{*}value") or e.text or "" for e in entries}


def _kml(root: Element) -> Iterator[Feature]:
    def lists(parent: Element, tag: str) -> list[list[list[float]]]:
        texts = (e.text or "" for e in parent.iterfind(f".//{{*}}{tag}//{{*}}coordinates"))
        tuples = (re.sub(r" ?, ?", ",", " ".join(text.split())).split() for text in texts)
        return [[[float(n) for n in one.split(",")[:2]] for one in each] for each in tuples if each]

    marks = root.findall(".//{*}Placemark")
    for mark, label in zip(marks, names_from(list(map(_kml_attributes, marks))), strict=True):
        tracks = [
            [[float(n) for n in (at.text or "").split()[:2]] for at in track.iterfind("{*}coord")]
            for track in mark.iterfind(".//{*}Track")
        ]
        feature = Feature(
            _name(mark) or label,
            polygons=[
                lists(polygon, "outerBoundaryIs") + lists(polygon, "innerBoundaryIs")
                for polygon in mark.iterfind(".//{*}Polygon")
            ]
            or [[ring] for ring in lists(mark, "LinearRing")],
            lines=lists(mark, "LineString") + tracks,
            points=[point for each in lists(mark, "Point") for point in each],
        )
        yield _timed(feature, [when.text for when in mark.iterfind(".//{*}Track/{*}when")])


def _timed(feature: Feature, stamps: Sequence[str | None]) -> Feature:
    """With its points' times, if there is a stamp for each and any of them is filled in."""
    points = [point for line in feature.lines for point in line]
    if len(stamps) != len(points) or not any(stamps):
        return feature
    times = np.array([_seconds(stamp) for stamp in stamps])
    is_known = np.isfinite(times)
    if not is_known[[0, -1]].all():
        return replace(feature, notes=(_OPEN_ENDED,))
    if is_known.all():
        return replace(feature, times=times.tolist())
    lon, lat = np.array(points).T
    km = np.append(0, great_circle(lon[:-1], lat[:-1], lon[1:], lat[1:]).cumsum())
    filled = np.interp(km, km[is_known], times[is_known]).round()
    return replace(feature, times=np.where(is_known, times, filled).tolist(), notes=(_FILLED,))


def _seconds(stamp: str | None) -> float:
    """ISO 8601, and in UTC unless it says otherwise, as GPX prescribes."""
    try:
        time = datetime.fromisoformat((stamp or "").strip())
    except ValueError:
        return np.nan
    return round(time.replace(tzinfo=time.tzinfo or UTC).timestamp())
