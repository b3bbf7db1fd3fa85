"""A forecast and its observation, checked and on one grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from fieldcast.data.quantity import Quantity
from fieldcast.data.times import DateLike, format_time, parse_time
from fieldcast.data.units import canonical, convert
from fieldcast.support.arrays import Array, digest
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option
from fieldcast.warp.geometry import Geometry
from fieldcast.warp.regridding import LONGITUDES, geometry_of, on_grid_of

DEFAULT_SPAN = 2
_SMALLEST_SIDE = 4
_X_NAMES = ("x", "rlon", *LONGITUDES)


@dataclass(frozen=True, eq=False)
class FieldPair:
    """What a warp works on. Build one with `FieldPair.of`."""

    #: The forecast at one or more times, (time, row, column), on the observed grid.
    frames: Array
    observation: xr.DataArray
    #: Each frame's time after the observation's, in `time_unit`: 'minutes', or 'steps'.
    offsets: Array
    time_unit: str
    geometry: Geometry
    quantity: Quantity
    #: What was done to the input, in words for the user.
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        forecast: Any,
        observation: Any,
        *,
        time: DateLike | None = None,
        span: int = DEFAULT_SPAN,
        cell_km: float | None = None,
        step_minutes: float | None = None,
    ) -> "FieldPair":
        """A pair from arrays or `DataArray`s of shape (y, x); missing cells are NaN.

        A forecast of shape (time, y, x) is warped in time too, within `span` steps of the
        observation's time (or of `time`, or of the middle frame if there are no times).
        `cell_km` and `step_minutes` stand in for coordinates that the fields lack.
        """
        forecast, observed = _labelled(forecast, "forecast"), _labelled(observation, "observation")
        if forecast.dims[-2:] == observed.dims[:-3:-1]:
            forecast = forecast.transpose(..., *observed.dims[-2:])
        observed, valid = _one_observation(observed, forecast, time)
        chosen, offsets, time_unit = _frames_around(forecast, valid, span, step_minutes)
        read = (Message(field.attrs.get("warnings", "")) for field in (forecast, observed))
        notes: list[str] = [*dict.fromkeys(line for text in read for line in text.split_lines())]
        if forecast.ndim == 3:
            frames = _values(forecast[chosen], "forecast")
        else:
            frames, own = _values(forecast, "forecast")[None], _times_of(forecast)
            if own is not None and valid is not None and own[0] != valid:
                times = format_time(own[0]), format_time(valid)
                notes.append(
                    "The forecast is valid at {} and the observation at {}.".format(*times)
                )
        observed = observed.copy(data=_values(observed, "observation"))
        frames, units = _in_observed_units(frames, forecast, observed)
        if (regridded := on_grid_of(observed, forecast, frames)) is not None:
            frames = regridded
            notes.append("The forecast was regridded to the observation's grid.")
        if not (np.isfinite(frames) & np.isfinite(observed.values)).any(axis=(1, 2)).all():
            raise FieldcastError("No cell has both a forecast and an observation.")
        name = str(observed.attrs.get("long_name") or observed.name or "value")
        geometry = geometry_of(observed, cell_km)
        return cls(frames, observed, offsets, time_unit, geometry, Quantity(name, units), (*notes,))

    @property
    def now(self) -> int:
        """The index of the frame that is valid at the observation's time."""
        return int(np.abs(self.offsets).argmin())

    @property
    def forecast(self) -> Array:
        return self.frames[self.now]

    @property
    def observed(self) -> Array:
        return self.observation.values

    @property
    def is_timed(self) -> bool:
        return len(self.frames) > 1

    @cached_property
    def fingerprint(self) -> str:
        meaning = self.time_unit, self.quantity, self.geometry.unit, self.notes
        return digest(self.frames, self.observed, self.offsets, self.geometry.steps, meaning)


def _labelled(field: Any, role: str) -> xr.DataArray:
    """The field with dimensions (y, x) or (time, y, x)."""
    if isinstance(field, xr.Dataset):
        raise FieldcastError(f"The {role} is a Dataset. Pick a variable, as in dataset['rain'].")
    given = np.shape(field)
    if not isinstance(field, xr.DataArray):
        dims = [f"axis_{n}" for n in range(len(given) - 3)] + ["time", "y", "x"]
        field = xr.DataArray(field, dims=dims[len(dims) - len(given) :])
    field = field.squeeze([dim for dim in field.dims if field.sizes[dim] == 1])
    if field.ndim == 3:
        timed = [d for d in field.dims if field[d].dtype.kind in "Mm" or "time" in str(d).lower()]
        if not timed and str(field.dims[0]) not in ("t", "step", "lead", "frame", "dim_0"):
            raise FieldcastError(
                f"The {role} has the dimensions {', '.join(map(str, field.dims))}, and none is "
                "time. Select one member or level first."
            )
        field = field.transpose(*timed[:1], ...)
    if field.ndim not in (2, 3) or min(field.shape[-2:]) < _SMALLEST_SIDE:
        raise FieldcastError(
            f"The {role} has shape {given}. A warp needs a field (y, x) of at least "
            f"{_SMALLEST_SIDE} × {_SMALLEST_SIDE} cells, or a sequence (time, y, x) of them."
        )
    if str(field.dims[-2]).lower() in _X_NAMES:
        field = field.transpose(..., field.dims[-2])
    return field


def _values(field: xr.DataArray, role: str) -> Array:
    if field.dtype.kind not in "fiub":
        raise FieldcastError(f"The {role} holds {field.dtype} values, not numbers.")
    values = np.array(field.values, dtype=float, order="C")
    values[np.isinf(values)] = np.nan
    if np.isnan(values).all(axis=(-2, -1)).any():
        when = " at one of its times" if values.ndim == 3 else ""
        raise FieldcastError(f"Every cell of the {role} is missing{when}.")
    return values


def _times_of(field: xr.DataArray) -> Array | None:
    """The valid time of each frame, if the field states it."""
    for name in ("valid_time", "time", *field.dims[:-2]):
        stamps = field.coords.get(name)
        if stamps is not None and stamps.dtype.kind == "M" and stamps.dims == field.dims[:-2]:
            return np.atleast_1d(stamps.values).astype("datetime64[s]")
    return None


def _index_of(time: np.datetime64, times: Array, role: str) -> int:
    if time not in times:
        raise FieldcastError(
            f"The {role} has no field for {format_time(time)}; its times run from "
            f"{format_time(times.min())} to {format_time(times.max())}."
        )
    return int(np.argmax(times == time))


def _one_observation(
    observed: xr.DataArray, forecast: xr.DataArray, time: DateLike | None
) -> tuple[xr.DataArray, np.datetime64 | None]:
    times, forecast_times = _times_of(observed), _times_of(forecast)
    valid = None if time is None else parse_time(time)
    if observed.ndim == 2:
        if times is not None and valid is not None:
            _index_of(valid, times, "observation")
        return observed, valid if times is None else times[0]
    if times is None:
        raise FieldcastError("The observation is a sequence without times. Pass one field of it.")
    if valid is None and forecast_times is not None and len(forecast_times) == 1:
        valid = forecast_times[0]
    if valid is None:
        raise FieldcastError(
            f"The observation has {len(times)} times, from {format_time(times.min())} to "
            f"{format_time(times.max())}. Choose one with ",
            Option("time"),
            ".",
        )
    return observed[_index_of(valid, times, "observation")], valid


def _frames_around(
    forecast: xr.DataArray, valid: np.datetime64 | None, span: int, step_minutes: float | None
) -> tuple[Array, Array, str]:
    """The positions of the frames to use, their offsets in time, and the unit of those."""
    if span < 0 or (step_minutes is not None and not step_minutes > 0):
        raise FieldcastError("The span cannot be negative, and a time step must be positive.")
    if forecast.ndim == 2:
        return np.zeros(1, int), np.zeros(1), "steps"
    count, times = len(forecast), _times_of(forecast)
    if times is None and forecast[forecast.dims[0]].dtype.kind == "m":
        times, valid = forecast[forecast.dims[0]].values, None
    if times is not None and len(np.unique(times)) < count:
        raise FieldcastError("The forecast has two fields for one time. Select one run first.")
    order = np.arange(count) if times is None else np.argsort(times)
    if times is not None and valid is not None:
        now = _index_of(valid, times[order], "forecast")
    elif count % 2:
        now = count // 2
    else:
        raise FieldcastError(
            f"Cannot tell which of the {count} forecast times is the observation's. State it with ",
            Option("time"),
            ", or give an odd number of fields with that time in the middle.",
        )
    chosen = order[max(now - span, 0) : now + span + 1]
    if times is not None:
        return chosen, (times[chosen] - times[order[now]]) / np.timedelta64(1, "m"), "minutes"
    return chosen, (chosen - now) * (step_minutes or 1.0), "minutes" if step_minutes else "steps"


def _in_observed_units(
    frames: Array, forecast: xr.DataArray, observed: xr.DataArray
) -> tuple[Array, str]:
    own, wanted = (canonical(str(field.attrs.get("units", ""))) for field in (forecast, observed))
    if own and wanted:
        return convert(frames, own, wanted), wanted
    gap = abs(np.nanmean(frames) - np.nanmean(observed.values))
    if abs(gap - 273.15) < 30 and max(np.nanstd(frames), np.nanstd(observed.values)) < 40:
        raise FieldcastError(
            f"The forecast and the observation differ by {gap:.0f} on average: one is "
            "probably in kelvin and the other in °C. State their units with ",
            Option("units"),
            " and ",
            Option("obs_units"),
            ".",
        )
    return frames, wanted or own
