"""dynamical.org and the IEM on loopback, with their recorded layouts and simulated weather.

The recordings are read where they lie, in live/fixtures beside FIELDCAST_DATA.
"""

import json
import re
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
import zarr
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync

from fieldcast.live import airports, stores
from fieldcast.live.gefs import COLLECTION
from fieldcast.live.place import Place
from fieldcast.support.files import data_folder
from tests.live import weather

HAS_ICECHUNK = sys.version_info >= (3, 12)
TODAY = pd.Timestamp.now("UTC").tz_localize(None).floor("D")
#: The towns that have airports here: their network, country, and minute of reporting.
NETWORKS = {
    "Kassel": ("DE__ASOS", "DE", 50),
    "Des Moines": ("IA_ASOS", "US", 54),
    "Labasa": ("FJ__ASOS", "FJ", 0),
}
_AXES = ("latitude", "longitude", "ensemble_member", "lead_time", "init_time", "valid_time")
_ARRAYS = ("temperature_2m", "wind_u_10m", "wind_v_10m", "precipitation_surface")
_LEADS = np.arange(0, 73, 3)


def recordings():
    if not (folder := data_folder().parent / "live/fixtures").is_dir():
        pytest.skip("no recorded answers: they are looked for in FIELDCAST_DATA/../live/fixtures")
    return folder


def without_icechunk(patch):
    """The store is then the same layout as plain Zarr, in a folder."""
    patch.setattr(stores, "require_icechunk", lambda: None)
    patch.setattr(
        stores, "open_store", lambda address: zarr.storage.LocalStore(urlsplit(address).path)
    )


class Store:
    """The provider's global grid. Runs count in days from today, up to 0."""

    def __init__(self, folder, oldest, *, is_icechunk):
        self.folder, self.oldest, self._repository = folder, oldest, None
        if is_icechunk:
            import icechunk

            self._repository = icechunk.Repository.create(
                icechunk.local_filesystem_storage(str(folder))
            )
        template = recordings() / f"dynamical/templates/{COLLECTION}.zarr"
        files = [f for name in _AXES + _ARRAYS for f in (template / name).rglob("*") if f.is_file()]
        root = json.loads((template / "zarr.json").read_text())
        with self._writing() as store:
            zarr.create_group(store, attributes=root["attributes"] | {"simulated": "yes"})
            for file in sorted(files, key=lambda file: file.name != "zarr.json"):
                content = default_buffer_prototype().buffer.from_bytes(file.read_bytes())
                sync(store.set(file.relative_to(template).as_posix(), content))

    @contextmanager
    def _writing(self):
        if self._repository is None:
            yield zarr.storage.LocalStore(self.folder)
        else:
            yield (session := self._repository.writable_session("main")).store
            session.commit("More runs")

    def publish(self, runs, place, km, arrays=_ARRAYS, *, spoil=lambda values: None):
        """`spoil` may blank parts of each array (member, lead, row, column)."""
        with self._writing() as store:
            group = zarr.open_group(store)
            size = max(group["init_time"].shape[0], max(runs) - self.oldest + 1)
            for name in ("init_time", "valid_time", *_ARRAYS):
                group[name].resize((size, *group[name].shape[1:]))
            issued = int(TODAY.timestamp()) + 86400 * (self.oldest + np.arange(size))
            group["init_time"][:] = issued
            group["valid_time"][:] = issued[:, None] + group["lead_time"][:].astype(int)
            lon, lat = group["longitude"][:], group["latitude"][:]
            columns = np.flatnonzero(place.has_within(km + 30, lon, place.lat))
            rows = np.flatnonzero(place.has_within(km + 30, place.lon, lat))
            for run in runs:
                fields = weather.forecast(run, _LEADS, lon[columns], lat[rows])
                for name in arrays:
                    spoil(fields[name])
                    for side in filter(np.any, (lon[columns] < 0, lon[columns] >= 0)):
                        y, x = (slice(own[0], own[-1] + 1) for own in (rows, columns[side]))
                        group[name][run - self.oldest, :, : len(_LEADS), y, x] = fields[name][
                            ..., side
                        ]


def simulated_airports(town):
    place, (network, country, minute) = Place.named(town), NETWORKS[town]
    offsets = np.random.default_rng(0).uniform(-1, 1, (40, 2))
    offsets[:4] *= 0.15
    lon, lat = ((place.lon, place.lat) + offsets * place.reach(140)).round(4).T
    return pd.DataFrame({
        "id": [f"{country[0]}{number:03}" for number in range(40)],
        "name": [f"Simulated airport {number}" for number in range(40)],
        "longitude": (lon + 180) % 360 - 180, "latitude": lat, "elevation": 200.0,
        "network": network, "country": country, "minute": minute, "online": True,
    })  # fmt: skip


class Providers(ThreadingHTTPServer):
    def __init__(self, store):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.store, self.address = store, f"http://127.0.0.1:{self.server_port}"
        self.airports = pd.concat(map(simulated_airports, NETWORKS), ignore_index=True)
        #: Each request's time, path and query.
        self.asked = []
        #: For a part of a path, what its next requests get: a status, or a function of the body.
        self.faults = {}

    @property
    def environment(self):
        return {
            "FIELDCAST_LIVE_CATALOGUE": f"{self.address}/catalog.json",
            "FIELDCAST_LIVE_REPORTS": self.address,
            "no_proxy": "127.0.0.1",
        }

    def body(self, path, query):
        if path.startswith("/store/"):
            file = self.store.folder / path.removeprefix("/store/")
            return file.read_bytes() if file.is_file() else None
        if path.endswith(("catalog.json", "collection.json")):
            text = (recordings() / f"dynamical/stac{path}").read_text()
            store = (
                f"{self.address}/store/" if self.store._repository else self.store.folder.as_uri()
            )
            text = re.sub(r'https://[^"]*\.icechunk', store, text)
            return text.replace("https://stac.dynamical.org", self.address).encode()
        if path.endswith("asos.py"):
            return self._reports(query).encode()
        recorded = recordings() / "iem" / path.replace("/api/1/", "api1_").replace("/", "_")
        if recorded.is_file():
            return recorded.read_bytes()
        own = self.airports[self.airports["network"] == path.split("/")[-1].removesuffix(".json")]
        return own.to_json(orient="table").encode()

    def _reports(self, query):
        start, end = (pd.Timestamp(query[key][0]).tz_localize(None) for key in ("sts", "ets"))
        own = self.airports[self.airports["id"].isin(query["station"][0].split(","))]
        clock = pd.DataFrame({"hour": pd.date_range(start.floor("h"), end, freq="h")})
        rows = clock.merge(own.reset_index(), how="cross")
        rows["time"] = rows["hour"] + pd.to_timedelta(rows["minute"], "min")
        rows = rows[rows["time"].between(start, end, inclusive="left")]
        hours = ((rows["time"] - TODAY) / pd.Timedelta(hours=1)).to_numpy()
        lon, lat, number = (rows[key].to_numpy() for key in ("longitude", "latitude", "index"))
        local = 0.8 * np.sin(7 * number) + 0.6 * np.sin((hours + 9999) ** 2 * (number + 1))
        table = pd.DataFrame({
            "station": rows["id"], "valid": rows["time"].dt.strftime("%Y-%m-%d %H:%M"),
            "lon": lon.round(4), "lat": lat, "elevation": rows["elevation"],
            "tmpc": (weather.temperature(hours, lon, lat) + local).round(),
            "sknt": (weather.wind(hours) * 3600 / 1852).round(),
            "p01m": np.where(rows["country"] == "US", weather.rain(hours.round()), 0.0),
        })  # fmt: skip
        return table[[*table.columns[:5], *query["data"]]].to_csv(index=False)


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_words):
        pass

    def do_GET(self):
        address = urlsplit(self.path)
        path, query = address.path, parse_qs(address.query)
        self.server.asked.append((time.monotonic(), path, query))
        due = (own.pop(0) for part, own in self.server.faults.items() if part in path and own)
        fault, body = next(due, None), self.server.body(path, query)
        status, headers = 200, {}
        if isinstance(fault, int) or body is None:
            status, body = fault if isinstance(fault, int) else 404, b"ERROR: please try later"
        elif part := re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", "")):
            first, last = int(part[1]), min(int(part[2] or len(body)), len(body) - 1)
            headers["Content-Range"] = f"bytes {first}-{last}/{len(body)}"
            status, body = 206, body[first : last + 1]
        if not path.endswith("asos.py"):  # which is streamed, and so just ends when it is cut
            headers["Content-Length"] = len(body)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(fault(body) if callable(fault) else body)


@contextmanager
def standing_in(store, patch):
    """Within it, this process and those that it starts fetch from loopback."""
    with Providers(store) as providers:
        threading.Thread(target=providers.serve_forever, args=(0.02,), daemon=True).start()
        for name, value in providers.environment.items():
            patch.setenv(name, value)
        patch.setattr(airports, "SECONDS_BETWEEN_REQUESTS", 0)
        if store._repository is None:
            without_icechunk(patch)
        try:
            yield providers
        finally:
            providers.shutdown()
