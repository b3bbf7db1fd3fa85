"""NOAA's GEFS in the archive of dynamical.org: one region of it, a run at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar
from urllib.parse import urljoin

import numpy as np
import xarray as xr

from fieldcast.geo.distance import wrap_longitude
from fieldcast.io.export import following_cf
from fieldcast.live import stores, web
from fieldcast.live.place import Place
from fieldcast.live.variables import VARIABLES
from fieldcast.support.arrays import Array

T = TypeVar("T")

PROVIDER = "dynamical.org"
COLLECTION = "noaa-gefs-forecast-35-day"
_DIMENSIONS = ("init_time", "ensemble_member", "lead_time", "latitude", "longitude")
#: By the provider's own figures, a chunk packs to between 0.2 and 0.36 MB.
_MEGABYTES_PER_CHUNK = 0.3
_HOUR = np.timedelta64(3600, "s")


@dataclass(frozen=True, eq=False)
class Gefs:
    dataset: xr.Dataset
    #: Positions along the store's axes. The columns go east, perhaps across the date line.
    leads: Array
    rows: Array
    columns: Array
    lon: Array

    @classmethod
    def around(cls, place: Place, km: float, hours: int) -> "Gefs":
        address = web.patiently(PROVIDER, _store_address)
        dataset = _from_store(partial(_opened, address))
        if lacking := [name for name in _DIMENSIONS if name not in dataset.indexes]:
            raise web.changed(PROVIDER, f"it has no {lacking[0]}")
        lon, lat = wrap_longitude(dataset["longitude"], place.lon), dataset["latitude"].to_numpy()
        # A rim of one cell, so that every station lies between cells.
        east, north = np.add(place.reach(km), abs(lat[1] - lat[0]))
        columns = np.flatnonzero(np.abs(lon - place.lon) <= east)
        columns = columns[np.argsort(lon[columns])]
        leads = np.flatnonzero(dataset["lead_time"].to_numpy() <= hours * _HOUR)
        rows = np.flatnonzero(np.abs(lat - place.lat) <= north)
        return cls(dataset, leads, rows, columns, lon[columns])

    @property
    def runs(self) -> Array:
        return self.dataset["init_time"].to_numpy().astype("datetime64[s]")

    @property
    def credit(self) -> str:
        attrs = self.dataset.attrs
        return f"{attrs.get('attribution', PROVIDER)} Licence: {attrs.get('license', 'CC-BY-4.0')}."

    def megabytes(self, variable: str) -> float:
        """An estimate for one run. A chunk comes whole, however little of it is wanted."""
        chunks = 0
        for array in self._arrays(variable):
            sizes = dict(zip(array.dims, array.encoding["chunks"], strict=True))
            touched = (np.unique(own // sizes[name]) for name, own in self._window.items())
            chunks += int(np.prod([len(own) for own in touched]))
        return chunks * _MEGABYTES_PER_CHUNK

    @property
    def _window(self) -> dict[str, Array]:
        return {"lead_time": self.leads, "latitude": self.rows, "longitude": self.columns}

    def _arrays(self, variable: str) -> list[xr.DataArray]:
        kind = VARIABLES[variable]
        for name in kind.arrays:
            if name not in self.dataset or set(self.dataset[name].dims) != set(_DIMENSIONS):
                raise web.changed(PROVIDER, f"it has no {name} by run, member, lead and place")
            if (units := self.dataset[name].attrs.get("units")) != kind.stored_units:
                raise web.changed(PROVIDER, f"{name} is in {units}, not {kind.stored_units}")
        return [self.dataset[name] for name in kind.arrays]

    def _read(self, array: xr.DataArray, issued: np.datetime64) -> Array:
        """As (lead, member, row, column). A chunk that was never written is NaN."""
        run = array.sel(init_time=issued).variable
        run = run.isel(lead_time=_slice(self.leads), latitude=_slice(self.rows))
        sides = np.split(self.columns, np.flatnonzero(np.diff(self.columns) != 1) + 1)
        parts = [_from_store(run.isel(longitude=_slice(own)).compute) for own in sides]
        order = "lead_time", "ensemble_member", "latitude", "longitude"
        return xr.Variable.concat(parts, "longitude").transpose(*order).to_numpy()

    def run(self, variable: str, issued: np.datetime64) -> xr.Dataset:
        """As CF has it, with wind as a speed and rain as the amount since the lead before."""
        kind, store = VARIABLES[variable], self.dataset
        parts = [self._read(array, issued) for array in self._arrays(variable)]
        values = parts[0] if len(parts) == 1 else np.hypot(*parts)
        times = issued + store["lead_time"].to_numpy()[self.leads].astype("timedelta64[s]")
        attrs, bounds = {"standard_name": kind.standard_name, "units": kind.units}, {}
        if kind.is_rate:
            seconds = np.diff(times).astype(np.float32)
            values = np.maximum(values[1:], 0) * seconds[:, None, None, None]
            bounds = {"time_bounds": (("time", "side"), np.column_stack([times[:-1], times[1:]]))}
            times, attrs = times[1:], attrs | {"cell_methods": "time: sum"}
        stamp = {"bounds": "time_bounds"} if bounds else {}
        coords = {
            "time": ("time", times, stamp),
            "issued": issued,
            "member": store["ensemble_member"].to_numpy(),
            "latitude": store["latitude"].to_numpy()[self.rows],
            "longitude": self.lon,
        }
        field = ("time", "member", "latitude", "longitude"), values, attrs
        about = {"Conventions": "CF-1.10", "simulated": store.attrs.get("simulated", "no")}
        run = following_cf(xr.Dataset({variable: field}, coords | bounds, about))
        run["time"].encoding["units"] = "seconds since 1970-01-01"  # which its bounds then share
        return run


def _opened(address: str) -> xr.Dataset:
    store = stores.open_store(address)
    return xr.open_zarr(store, chunks=None, consolidated=False, decode_timedelta=True)


def _slice(positions: Array) -> slice:
    return slice(int(positions[0]), int(positions[-1]) + 1)


def _store_address() -> str:
    """Stores move, so the provider asks that this be looked up at every opening."""
    catalogue = web.get(web.catalogue_address())
    children = (one["href"] for one in catalogue.json()["links"] if one["rel"] == "child")
    if (link := next((one for one in children if COLLECTION in one.split("/")), None)) is None:
        raise web.changed(PROVIDER, f"its catalogue lacks {COLLECTION}")
    collection = web.get(urljoin(catalogue.url, link))
    return urljoin(collection.url, collection.json()["assets"]["icechunk-https"]["href"])


def _from_store(read: Callable[[], T]) -> T:
    """Icechunk tries a refused request again, but not an answer that is cut short."""

    def once() -> T:
        try:
            return read()
        except stores.FAULTS as error:
            raise web.StoreFault from error

    return web.patiently(PROVIDER, once)
