"""Single fields, or a sequence of them, for work that needs no archive, such as warping."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from fieldcast.data.times import DateLike, format_time, parse_time
from fieldcast.io import leads, limits
from fieldcast.io.facts import compare_with_file
from fieldcast.io.formats import detection
from fieldcast.io.formats.sources import expanded
from fieldcast.io.options import OPTIONS, Reading, ReadOptions
from fieldcast.io.pairing import variables
from fieldcast.io.pairing.systems import joined_systems
from fieldcast.io.pairing.timing import agreed, dated
from fieldcast.io.precision import after_arithmetic
from fieldcast.io.quantities import reduction_of
from fieldcast.io.stack import Raster, Role, Stack
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Message, Option, listing

Source = str | PathLike[str] | xr.Dataset | xr.DataArray
_MEAN = "mean"
_FORECAST_ALONE = ("lead", "units", "running_total", "stamp")


def read_field(
    source: Source | Sequence[Source],
    *,
    time: DateLike | None = None,
    member: str | int | None = None,
    untrusted: bool = False,
    cell_limit: limits.Limit = limits.SITES,
    **options: Any,
) -> xr.DataArray:
    """A gridded variable as (y, x), or as (time, y, x) if it has several times and none is chosen.

    Rows and columns keep the file's order; an R matrix's first index becomes x. The 2-D `lon` and
    `lat`, and the file's own `x` and `y`, are attached where known. Running totals become totals
    over each step.

    Parameters
    ----------
    source : path, Dataset, DataArray, or a list of them
        The file or files.
    time : date, optional
        The valid time to pick.
    member : str or int, optional
        A member of an ensemble, or 'mean'.
    untrusted : bool
        Whether the files are uploads, which must be small and self-contained.
    cell_limit : Limit
        The most cells that a grid may have.
    **options
        As for `load`.

    Returns
    -------
    DataArray
        Its attribute `warnings` says what was assumed.

    Examples
    --------
    >>> _ = fc.write_examples(".")
    >>> fc.read_field("forecast.nc", lead="24h", time="2024-01-02", member="mean").dims
    ('y', 'x')
    """
    reading = Reading(
        ReadOptions.from_keywords(options), untrusted=untrusted, cell_limit=cell_limit
    )
    field = _field(source, reading, time, member)
    return _with_notes(field, reading.notes_on_unused())


def divided_options(stated: Mapping[str, Any]) -> tuple[dict[str, str], dict[str, str]]:
    """For a forecast and for its observation, the option behind each keyword of `read_field`."""
    own = {name: name for name in stated if not name.startswith("obs_")}
    theirs = {name: name for name in own if name not in _FORECAST_ALONE}
    return own, theirs | {name.removeprefix("obs_"): name for name in stated if name not in own}


def read_sides(
    forecasts: Sequence[Source], observation: Source, reading: Reading, member: str | None = None
) -> list[xr.DataArray]:
    """The forecasts' fields and then the observed one. Any of them may have a use for an option."""
    stated = reading.options.stated

    def read(source: Source, keywords: dict[str, str], member: str | None) -> xr.DataArray:
        options = ReadOptions(**{keyword: stated[name] for keyword, name in keywords.items()})
        side = replace(reading, options=options, warnings=[], used=set(), facts={})
        field = _field(source, side, None, member)
        reading.used |= {name for keyword, name in keywords.items() if keyword in side.used}
        reading.used |= side.used - OPTIONS.keys()  # the entries of `columns`
        for (keyword, agrees), fact in side.facts.items():
            if keyword in keywords:
                reading.compare(keywords[keyword], fact, agrees=agrees)
        return field

    own, theirs = divided_options(stated)
    observed = read(observation, theirs, None)
    fields = [read(source, own, member) for source in forecasts]
    return [*fields, _with_notes(observed, reading.notes_on_unused())]


def _with_notes(field: xr.DataArray, notes: list[str]) -> xr.DataArray:
    lines = [*Message(field.attrs.get("warnings", "")).split_lines(), *notes]
    return field.assign_attrs(warnings=Message.lines(lines)) if notes else field


def _field(
    source: Source | Sequence[Source],
    reading: Reading,
    time: DateLike | None,
    member: str | int | None,
) -> xr.DataArray:
    reading.used.update(n for n, one in OPTIONS.items() if not one.needs and one.about != "archive")
    sources = source if isinstance(source, list | tuple) else [source]
    files = expanded(sources, untrusted=reading.untrusted)
    offers = [offer for file in files for offer in detection.offers(file, reading, False)]
    if reading.options.variable is None:
        offers = [offer for offer in offers if offer.role is not Role.OBSERVATION] or offers
    name, components = variables.choose(offers, reading, option="variable")
    if components[0][0].role is Role.POSITIONS:
        raise FieldcastError(f"'{offers[0].source}' holds positions, not a field.")
    stack = joined_systems(variables.read_variable(components, reading, observed=False), reading)
    raster = stack.places
    if not isinstance(raster, Raster):
        raise FieldcastError(f"'{stack.source}' holds values at scattered points, not on a grid.")
    compare_with_file(stack, reading, observed=False)
    if reading.options.valid_time is not None:
        stack = dated(stack, reading)
    stack = _in_equal_intervals(stack, reading).mapped(after_arithmetic)
    stack = stack.take(_rows(stack, time, reading))
    if len(stack.members) == 1 and str(member or _MEAN) not in (_MEAN, *stack.members):
        reading.warn(Option("member"), f" has no effect here: '{stack.source}' is a single run.")
    limits.FIELD_VALUES.check(len(stack) * len(raster))
    values = np.stack([_one_member(stack, row, member) for row in range(len(stack))])
    notes = Message.lines(reading.warnings)
    about = {"long_name": stack.name, "units": stack.units, "warnings": notes}
    field = xr.DataArray(
        values.reshape(-1, *raster.shape),
        dims=("time", "y", "x"),
        coords={"time": stack.valid, **_coordinates(raster)},
        name=name or "field",
        attrs={key: text for key, text in about.items() if text},
    )
    return field if len(stack) > 1 else field.isel(time=0, drop=bool(np.isnat(stack.valid[0])))


def _in_equal_intervals(stack: Stack, reading: Reading) -> Stack:
    """Records over one length of time each, under the times that they are known by."""
    options = reading.options
    asked = options.accumulation or options.period or options.running_total
    may_run = stack.has_runs and reduction_of(stack) == "sum"
    if np.isnat(stack.valid).any() or not (stack.span.any() or asked or may_run):
        return stack
    timed = agreed(stack, None, reading)
    return replace(timed.forecast, valid=timed.labels(timed.forecast), period=timed.period)


def _rows(stack: Stack, time: DateLike | None, reading: Reading) -> Array:
    """One record for each valid time, from the freshest run unless a lead is asked for."""
    rows = np.lexsort((-stack.issued.astype(float), stack.valid))
    if reading.options.lead is not None:
        period = stack.period or "instant"
        rows = leads.select(stack.issued, stack.valid, stack.valid, period, reading).rows
    distinct = rows[np.unique(stack.valid[rows], return_index=True)[1]]
    if len(distinct) < len(rows):
        reading.warn(
            "Several runs cover the same times; the freshest is used. Choose with ",
            Option("lead"),
            ".",
        )
    if time is None:
        return distinct
    chosen = distinct[stack.valid[distinct] == parse_time(time)]
    if not len(chosen):
        times = listing(map(format_time, stack.valid[distinct]), 6).replace("NaT", "none")
        raise FieldcastError(f"'{stack.source}' has no field for {time}. Its times: {times}.")
    return chosen


def _one_member(stack: Stack, row: int, member: str | int | None) -> Array:
    values = stack.read(np.array([row]))[0]
    if len(stack.members) == 1:
        return values[0]
    if member is None:
        raise FieldcastError(
            f"'{stack.source}' has {len(stack.members)} members. Choose one with ",
            Option("member"),
            f": {listing((_MEAN, *stack.members))}.",
        )
    if str(member) in stack.members:
        return values[stack.members.index(str(member))]
    if member != _MEAN:
        raise unknown("member", str(member), (_MEAN, *stack.members))
    return finite_mean(values, 0)


def _coordinates(raster: Raster) -> dict[str, Any]:
    coords: dict[str, Any] = {}
    for dim, axis in (("y", raster.y), ("x", raster.x)):
        if axis is not None:
            attrs = {k: v for k, v in axis.attrs.items() if k in ("units", "standard_name")}
            coords[dim] = dim, axis.values, attrs
    if raster.lon is not None and raster.lat is not None:
        coords["lon"] = ("y", "x"), np.array(raster.lon, float), {"units": "degrees_east"}
        coords["lat"] = ("y", "x"), np.array(raster.lat, float), {"units": "degrees_north"}
    return coords
