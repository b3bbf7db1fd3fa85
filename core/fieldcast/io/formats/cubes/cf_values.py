"""The values of a NetCDF variable: what is missing among them, and how they were reduced."""

import math
import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fieldcast.data.intervals import Reduction
from fieldcast.io.formats.providers.models import MONTHLY_MEANS_OF_DAYS, REDUCTIONS
from fieldcast.io.precision import from_single, restored
from fieldcast.support.arrays import Array

_METHODS: dict[str, Reduction] = {
    "point": "instant",
    "sum": "sum",
    "mean": "mean",
    "average": "mean",
    "maximum": "max",
    "minimum": "min",
    "max": "max",
    "min": "min",
}
_DEFAULT_FILLS = {"int16": -32767, "uint16": 65535, "int32": -2147483647, "uint32": 4294967295}
_OVER_TIME = re.compile(r"\b(?:\w*time\w*|step|lead\w*|forecast_period|t): (?:\w+: )*(\w+)")


def reduction_of(variable: xr.DataArray) -> Reduction | None:
    """The last of CF's cell methods over time, or else the step type of the GRIB it came from."""
    stated = str(variable.attrs.get("cell_methods", "")).lower()
    if methods := _OVER_TIME.findall(re.sub(r"\(.*?\)", "", stated)):
        return _METHODS.get(methods[-1])
    if is_monthly_mean(variable):
        return "mean"
    reduction = REDUCTIONS.get(str(variable.attrs.get("GRIB_stepType")))
    # xarray keeps that attribute when a user averages over time.
    return None if reduction == "instant" else reduction


def is_monthly_mean(variable: xr.DataArray) -> bool:
    attrs = variable.attrs
    of_runs = attrs.get("GRIB_dataType") in ("fcmean", "hcmean")
    return of_runs or attrs.get("GRIB_stepType") in MONTHLY_MEANS_OF_DAYS


@dataclass(frozen=True)
class Storage:
    """How a variable was stored, which xarray applies only in part."""

    scale: float
    offset: float
    is_packed: bool
    is_single: bool
    #: Both are in the stored numbers, before unpacking.
    valid: tuple[float, float]
    fills: tuple[float, ...]

    @classmethod
    def of(cls, variable: xr.DataArray, missing: list[float]) -> "Storage":
        attrs, encoding = variable.attrs, variable.encoding
        stored = np.dtype(encoding.get("dtype", variable.dtype))
        # The shortest decimal that reads as the stored number is the one that was meant.
        scale, offset = (
            float(str(np.ravel(encoding.get(key, usual))[0]))
            for key, usual in (("scale_factor", 1), ("add_offset", 0))
        )
        is_scaled = (scale, offset) != (1, 0)
        least, most = attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)
        ends = attrs.get("valid_range", (least, most))
        if np.size(ends) != 2:
            ends = -np.inf, np.inf
        low, high = (_as_stored(end, variable, scale, offset) for end in ends)
        fills = list(missing) if is_scaled else []
        if "_FillValue" not in encoding and stored.name in _DEFAULT_FILLS:
            fills.append(_DEFAULT_FILLS[stored.name])
        is_packed = is_scaled and stored.kind in "iu"
        is_single = np.float32 in (stored, variable.dtype)
        return cls(scale, offset, is_packed, is_single, (low, high), tuple(fills))

    def plain(self, values: Array) -> Array:
        """The values with all that is missing as NaN, and their decimals exact."""
        if self.is_packed or self.fills or np.isfinite(self.valid).any():
            stored = (values - self.offset) / self.scale
            if self.is_packed:
                stored = np.round(stored)
                values = stored * self.scale + self.offset
            outside = (stored < self.valid[0]) | (stored > self.valid[1])
            values[outside | np.isin(stored, self.fills)] = np.nan
        if self.is_packed:
            return restored(from_single(values), 0.51 * abs(self.scale))
        return from_single(values) if self.is_single else values


def _as_stored(end: object, variable: xr.DataArray, scale: float, offset: float) -> float:
    """One end of a valid range: packed like the values, unless it is a float beside integers."""
    number = np.asarray(end)
    if number.dtype.kind not in "iuf":
        return np.nan
    is_unsigned = str(variable.encoding.get("_Unsigned")) == "true"
    if is_unsigned and number.dtype.kind == "i" and number < 0:
        return float(number) + 2.0 ** (8 * number.dtype.itemsize)
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    if number.dtype.kind == "f" and stored.kind in "iu":
        return float(np.round((float(number) - offset) / scale))
    return float(number.astype(stored) if stored.kind == "f" else number)


def read_records(
    variable: xr.Variable,
    record: tuple[str, ...],
    member: tuple[str, ...],
    space: tuple[str, ...],
    rows: Array,
) -> Array:
    """Values (record, member, place), given the dimensions that make up each of the three."""
    members, places = (int(np.prod([variable.sizes[d] for d in dims])) for dims in (member, space))
    values = np.empty((len(rows), members, places))
    if not record:
        whole = variable.compute(scheduler="synchronous").transpose(*member, *space)
        values[:] = whole.values.reshape(members, places)
        return values
    sizes = [variable.sizes[dim] for dim in record]
    index = np.array(np.unravel_index(rows, sizes))
    # One request along one dimension for each setting of the others. Every gap in a request may
    # cost a pass over the file, so that is the dimension on which most records adjoin.
    along = max(
        range(len(record)),
        key=lambda axis: (
            np.isin(rows + math.prod(sizes[axis + 1 :]), rows).sum(),
            len(np.unique(index[axis])),
        ),
    )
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
