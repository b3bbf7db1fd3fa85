"""Airports and their hourly reports, from the Iowa Environmental Mesonet (IEM)."""

import io
import re
import threading
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import requests
import shapely

from fieldcast.geo.distance import great_circle
from fieldcast.live import web
from fieldcast.live.place import Place
from fieldcast.live.variables import RAIN, VARIABLES
from fieldcast.support import progress

PROVIDER = "the IEM"
CREDIT = "Airport reports from the Iowa Environmental Mesonet of Iowa State University."
#: With a year of runs, that stays well within the 1,000 station-years of one request.
MOST_AIRPORTS = 300
SECONDS_BETWEEN_REQUESTS = 1.0
BYTES_PER_REPORT = 62
MEASURED = [one.column for one in VARIABLES.values()]
COLUMNS = ["station", "valid", "lon", "lat", "elevation", *MEASURED]
_LISTED = ["id", "name", "latitude", "longitude", "elevation", "country"]
#: Airports report hourly, so an answer that ends earlier than this may have been cut.
_SILENCE = pd.Timedelta(hours=3)

_one_at_a_time = threading.Lock()
_last_answer = -np.inf


def _get(path: str, query: dict[str, Any] | None = None) -> requests.Response:
    """The IEM allows one request a second, however many visitors ask."""
    global _last_answer
    with _one_at_a_time:
        time.sleep(max(_last_answer + SECONDS_BETWEEN_REQUESTS - time.monotonic(), 0))
        try:
            return web.get(web.reports_address() + path, query)
        finally:
            _last_answer = time.monotonic()


def airports_around(place: Place, km: float) -> pd.DataFrame:
    """Those that still report, the nearest first."""
    networks, rows = web.patiently(PROVIDER, partial(_networks, place, km)), []
    for done, network in enumerate(networks):
        progress.report(done / len(networks), "Listing the airports")
        rows += web.patiently(PROVIDER, partial(_airports_of, network))
    found = pd.DataFrame(rows, columns=_LISTED).astype({"latitude": float, "longitude": float})
    found = found[place.has_within(km, found["longitude"], found["latitude"])]
    distance = great_circle(place.lon, place.lat, found["longitude"], found["latitude"])
    return found.iloc[np.argsort(distance)].drop_duplicates("id").head(MOST_AIRPORTS)


def _networks(place: Place, km: float) -> list[str]:
    east, north = place.reach(km)
    lons = place.lon + np.array([-360, 0, 360])  # a box may reach across the date line
    boxes = shapely.box(lons - east, place.lat - north, lons + east, place.lat + north)
    return [
        one["id"]
        for one in _get("/api/1/networks.json").json()["data"]
        if re.fullmatch(r"\w+_ASOS", one["id"])
        and one["extent"]
        and shapely.intersects(boxes, _extent(one["extent"])).any()
    ]


def _extent(written: str) -> shapely.Geometry:
    try:
        return shapely.from_wkb(written)
    except shapely.errors.GEOSException as error:
        raise web.changed(PROVIDER, "a network's extent is no geometry") from error


def _airports_of(network: str) -> list[list[Any]]:
    listed = _get(f"/api/1/network/{network}.json").json()["data"]
    usable = (one for one in listed if one["online"] and re.fullmatch("[A-Z0-9_]{3,4}", one["id"]))
    return [[one[key] for key in _LISTED] for one in usable]


def measuring_rain(airports: pd.DataFrame) -> pd.Series:
    """The ids of those in the United States. Elsewhere the IEM writes 0.00, even in a storm."""
    return airports["id"][airports["country"] == "US"]


def reports(
    airports: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp
) -> Iterator[pd.DataFrame]:
    """The routine reports, as text and in order of time, in one piece or several.

    A failure midway just ends the answer, so the rest is asked for until no more comes.
    """
    while True:
        rows = web.patiently(PROVIDER, partial(_reports, airports, start, end))
        if rows.empty:
            return
        yield rows
        # Other airports may have reported in the same minute, so that is asked for again.
        last = pd.Timestamp(rows["valid"].max())
        if last <= start or end - last < _SILENCE:
            return
        start = last
        progress.checkpoint()


def _reports(airports: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    query = {
        "station": ",".join(airports["id"]),
        "data": MEASURED,
        "sts": f"{start:%Y-%m-%dT%H:%M}:00Z",
        "ets": f"{end:%Y-%m-%dT%H:%M}:00Z",
        "tz": "UTC",
        "format": "onlycomma",
        "latlon": "yes",
        "elev": "yes",
        "missing": "M",
        "trace": "T",
        "report_type": 3,  # specials would count an hour's rain twice
    }
    text = _get("/cgi-bin/request/asos.py", query).text
    if not text.endswith("\n"):
        raise web.CutShort
    return _cleaned(parsed(text), airports)


def parsed(text: str) -> pd.DataFrame:
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    rows = pd.read_csv(io.StringIO("\n".join(lines)), dtype=str, keep_default_na=False)
    # The IEM drops a column that it does not know, without a word.
    if lacking := [name for name in COLUMNS if name not in rows]:
        raise web.changed(PROVIDER, f"its reports have no column {lacking[0]}")
    pd.to_datetime(rows["valid"], format="%Y-%m-%d %H:%M")
    return rows[COLUMNS]


def _cleaned(rows: pd.DataFrame, airports: pd.DataFrame) -> pd.DataFrame:
    listed = {re.sub("^K(?=...$)", "", one): one for one in airports["id"]}  # KJFK returns as JFK
    rows = rows.assign(station=rows["station"].map(listed)).dropna(subset="station")
    column = VARIABLES[RAIN].column
    rain = rows[column].replace("T", "0.00")
    return rows.assign(**{column: rain.where(rows["station"].isin(measuring_rain(airports)), "M")})
