"""Labelled arrays, from NetCDF, Zarr or xarray: CF grids, station series and verif's layout."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from fieldcast.io import limits, names
from fieldcast.io.formats import cf_space, cf_time
from fieldcast.io.formats.table import SourceTable, from_table
from fieldcast.io.names import Key
from fieldcast.io.options import Reading
from fieldcast.io.quantities import is_rain
from fieldcast.io.stack import Offer, Role, Stack
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, listing

#: The newest layout of Fieldcast's own NetCDF files.
FORMAT_VERSION = 1

_STANDARD_NAMES = {
    "forecast_reference_time": Key.ISSUED,
    "forecast_period": Key.LEAD,
    "realization": Key.MEMBER,
    "latitude": Key.LAT,
    "longitude": Key.LON,
    "surface_altitude": Key.ELEVATION,
    "altitude": Key.ELEVATION,
}
# The one-letter dimensions of the IRI data library.
_LETTERS = {"S": Key.ISSUED, "L": Key.LEAD, "M": Key.MEMBER}
_MAIN_VARIABLES = ("ensemble", "forecast", "fcst")
_MOST_LEVELS = 1000


def from_dataset(dataset: xr.Dataset, source: str, reading: Reading, observed: bool) -> list[Offer]:
    if int(dataset.attrs.get("fieldcast_format", 0)) > FORMAT_VERSION:
        raise FieldcastError(f"'{source}' was written by a newer Fieldcast. Upgrade to open it.")
    if reading.untrusted:
        limits.UPLOAD_VALUES.check(sum(variable.size for variable in dataset.variables.values()))
    dataset = _unragged(dataset)
    candidates = _find_keys(dataset, reading)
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
    return [offer for layout in layouts for offer in layout.offers(source, reading)]


def _find_keys(dataset: xr.Dataset, reading: Reading) -> dict[Key, list[str]]:
    """For each key, the variables and dimensions that may stand for it, likeliest first."""
    everything = list(dict.fromkeys(map(str, (*dataset.dims, *dataset.variables))))
    stated = names.stated_keys(everything, reading.options)
    by_attributes: dict[Key, list[str]] = {}
    for name in everything:
        if (key := _key_from_attributes(name, dataset[name])) is not None:
            by_attributes.setdefault(key, []).append(name)
    taken = {*stated.values(), *itertools.chain(*by_attributes.values())}
    by_name = names.find_keys((name for name in everything if name not in taken), reading.options)
    for name in everything:
        dated = dataset[name].dtype.kind == "M" or " since " in str(
            dataset[name].attrs.get("units")
        )
        if dated and name in dataset.dims and name not in taken and not names.key_of(name):
            by_name.setdefault(Key.TIME, []).append(name)
    found = {
        key: [name for name in by_attributes.get(key, []) if name not in stated.values()]
        + by_name.get(key, [])
        for key in Key
    }
    found |= {key: [name] for key, name in stated.items()}
    # verif calls its values 'ensemble', which elsewhere is the name of the members.
    found[Key.MEMBER] = [name for name in found[Key.MEMBER] if dataset[name].ndim < 2]
    if not any(found[key] for key in cf_time.TIME_KEYS):
        found[Key.TIME] = found[Key.YEAR] or [
            name for name in everything if dataset[name].attrs.get("standard_name") == "time"
        ]
    return found


def _key_from_attributes(name: str, variable: xr.DataArray) -> Key | None:
    attrs = variable.attrs
    if attrs.get("cf_role") == "timeseries_id":
        return Key.STATION
    if key := _STANDARD_NAMES.get(str(attrs.get("standard_name"))):
        return key
    units = names.plain(attrs.get("units", "")).replace("degrees", "degree")
    compass = {
        "degreenorth": Key.LAT,
        "degreen": Key.LAT,
        "degreeeast": Key.LON,
        "degreee": Key.LON,
    }
    return compass.get(units) or (_LETTERS.get(name) if variable.dims == (name,) else None)


def _measured(dataset: xr.Dataset, candidates: dict[Key, list[str]], reading: Reading) -> list[str]:
    """The variables that hold values rather than describe them."""
    describing = set(itertools.chain(*candidates.values()))
    for variable in dataset.variables.values():
        for attribute in ("bounds", "ancillary_variables"):
            describing.update(str((variable.encoding | variable.attrs).get(attribute, "")).split())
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
    wanted = main, reading.options.obs_variable
    return [one for one in layouts if one.name in wanted or names.is_observed(one.name)]


def _unragged(dataset: xr.Dataset) -> xr.Dataset:
    """CF's ragged station series as one list of reports."""
    for name, variable in dataset.variables.items():
        if (dim := variable.attrs.get("sample_dimension")) in dataset.dims:
            limits.RECORDS.check(float(variable.sum()))
            station = np.repeat(np.arange(variable.size), variable.values.astype(int))
            return dataset.drop_vars([name]).isel({variable.dims[0]: xr.Variable(dim, station)})
        if (dim := variable.attrs.get("instance_dimension")) in dataset.dims:
            return dataset.drop_vars([name]).isel({dim: variable.compute().astype(int)})
    return dataset


def _is_list_of_reports(dataset: xr.Dataset, candidates: dict[Key, list[str]], name: str) -> bool:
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
    def of(cls, dataset: xr.Dataset, name: str, candidates: dict[Key, list[str]]) -> "_Layout":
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
        if Key.ISSUED in keys and set(dims_of(Key.ISSUED)) & set(member):
            dataset = _from_latest_start(dataset, keys, member)
        space = cf_space.space_dims(dataset, variable, keys, {*record, *member})
        level = tuple(dim for dim in own if dim not in (*record, *member, *space))
        return cls(dataset, name, keys, record, member, space, level)

    def offers(self, source: str, reading: Reading) -> list[Offer]:
        if names.is_observed(self.name) or self.name == reading.options.obs_variable:
            role = Role.OBSERVATION
        elif self.member or self._looks_ahead() or names.is_forecast(self.name):
            role = Role.FORECAST
        else:
            role = Role.EITHER
        varied = [dim for dim in self.level if self.dataset.sizes[dim] != 1]
        if len(varied) > 1 or any(self.dataset.sizes[dim] > _MOST_LEVELS for dim in varied):
            return [Offer(self.name, role, source, partial(_unplaced, self.name, varied))]
        levels = cf_space.labels(self.dataset[varied[0]].values) if varied else [""]
        return [
            Offer(self.name, role, source, partial(self.stack, i, source, reading), str(level))
            for i, level in enumerate(levels)
        ]

    def _looks_ahead(self) -> bool:
        """Analyses converted from GRIB have a lead too, of zero."""
        if Key.LEAD in self.keys:
            leads = self.dataset[self.keys[Key.LEAD]]
            return leads.dtype.kind not in "fium" or bool(leads.values.astype(float).any())
        return Key.ISSUED in self.keys

    def stack(self, level: int, source: str, reading: Reading) -> Stack:
        dataset, variable = self.dataset, self.dataset[self.name]
        if variable.size == 0:
            raise FieldcastError(f"'{self.name}' in '{source}' holds no values.")
        attrs = variable.attrs
        if "verif_version" in dataset.attrs or self.name in ("fcst", "obs"):
            attrs = dataset.attrs | attrs
        name = str(attrs.get("long_name") or names.subject(self.name))
        standard_name, units = (str(attrs.get(key, "")) for key in ("standard_name", "units"))
        totals = is_rain(f"{self.name} {name} {standard_name}", units)
        records = cf_time.records(dataset, self.keys, self.record, reading, totals=totals)
        members, groups = self._members()
        places = cf_space.places(dataset, variable, self.keys, self.space)
        values = variable.variable.isel(
            {dim: min(level, dataset.sizes[dim] - 1) for dim in self.level}
        )
        lower, upper = attrs.get("lower_bound", -np.inf), attrs.get("upper_bound", np.inf)
        return Stack(
            partial(_read, values, self.record, self.member, self.space),
            records.valid,
            records.issued,
            records.span,
            places,
            source,
            members,
            groups,
            name,
            standard_name,
            units,
            records.period or _stated_period(dataset),
            (float(lower), float(upper)) if np.isfinite([lower, upper]).any() else None,
            dataset.attrs.get("simulated") == "yes",
        )

    def _members(self) -> tuple[tuple[str, ...], tuple[str, ...] | None]:
        limits.MEMBERS.check(np.prod([self.dataset.sizes[dim] for dim in self.member], dtype=float))
        parts, systems = [], None
        for key in (Key.MODEL, Key.MEMBER):
            if key not in self.keys or (key is Key.MODEL and not self.dataset[self.keys[key]].ndim):
                continue
            sizes = {dim: self.dataset.sizes[dim] for dim in self.member}
            parts.append(
                cf_space.labels(self.dataset[self.keys[key]].variable.set_dims(sizes).values)
            )
        if not parts:
            return ("",), None
        labels = [" ".join(words) for words in zip(*parts, strict=True)]
        if len(parts) == 2:
            systems = tuple(parts[0].tolist())
        if len(set(labels)) < len(labels):
            labels, systems = [str(i + 1) for i in range(len(labels))], self._systems()
        return tuple(labels), systems

    def _systems(self) -> tuple[str, ...] | None:
        """Where member numbers start afresh, the text beside them tells the systems apart."""
        texts = [
            cf_space.labels(variable.values)
            for variable in self.dataset.variables.values()
            if variable.dims == self.member and variable.dtype.kind in "SUO"
        ]
        return tuple(map(" ".join, zip(*texts, strict=True))) or None


def _stated_period(dataset: xr.Dataset) -> cf_time.Period | None:
    periods: dict[str, cf_time.Period] = {"instant": "instant", "month": "month", "year": "year"}
    return periods.get(str(dataset.attrs.get("fieldcast_period")))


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


def _unplaced(name: str, dims: list[str]) -> Stack:
    raise FieldcastError(
        f"Cannot tell what the dimensions {listing(dims)} of '{name}' are. Name them with ",
        Option("columns"),
        f", such as member={dims[0]}; the roles are valid, issued, lead, member, station, "
        "lat and lon.",
    )


def _read(
    variable: xr.Variable,
    record: tuple[str, ...],
    member: tuple[str, ...],
    space: tuple[str, ...],
    rows: Array,
) -> Array:
    members, places = (int(np.prod([variable.sizes[d] for d in dims])) for dims in (member, space))
    values = np.empty((len(rows), members, places))
    if not record:
        values[:] = (
            variable.compute(scheduler="synchronous")
            .transpose(*member, *space)
            .values.reshape(members, places)
        )
        return values
    index = np.array(np.unravel_index(rows, [variable.sizes[dim] for dim in record]))
    # One request along the most varied dimension for each setting of the others.
    along = int(np.argmax([len(np.unique(positions)) for positions in index]))
    rest = np.delete(np.arange(len(record)), along)
    settings, batch = np.unique(index[rest], axis=1, return_inverse=True)
    for number, setting in enumerate(settings.T):
        chosen = batch.ravel() == number
        wanted, back = np.unique(index[along, chosen], return_inverse=True)
        request: Array | slice = wanted
        if wanted[-1] - wanted[0] < 2 * len(wanted):
            request, back = slice(wanted[0], wanted[-1] + 1), index[along, chosen] - wanted[0]
        fixed = {record[axis]: int(position) for axis, position in zip(rest, setting, strict=True)}
        piece = variable.isel({record[along]: request, **fixed}).compute(scheduler="synchronous")
        piece = piece.transpose(record[along], *member, *space)
        values[chosen] = piece.values.reshape(-1, members, places)[back]
    return values
