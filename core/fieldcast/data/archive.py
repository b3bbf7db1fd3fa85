"""The data model that every reader produces and every method consumes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from fieldcast.data.case import Case
from fieldcast.data.design import Design
from fieldcast.data.intervals import Interval
from fieldcast.data.quantity import Quantity
from fieldcast.data.statement import PROBABILITY, Statement
from fieldcast.data.times import DateLike, Period, end_of_period, format_time, parse_time
from fieldcast.data.training import Training
from fieldcast.data.window import Window
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, digest
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import count
from fieldcast.support.released import moved_names

_VALUES_PER_BLOCK = 1_000_000
_OF_VALUES_ALONE = "_survey", "pair_counts"
# Not a field of the archive, which would then carry it to every worker.
_windows: WeakKeyDictionary[Archive, Memo[tuple[Array, tuple[Array, ...]]]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, repr=False)
class Archive:
    """Forecasts for one lead, or one stitched range of leads, with their observations.

    `dataset` holds `forecast(time, member, site)`, `observation(time, site)` and `issued(time)`,
    in memory or lazily, and perhaps `beside(time, item, site)`. Missing values are NaN.
    Build one with `from_arrays` or `fieldcast.load`.

    Parameters
    ----------
    dataset : Dataset
        The values.
    sites : Sites
        The stations or grid cells, with `id`, `name`, `lon`, `lat` and `elevation`.
    quantity : Quantity
        The variable's name, units and bounds.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> len(archive.members), archive.lead
    (8, '48h')
    """

    dataset: xr.Dataset
    sites: Sites
    quantity: Quantity = field(default_factory=Quantity)
    title: str = "Forecasts"
    #: What a valid time stands for. Monthly and yearly means are stamped with their first day.
    period: Period = "instant"
    #: The lead as the user writes it, such as '48h' or '1h..12h', and the source's other leads.
    lead: str = ""
    leads: tuple[str, ...] = ()
    #: The training window in dates; `None` is 25 dates, or all earlier years for seasonal data.
    window: Window | None = None
    #: The model's own grid on some or all dates, beside an archive of stations.
    model_grid: Archive | None = None
    simulated: bool = False
    #: Whether forecasts are anomalies while observations are absolute values.
    forecast_is_anomaly: bool = False
    credit: str = ""
    #: What the reader dropped, assumed or found odd, in words for the user.
    warnings: tuple[str, ...] = ()
    #: The stretch of time that each value stands for, and how it was reduced over it.
    interval: Interval = field(default_factory=Interval)
    #: One forecast and its observation in words, if a reader paired them.
    pairing: str = ""
    #: For the forecasts and the observations, their own intervals and why, in words.
    reasons: tuple[str, ...] = ()
    #: What the systems that are no ensembles state.
    statements: tuple[Statement, ...] = ()
    #: The further variables that methods may use.
    predictors: tuple[str, ...] = ()
    #: Which observations training may use.
    design: Design = field(default_factory=Design)

    def __post_init__(self) -> None:
        _check(self)

    @classmethod
    def from_arrays(
        cls,
        forecast: Any,
        observation: Any,
        *,
        times: ArrayLike,
        issued: ArrayLike,
        sites: Sites,
        members: Sequence[str] | None = None,
        groups: Sequence[str] | None = None,
        systems: Sequence[str] | None = None,
        **description: Any,
    ) -> Archive:
        """An archive from NumPy or Dask arrays (time, member, site) and (time, site).

        Members with the same entry in `groups` are exchangeable; by default each stands alone.
        `systems` names the forecast system of each. `observation` may be `None`.
        Other keywords set the archive's fields.
        """
        valid = np.asarray(times, dtype="datetime64[s]")
        if np.ndim(forecast) != 3 or forecast.shape[::2] != (len(valid), len(sites)):
            raise FieldcastError(
                f"The forecast has shape {np.shape(forecast)}; {len(valid)} times and "
                f"{len(sites)} sites need ({len(valid)}, members, {len(sites)})."
            )
        if observation is None:
            observation = np.broadcast_to(np.float32(np.nan), forecast.shape[::2])
        if observation.shape != forecast.shape[::2]:
            raise FieldcastError(
                f"The observations have shape {observation.shape}, not {forecast.shape[::2]}."
            )
        if type(forecast) is np.ndarray:
            forecast = np.ascontiguousarray(forecast)  # it is read date by date
        names = [str(i + 1) for i in range(forecast.shape[1])] if members is None else list(members)
        dataset = xr.Dataset(
            {
                "forecast": (("time", "member", "site"), forecast),
                "observation": (("time", "site"), observation),
            },
            coords={
                "time": valid,
                "issued": ("time", np.asarray(issued, dtype="datetime64[s]")),
                "member": names,
                "group": ("member", names if groups is None else list(groups)),
                "system": ("member", [""] * len(names) if systems is None else list(systems)),
                **site_coordinates(sites),
            },
        )
        return cls(dataset, sites, **description)

    def __repr__(self) -> str:
        first, last = self.label(self.times[0]), self.label(self.times[-1])
        return (
            f"<Archive {self.title!r}: {self.quantity.label()}, {self.contents}, "
            f"{len(self.sites)} sites, {len(self.times)} dates from {first} to {last}>"
        )

    @cached_property
    def times(self) -> Array:
        return self.dataset["time"].values.astype("datetime64[s]")

    @cached_property
    def issued(self) -> Array:
        return self.dataset["issued"].values.astype("datetime64[s]")

    @cached_property
    def members(self) -> tuple[str, ...]:
        return tuple(str(name) for name in self.dataset["member"].values)

    @cached_property
    def groups(self) -> Array:
        """For each member, the number of its group of exchangeable members."""
        return pd.factorize(self.dataset["group"].values)[0]

    @cached_property
    def member_systems(self) -> tuple[str, ...]:
        """For each member, the name of its forecast system; empty if it has none."""
        if "system" not in self.dataset.coords:
            return ("",) * len(self.members)
        return tuple(str(name) for name in self.dataset["system"].values)

    @property
    def systems(self) -> tuple[str, ...]:
        """The names of the forecast systems."""
        return tuple(filter(None, dict.fromkeys(self.member_systems)))

    @cached_property
    def known_times(self) -> Array:
        """For each date, when its observation becomes known: once its interval has ended."""
        end = self.interval.bounds(self.times)[1]
        return np.maximum(end, end_of_period(self.times, self.period))

    @property
    def grid(self) -> Grid | None:
        """The grid whose cells are this archive's own sites."""
        return self.sites.grid

    @cached_property
    def is_stitched(self) -> bool:
        """Whether its dates have several leads between them."""
        return self.period == "instant" and len(np.unique(self.times - self.issued)) > 1

    @cached_property
    def dates_per_day(self) -> float:
        return float(np.median(np.unique(self.times.astype("M8[D]"), return_counts=True)[1]))

    @property
    def has_pairs(self) -> Array:
        """For each date, whether some site has both a forecast and an observation."""
        return self.pair_counts > 0

    @cached_property
    def pair_counts(self) -> Array:
        """For each date, how many sites have both a forecast and an observation."""
        if self.dataset["forecast"].chunks:
            return self._survey[0]  # so that the files are read once for both
        return np.concatenate([_pair_counts(*values) for _, *values in self.blocks()])

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that can change a result, the model's grid and its analysis too."""
        meaning = self.quantity, self.period, self.interval, self.window, self.forecast_is_anomaly
        layout = self.times, self.issued, self.members, self.groups, self.member_systems
        places = self.sites.fingerprint, self.model_grid and self.model_grid.fingerprint
        more = self.statements, self.predictors, self.design
        return digest(self._survey[1], meaning, *layout, self.known_times, *places, more)

    @cached_property
    def _survey(self) -> tuple[Array, str]:
        counts, hashes = [], []
        for dates, forecast, observation in self.blocks():
            counts.append(_pair_counts(forecast, observation))
            hashes.append(digest(forecast, observation, *self.beside(dates).values()))
        return np.concatenate(counts), digest(hashes)

    def blocks(self, dates: Array | None = None) -> Iterator[tuple[Array, Array, Array]]:
        """Date positions, forecasts and observations, in pieces that fit in memory."""
        dates = np.arange(len(self.times)) if dates is None else dates
        step = max(1, _VALUES_PER_BLOCK // (len(self.members) * len(self.sites)))
        for start in range(0, len(dates), step):
            own = dates[start : start + step]
            yield own, *self.read(own)

    def read(self, dates: Array | int) -> tuple[Array, Array]:
        """Forecasts and observations at date positions, in double precision."""
        forecast, observation = (self.dataset.variables[v] for v in ("forecast", "observation"))
        return _loaded(forecast, dates), _loaded(observation, dates)

    @cached_property
    def items(self) -> tuple[str, ...]:
        """The names of what lies beside the forecasts."""
        return tuple(map(str, self.dataset["item"].values)) if "beside" in self.dataset else ()

    def beside(self, dates: Array | int) -> dict[str, Array]:
        """Those values at date positions, by name."""
        if not self.items:
            return {}
        values = _loaded(self.dataset.variables["beside"], dates)
        return dict(zip(self.items, np.moveaxis(values, -2, 0), strict=True))

    def with_beside(self, values: Mapping[str, Any], **description: Any) -> Archive:
        """With these arrays (time, site) beside the forecasts, in place of any others."""
        dataset = self.dataset.drop_vars(["beside", "item"], errors="ignore")
        if values:
            stacked = ("time", "item", "site"), np.stack(list(values.values()), axis=1)
            dataset = dataset.assign(beside=stacked).assign_coords(item=list(values))
        return replace(self, dataset=dataset, **description)

    @property
    def all_beside(self) -> dict[str, Any]:
        """What `with_beside` takes. Values that are on disk stay there."""
        return {name: self.dataset["beside"].data[:, k] for k, name in enumerate(self.items)}

    @cached_property
    def own_statements(self) -> dict[str, Statement]:
        """By the name of its system, what each of those that are present states."""
        system_of = dict(zip(self.members, self.member_systems, strict=True))
        return {system_of[s.members[0]]: s for s in self.statements if s.members[0] in system_of}

    @property
    def contents(self) -> str:
        """Such as '8 members and a normal distribution'. Stand-ins are not counted."""
        stated = self.own_statements
        members = sum(system not in stated for system in self.member_systems)
        kinds = dict.fromkeys(map(str, stated.values()))
        return " and ".join([count(members, "member")] * bool(members) + list(kinds))

    @property
    def probability_systems(self) -> tuple[str, ...]:
        """Those that state the chance of an event, and no values."""
        return tuple(name for name, one in self.own_statements.items() if one.kind == PROBABILITY)

    def with_design(self, design: Design) -> Archive:
        if design == self.design:
            return self
        designed = replace(self, design=design)
        vars(designed).update({k: v for k, v in vars(self).items() if k in _OF_VALUES_ALONE})
        return designed

    def read_window(self, dates: Array) -> tuple[Array, Array]:
        """Like `read`. A lazy archive keeps its last window, which the next one mostly repeats."""
        if not self.dataset["forecast"].chunks:
            return self.read(dates)
        windows = _windows.setdefault(self, Memo())
        last_dates, last_values = windows.peek("last") or (dates[:0], ())
        kept = np.isin(dates, last_dates)
        if kept.any():
            places = np.searchsorted(last_dates[:-1], dates)
            forecast, observation = (values[places] for values in last_values)
            if not kept.all():
                forecast[~kept], observation[~kept] = self.read(dates[~kept])
        else:
            forecast, observation = self.read(dates)
        windows.put("last", (dates, (forecast, observation)))
        return forecast, observation

    def label(self, time: np.datetime64) -> str:
        """A valid time as it is written in arguments and links."""
        return format_time(time, self.period, clock=self._has_clock)

    def when(self, time: np.datetime64) -> str:
        """A valid time as it is written in a sentence."""
        return self.label(time).replace("T", " ")

    @cached_property
    def _has_clock(self) -> bool:
        # Among hourly times, a bare day at the end of a span would stand for all of that day.
        return bool((self.times != self.times.astype("datetime64[D]")).any())

    def index(self, date: DateLike) -> int:
        """The position of a valid time. A bare day stands for its only forecast, if it has one."""
        time = parse_time(date)
        matches = np.flatnonzero(self.times == time)
        if not len(matches):
            unit = {"instant": "D", "month": "M", "year": "Y"}[self.period]
            whole = time.astype(f"datetime64[{unit}]")
            if self.period != "instant" or whole == time:
                matches = np.flatnonzero(self.times.astype(whole.dtype) == whole)
        if len(matches) != 1:
            closest = self.times[np.abs(self.times - time).argmin()]
            raise FieldcastError(
                f"There is no forecast for {format_time(time)}. The nearest is for "
                f"{self.label(closest)}; the archive runs from {self.label(self.times[0])} to "
                f"{self.label(self.times[-1])}."
            )
        return int(matches[0])

    def has_model_grid(self, date: DateLike) -> bool:
        return self.model_grid is not None and self.times[self.index(date)] in self.model_grid.times

    def at(self, date: DateLike, *, grid: bool = False) -> Case:
        """The forecast for a date, at the sites that have one.

        With `grid`, the cells of the model's grid follow the stations where the archive carries
        them, so that each sampled member is one field over both.
        """
        position = self.index(date)
        case = self.case(position, _loaded(self.dataset.variables["forecast"], position))
        if grid and self.model_grid is not None and self.has_model_grid(date):
            cells = self.model_grid.at(case.time)
            forecast = np.hstack([case.forecast, cells.forecast])
            unknown = np.full(len(cells.sites), np.nan)
            beside = {k: np.append(v, cells.beside.get(k, unknown)) for k, v in case.beside.items()}
            sites = case.sites.joined(cells.sites)
            case = replace(case, forecast=forecast, sites=sites, beside=beside)
        present = np.asarray(np.isfinite(case.forecast).any(axis=0))
        if not present.any():
            raise FieldcastError(f"Every forecast for {self.label(case.time)} is missing.")
        return case if present.all() else case.take(present)

    def case(self, position: int, forecast: Array) -> Case:
        """A case at all sites, from a forecast that has been read already."""
        time, issued = self.times[position], self.issued[position]
        about = self.members, self.quantity, self.interval, self.beside(position), self.statements
        return Case(time, issued, forecast, self.sites, *about)

    def observed(self, case: Case) -> Array:
        """The observations at a case's sites; NaN where there is none."""
        values = _loaded(self.dataset.variables["observation"], self.index(case.time))
        if case.sites is self.sites:
            return values
        positions = case.sites.positions_in(self.sites)
        return np.where(positions >= 0, values[positions], np.nan)

    def training(self, date: DateLike, window: Window | None = None) -> Training:
        """What had been observed when the forecast for `date` was issued."""
        return Training.of(self, self.index(date), window)

    def take(self, index: Array) -> Archive:
        """The archive at the sites picked by positions or by a mask."""
        return replace(self, dataset=self.dataset.isel(site=index), sites=self.sites.take(index))


def _pair_counts(forecast: Array, observation: Array) -> Array:
    return (np.isfinite(observation) & np.isfinite(forecast).any(axis=1)).sum(axis=1)


def _loaded(values: xr.Variable, dates: Array | int) -> Array:
    """A copy, which the caller may change."""
    if values.chunks is None:
        return values[dates].values.astype(float, order="C", copy=np.ndim(dates) == 0)
    # On a cluster, the worker that needs a slice reads it itself instead of scheduling more tasks.
    return values[dates].compute(scheduler="synchronous").values.astype(float, order="C")


def site_coordinates(sites: Sites) -> dict[str, Any]:
    """xarray coordinates for the dimension `site`."""
    lon, lat = (axis if sites.located else axis * np.nan for axis in (sites.lon, sites.lat))
    return {
        "site": sites.id,
        "name": ("site", sites.name),
        "lon": ("site", lon, {"standard_name": "longitude", "units": "degrees_east"}),
        "lat": ("site", lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "elevation": ("site", sites.elevation, {"standard_name": "altitude", "units": "m"}),
    }


def _check(archive: Archive) -> None:
    sites, times = archive.sites, archive.times
    if 0 in archive.dataset["forecast"].shape:
        raise FieldcastError("The archive is empty: it needs a date, a member and a site.")
    if np.isnat(times).any() or np.isnat(archive.issued).any():
        raise FieldcastError("Every forecast needs a valid time and an issue time.")
    if (disorder := np.diff(times) <= np.timedelta64(0, "s")).any():
        stray = times[disorder.argmax() + 1]
        raise FieldcastError(
            f"Valid times must increase, with one forecast each; {stray} does not."
        )
    if archive.period == "instant" and (late := archive.issued > times).any():
        raise FieldcastError(f"The forecast for {times[late][0]} was issued after its valid time.")
    for kind, labels in (("site", sites.id), ("member", archive.members)):
        if (repeated := pd.Index(labels).duplicated()).any():
            raise FieldcastError(f"The {kind} '{labels[repeated.argmax()]}' occurs twice.")
    if (lost := ~(np.isfinite(sites.lon) & (np.abs(sites.lat) <= 90))).any():
        first = lost.argmax()
        raise FieldcastError(
            f"The site '{sites.name[first]}' is at latitude {sites.lat[first]}, longitude "
            f"{sites.lon[first]}, which is not on Earth. Are the two swapped?"
        )
    if archive.model_grid is not None and archive.model_grid.members != archive.members:
        raise FieldcastError("The model's grid and the stations must have the same members.")


__getattr__ = moved_names(__name__)
