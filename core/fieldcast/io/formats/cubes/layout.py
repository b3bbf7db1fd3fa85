"""Labelled arrays, from NetCDF, Zarr or xarray: CF grids, station series and verif's layout."""

import itertools
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from fieldcast.data.elements import element_named, names_precipitation, reduction_named
from fieldcast.data.intervals import DAY
from fieldcast.data.levels import Level
from fieldcast.data.units import kind_of
from fieldcast.io import limits, names
from fieldcast.io.formats.cubes import cf_space, cf_time, cf_values
from fieldcast.io.formats.cubes.keys import find_keys, regular
from fieldcast.io.formats.cubes.stated import STATED, along_one_dimension
from fieldcast.io.formats.providers.models import CAVEAT, DAY_STARTS, centre_name, per_day
from fieldcast.io.formats.tables.cells import SourceTable
from fieldcast.io.formats.tables.layout import from_table
from fieldcast.io.names import Key, Keys
from fieldcast.io.options import NotUnderstood, Outline, Reading
from fieldcast.io.stack import Offer, Role, Stack
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, listing

#: The newest layout of Fieldcast's own NetCDF files.
FORMAT_VERSION = 1

_MAIN_VARIABLES = ("ensemble", "forecast", "fcst")
_SYSTEM_ATTRIBUTES = ("model", "model_id", "source_id", "GRIB_centre", "institution")
_PERIODS: dict[str, cf_time.Period] = {"instant": "instant", "month": "month", "year": "year"}
_ALONG_GRID = ("x_wind", "y_wind", "grid_eastward_wind", "grid_northward_wind")
_NO_RECORDS = np.empty(0), np.empty(0), np.empty(0)
_MOST_LEVELS = 1000


def from_dataset(dataset: xr.Dataset, source: str, reading: Reading, observed: bool) -> list[Offer]:
    if int(dataset.attrs.get("fieldcast_format", 0)) > FORMAT_VERSION:
        raise FieldcastError(f"'{source}' was written by a newer Fieldcast. Upgrade to open it.")
    if reading.untrusted:
        limits.UPLOAD_VALUES.check(sum(variable.size for variable in dataset.variables.values()))
    dataset = regular(dataset)
    dataset = dataset if observed else along_one_dimension(dataset, reading)
    candidates = find_keys(dataset, reading)
    if STATED in dataset.dims:
        candidates[Key.MEMBER] = [STATED, *candidates[Key.MEMBER]]
    if dataset.variables.keys() >= {"clon", "clat"} and not any(
        map(candidates.get, cf_time.TIME_KEYS)
    ):
        return cf_space.remember_mesh(dataset, reading)
    variables = _measured(dataset, candidates, reading)
    if not variables:
        raise FieldcastError(
            f"'{source}' holds no forecasts or observations, only: "
            f"{listing(dataset.variables) or 'nothing'}."
        )
    if _is_list_of_reports(dataset, candidates, variables[0]):
        return from_table(SourceTable.from_dataset(dataset, variables, source), reading, observed)
    layouts = [_Layout.of(dataset, name, candidates) for name in variables]
    for richness in (lambda layout: len(layout.space) > 0, lambda layout: len(layout.record) > 0):
        layouts = list(filter(richness, layouts)) or layouts
    if any(layout.name in _MAIN_VARIABLES for layout in layouts):
        layouts = _main_and_observed(layouts, reading)
    reading.outlines.append(_outline(dataset, layouts, source, reading, observed))
    return [offer for layout in layouts for offer in layout.offers(source, reading)]


def _outline(
    dataset: xr.Dataset, layouts: list["_Layout"], source: str, reading: Reading, observed: bool
) -> Outline:
    roles = dict.fromkeys(map(str, (*dataset.dims, *dataset.variables)), "")
    for layout in layouts:
        keys = layout.keys | cf_time.settled(dataset, layout.keys)
        keys.pop(Key.TIME, None)
        roles |= {name: str(key) for key, name in keys.items() if name in roles}
        if observed or layout.role(reading) is Role.OBSERVATION:
            is_only = len(layouts) == 1 or not observed
            if is_only or layout.name == reading.options.obs_variable:
                roles[layout.name] = "observation"
        elif reading.options.variable in (None, layout.name) or len(layouts) == 1:
            roles[layout.name] = "forecast"
    samples = {name: _summary(dataset[name]) for name in roles}
    return Outline(source, roles, samples, is_table=False)


def _summary(variable: xr.DataArray) -> tuple[str, ...]:
    shape = " × ".join(f"{dim} ({size:,})" for dim, size in variable.sizes.items()) or "one value"
    first = listing(variable.variable[:3].values) if variable.ndim == 1 else ""
    return shape, str(variable.attrs.get("units", "")), first


def _measured(dataset: xr.Dataset, candidates: Keys, reading: Reading) -> list[str]:
    """The variables that hold values rather than describe them."""
    describing = set(itertools.chain(*candidates.values()))
    for variable in dataset.variables.values():
        for attribute in ("bounds", "ancillary_variables"):
            describing.update(str((variable.encoding | variable.attrs).get(attribute, "")).split())
    describing |= names.stated_unused(map(str, dataset.variables), reading)
    describing -= {reading.options.variable, reading.options.obs_variable}
    return [
        str(name)
        for name, variable in dataset.data_vars.items()
        if variable.ndim and variable.dtype.kind in "fiu" and name not in describing
        if not str(name).endswith(("_bnds", "_bounds")) and not names.is_quality_mark(str(name))
    ]


def _main_and_observed(layouts: list["_Layout"], reading: Reading) -> list["_Layout"]:
    """Beside a variable called 'forecast', the rest are summaries, unless they are asked for."""
    present = [layout.name for layout in layouts]
    main = next(name for name in (reading.options.variable, *_MAIN_VARIABLES) if name in present)
    wanted = main, reading.options.obs_variable, *reading.options.predictor_names
    return [one for one in layouts if one.name in wanted or names.is_observed(one.name)]


def _is_list_of_reports(dataset: xr.Dataset, candidates: Keys, name: str) -> bool:
    """Whether times and places run along one and the same dimension, as in a table."""
    dims = dataset[name].dims

    def runs_along(*keys: Key) -> bool:
        return any(dataset[other].dims == dims for key in keys for other in candidates[key])

    return len(dims) == 1 and runs_along(*cf_time.TIME_KEYS) and runs_along(Key.STATION, Key.LON)


@dataclass(frozen=True)
class _Layout:
    """What each dimension of a variable stands for."""

    dataset: xr.Dataset
    name: str
    keys: dict[Key, str]
    record: tuple[str, ...]
    member: tuple[str, ...]
    space: tuple[str, ...]
    level: tuple[str, ...]

    @classmethod
    def of(cls, dataset: xr.Dataset, name: str, candidates: Keys) -> "_Layout":
        variable = dataset[name]
        own = tuple(map(str, variable.dims))
        keys = {}
        for key, options in candidates.items():
            fitting = [other for other in options if set(dataset[other].dims) <= set(own)]
            # A dimension without values says less than a coordinate along it.
            fitting.sort(key=lambda other: other not in dataset.variables)
            if fitting and (fitting[0] in dataset.variables or key in (Key.MEMBER, Key.MODEL)):
                keys[key] = fitting[0]

        def dims_of(*wanted: Key) -> tuple[str, ...]:
            dims = (dim for key in wanted if key in keys for dim in dataset[keys[key]].dims)
            return tuple(dict.fromkeys(map(str, dims)))

        member = dims_of(Key.MODEL, Key.MEMBER)
        record = tuple(dim for dim in dims_of(*cf_time.TIME_KEYS) if dim not in member)
        if year := cf_time.year_dimension(dataset, keys):
            record = (*record, year)
        if Key.ISSUED in keys and set(dims_of(Key.ISSUED)) & set(member):
            dataset = _from_latest_start(dataset, keys, member)
        space = cf_space.space_dims(dataset, variable, keys, {*record, *member})
        level = tuple(dim for dim in own if dim not in (*record, *member, *space))
        return cls(dataset, name, keys, record, member, space, level)

    def role(self, reading: Reading) -> Role:
        is_named = self.name == reading.options.obs_variable and not self.member
        if names.is_observed(self.name) or is_named:
            return Role.OBSERVATION
        if self.member or self._looks_ahead() or names.is_forecast(self.name):
            return Role.FORECAST
        return Role.EITHER

    def offers(self, source: str, reading: Reading) -> list[Offer]:
        role, reduction = self.role(reading), cf_values.reduction_of(self.dataset[self.name])
        varied = [dim for dim in self.level if self.dataset.sizes[dim] != 1]
        if len(varied) > 1 or any(self.dataset.sizes[dim] > _MOST_LEVELS for dim in varied):
            return [Offer(self.name, role, source, partial(_unplaced, self.name, varied))]
        attrs, build = self.dataset[self.name].attrs, partial(self.stack, source, reading)
        title = f"{attrs.get('long_name', '')} {attrs.get('standard_name', '')}"
        return [
            Offer(
                self.name, role, source, partial(build, i), level, reduction, CAVEAT in attrs, title
            )
            for i, level in enumerate(self._levels(varied))
        ]

    def _levels(self, varied: list[str]) -> list[Level]:
        if varied == ["expver"]:  # ERA5's final and preliminary values, which complement each other
            return [Level()] * self.dataset.sizes["expver"]
        single = (
            str(name)
            for name, one in self.dataset[self.name].coords.items()
            if (one.size == 1 and cf_space.is_vertical(one)) or name == self.keys.get(Key.LEVEL)
        )
        if (name := next(itertools.chain(varied, single), None)) is None:
            return [Level()]
        unit = (
            str(self.dataset[name].attrs.get("units", ""))
            if name in self.dataset.variables
            else "other"
        )
        levels = [
            Level.of(label, unit) for label in names.labels(self.dataset[name].values).tolist()
        ]
        return levels if varied or len(set(levels)) == 1 else [Level()]

    def _looks_ahead(self) -> bool:
        """Analyses converted from GRIB have a lead too, of zero."""
        if Key.LEAD in self.keys:
            leads = self.dataset[self.keys[Key.LEAD]]
            return leads.dtype.kind not in "fium" or bool(leads.values.astype(float).any())
        return Key.ISSUED in self.keys

    def stack(self, source: str, reading: Reading, level: int, observed: bool) -> Stack:
        dataset, variable = self.dataset, self.dataset[self.name]
        if variable.size == 0:
            raise FieldcastError(f"'{self.name}' in '{source}' holds no values.")
        if (without := self._without_summaries(reading)) is not self:
            return without.stack(source, reading, level, observed)
        attrs = variable.attrs
        if "verif_version" in dataset.attrs or self.name in ("fcst", "obs"):
            attrs = dataset.attrs | attrs
        name = str(attrs.get("long_name") or names.subject(self.name))
        standard_name, units = (str(attrs.get(key, "")) for key in ("standard_name", "units"))
        units = str(attrs.get("fieldcast_units", units))
        at_level = {dim: min(level, dataset.sizes[dim] - 1) for dim in self.level}
        values = variable.variable.isel(at_level)
        storage = cf_values.Storage.of(variable, reading.options.missing_values)
        lower, upper = attrs.get("lower_bound", -np.inf), attrs.get("upper_bound", np.inf)
        members, groups, systems = self._members()
        if caveat := attrs.get(CAVEAT):
            reading.warn(caveat)
        places = cf_space.places(dataset, variable, self.keys, self.space, reading)
        stack = Stack(
            partial(cf_values.read_records, values, self.record, self.member, self.space),
            *_NO_RECORDS,
            places,
            source,
            members,
            groups,
            name,
            standard_name,
            units,
            bounds=(float(lower), float(upper)) if np.isfinite([lower, upper]).any() else None,
            simulated=dataset.attrs.get("simulated") == "yes",
            credit=" ".join(str(dataset.attrs.get("attribution", "")).split())[:400],
            short_name=self.name,
            system=self._system(),
            version=" ".join(str(dataset.attrs.get("source", "")).split())[:40],
            systems=systems,
            along_grid=standard_name in _ALONG_GRID or attrs.get("GRIB_uvRelativeToGrid") == 1,
        )
        return self._in_time(stack, reading, observed).mapped(storage.plain)

    def _without_summaries(self, reading: Reading) -> "_Layout":
        """A mean or a spread may be stored along the members, under its name."""
        labels = np.array(self._members()[0])
        is_summary = np.array([names.is_summary(n) and not names.numbered(n) for n in labels])
        if self.member == (STATED,):
            return self
        if len(self.member) != 1 or is_summary.all() or not is_summary.any():
            return self
        reading.warn(f"These are not taken as members: {listing(labels[is_summary])}.")
        return replace(self, dataset=self.dataset.isel({self.member[0]: ~is_summary}))

    def _in_time(self, stack: Stack, reading: Reading, observed: bool) -> Stack:
        """The stack with its records, and with what the file says of their intervals."""
        dataset, variable = self.dataset, self.dataset[self.name]
        is_rain, reduction = names_precipitation(stack.names), cf_values.reduction_of(variable)
        zone = reading.use("obs_timezone") if observed else None
        moments = reduction == "instant" and not is_rain
        records = cf_time.records(
            dataset, self.keys, self.record, reading, zone=zone, moments=moments
        )
        period = records.period or _PERIODS.get(str(dataset.attrs.get("fieldcast_period")))
        stack = replace(stack, valid=records.valid, issued=records.issued, span=records.span)
        stack = replace(stack, period=period, reduction=reduction)
        if records.span.any():
            kind = kind_of(stack.units)
            named = reduction_named(element_named(stack.names, kind), stack.names, kind)
            # A total is known by the end of its interval, wherever the file stamps it.
            stamp = "end" if is_rain and "fieldcast_format" not in dataset.attrs else records.stamp
            return replace(stack, reduction=reduction or named or "mean", stamp=stamp)
        if (start := variable.attrs.get(DAY_STARTS)) is not None:
            valid = stack.valid + np.timedelta64(0 if zone else start, "s")
            return replace(stack, valid=valid, stamp="start", documented=("the CDS", DAY))
        if not cf_values.is_monthly_mean(variable):
            return (
                replace(stack, stamp="end")
                if reduction and "GRIB_stepType" in variable.attrs
                else stack
            )
        stamp = "end" if self._looks_ahead() and not period and Key.LEAD in self.keys else None
        units = per_day(stack.names, stack.units)
        return replace(stack, period=period or "month", stamp=stamp, units=units)

    def _system(self) -> str:
        """The model or centre that the whole file is from."""
        attrs = self.dataset.attrs
        if Key.MODEL in self.keys and (model := self.dataset[self.keys[Key.MODEL]]).size == 1:
            return str(names.labels(model.values)[0])
        stated = next((attrs[key] for key in _SYSTEM_ATTRIBUTES if attrs.get(key)), "")
        return centre_name(str(stated))

    def _members(self) -> tuple[tuple[str, ...], tuple[str, ...] | None, tuple[str, ...] | None]:
        """Each member's name, and if the file tells them, its group and its system."""
        sizes = {dim: self.dataset.sizes[dim] for dim in self.member}
        limits.MEMBERS.check(np.prod(list(sizes.values()), dtype=float))
        parts = {}
        for key in (Key.MODEL, Key.MEMBER):
            if key in self.keys and (key is Key.MEMBER or self.dataset[self.keys[key]].size > 1):
                spread = self.dataset[self.keys[key]].variable.set_dims(sizes)
                parts[key] = names.labels(spread.values).tolist()
        if not parts:
            is_control = self.dataset[self.name].attrs.get("GRIB_dataType") == "cf"
            return ("0" if is_control else "",), None, None
        labels = tuple(" ".join(words) for words in zip(*parts.values(), strict=True))
        systems = tuple(parts[Key.MODEL]) if Key.MODEL in parts else None
        if len(set(labels)) < len(labels):
            return tuple(str(i + 1) for i in range(len(labels))), self._groups(), systems
        return labels, systems if len(parts) == 2 else None, systems

    def _groups(self) -> tuple[str, ...] | None:
        """Where member numbers start afresh, the text beside them tells the ensembles apart."""
        texts = [
            names.labels(variable.values)
            for variable in self.dataset.variables.values()
            if variable.dims == self.member and variable.dtype.kind in "SUO"
        ]
        return tuple(map(" ".join, zip(*texts, strict=True))) or None


def _from_latest_start(
    dataset: xr.Dataset, keys: dict[Key, str], member: tuple[str, ...]
) -> xr.Dataset:
    """A lagged ensemble is complete, and so counts as issued, when its last member starts."""
    issued = dataset[keys[Key.ISSUED]]
    if Key.LEAD in keys and set(dataset[keys[Key.LEAD]].dims) & set(member):
        del keys[Key.LEAD]
    if not {Key.VALID, Key.TIME} & keys.keys() and (issued != issued.max(member)).any():
        raise FieldcastError("The members start at different times. Add a valid-time coordinate.")
    latest = issued.variable.max([dim for dim in member if dim in issued.dims], keep_attrs=True)
    return dataset.assign_coords({keys[Key.ISSUED]: latest})


def _unplaced(name: str, dims: list[str], _observed: bool) -> Stack:
    raise NotUnderstood(
        f"Cannot tell what the dimensions {listing(dims)} of '{name}' are. Name them with ",
        Option("columns"),
        f", such as member={dims[0]}; the roles are valid, issued, lead, member, station, "
        "lat and lon.",
    )
