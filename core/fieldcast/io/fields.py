"""Single fields, or a sequence of them, for work that needs no archive, such as warping."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from fieldcast.data.intervals import Interval
from fieldcast.data.times import DateLike, format_time, parse_time
from fieldcast.io import leads, limits
from fieldcast.io.formats import detection
from fieldcast.io.formats.sources import expanded
from fieldcast.io.options import OPTIONS, Reading, ReadOptions
from fieldcast.io.pairing import variables
from fieldcast.io.pairing.meaning import reduction_of
from fieldcast.io.pairing.observing import in_equal_units, observed_at, over_forecasts
from fieldcast.io.pairing.systems import joined_systems
from fieldcast.io.pairing.timing import Timed, agreed, dated
from fieldcast.io.precision import after_arithmetic
from fieldcast.io.stack import Offer, Raster, Role, Stack
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Message, Option, listing

Source = str | PathLike[str] | xr.Dataset | xr.DataArray
Sources = Source | Sequence[Source]
Member = str | int | None

_MEAN = "mean"
_ABOUT_TIME = (
    "accumulation",
    "period",
    "running_total",
    "obs_accumulation",
    "obs_running_total",
    "obs_shift",
)


def read_field(
    source: Sources,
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
    _use_general_options(reading)
    stack, _ = _sides(source, [], reading)
    field = _field(_alone(stack, reading), reading, time, member)
    return _with_notes(field, reading)


def read_fields(
    forecast: Sources, observation: Sources, *, member: str | int | None = None, **options: Any
) -> tuple[xr.DataArray, xr.DataArray]:
    """A gridded forecast and its observation, paired as `load` pairs them, for a warp.

    Six hourly totals of a radar are added, say, to meet a forecast of six hours.

    Parameters
    ----------
    forecast, observation : path, Dataset, DataArray, or a list of them
        The files of each side.
    member : str or int, optional
        A member of an ensemble, or 'mean'.
    **options
        As for `load`.

    Returns
    -------
    forecast, observation : DataArray
        As `read_field` gives them.

    Examples
    --------
    >>> _ = fc.write_examples(".")
    >>> import xarray as xr
    >>> analyses = xr.load_dataset("forecast.nc").isel(number=0, drop=True)
    >>> forecast, observation = fc.read_fields("forecast.nc", analyses, lead="24h", member="mean")
    >>> forecast.dims
    ('time', 'y', 'x')
    """
    per_file = options.pop("per_file", None) or {}
    reading = Reading(ReadOptions.from_keywords(options), per_file=per_file)
    fields = read_sides([forecast], observation, reading, member)
    return fields[0], fields[1]


def read_sides(
    forecasts: Sequence[Sources], observation: Sources, reading: Reading, member: Member = None
) -> list[xr.DataArray]:
    """The forecasts' fields and then the observed one. Any of them may have a use for an option."""
    _use_general_options(reading)
    offers, fields, observed = _offers(observation, reading, observed=True), [], []
    for source in forecasts:
        own = replace(reading, warnings=list(reading.warnings))
        forecast, observations = _sides(source, offers, own)
        assert observations is not None
        timed, theirs = _paired(forecast, observations, own)
        fields.append(_with_notes(_field(timed, own, None, member), own, ()))
        observed.append(theirs)
    if len({(one.interval, one.forecast.units) for one in observed}) > 1:
        found = listing(dict.fromkeys(str(one.interval) for one in observed))
        cause = f"The forecasts differ in what a value stands for: {found}. State one length with "
        raise FieldcastError(cause, Option("accumulation"), " or ", Option("period"), ".")
    last = replace(reading, options=replace(reading.options, lead=None), warnings=[])
    return [
        *fields,
        _with_notes(
            _field(observed[0], last, None, None), replace(reading, warnings=last.warnings)
        ),
    ]


def _use_general_options(reading: Reading) -> None:
    reading.used.update(n for n, one in OPTIONS.items() if not one.needs and one.about != "archive")


def _with_notes(
    field: xr.DataArray, reading: Reading, more: Sequence[str] | None = None
) -> xr.DataArray:
    lines = [*reading.warnings, *(reading.notes_on_unused() if more is None else more)]
    return field.assign_attrs(warnings=Message.lines(lines)) if lines else field


def _offers(source: Sources, reading: Reading, *, observed: bool) -> list[Offer]:
    """One side's variables. Its file may hold the other side too."""
    sources = source if isinstance(source, list | tuple) else [source]
    files = expanded(sources, reading)
    own = (
        reading
        if observed
        else replace(reading, options=replace(reading.options, obs_variable=None))
    )
    offers = [
        offer for file in files for offer in detection.offers(file, own, observed, 1 + observed)
    ]
    if getattr(reading.options, "obs_variable" if observed else "variable") is None:
        offers = [one for one in offers if (one.role is Role.OBSERVATION) == observed] or offers
    if not offers or offers[0].role is Role.POSITIONS:
        raise FieldcastError("That file holds positions, not a field.")
    return offers


def _sides(source: Sources, observed: list[Offer], reading: Reading) -> tuple[Stack, Stack | None]:
    offers = _offers(source, reading, observed=False)
    forecasts, observations = variables.both_sides(offers, observed, reading)
    stacks = [joined_systems(forecasts, reading), *filter(None, [observations])]
    for stack in stacks:
        if stack.statements:
            raise FieldcastError(
                f"'{stack.source}' holds {stack.statements[0]}, and no field. Name one of its "
                "variables with ",
                Option("variable"),
                ".",
            )
        if not isinstance(stack.places, Raster):
            raise FieldcastError(
                f"'{stack.source}' holds values at scattered points, not on one grid."
            )
    if reading.options.valid_time is not None:
        stacks = [dated(stack, reading) for stack in stacks]
    return stacks[0], stacks[1] if observed else None


def _has_intervals(stack: Stack, reading: Reading) -> bool:
    """Plain images are taken as they are, without guessing at what their times stand for."""
    asked = any(map(reading.options.stated.get, _ABOUT_TIME))
    may_run = stack.has_runs and reduction_of(stack) == "sum"
    return bool(stack.span.any() or stack.documented or asked or may_run)


def _alone(stack: Stack, reading: Reading) -> Timed:
    if np.isnat(stack.valid).any() or not _has_intervals(stack, reading):
        return Timed(stack, None, Interval(), 0, False, ())
    return agreed(stack, None, reading)


def _paired(forecast: Stack, observations: Stack, reading: Reading) -> tuple[Timed, Timed]:
    """Each side, over one and the same length of time."""
    stacks = forecast, observations
    if any(np.isnat(one.valid).any() for one in stacks) or not any(
        _has_intervals(one, reading) for one in stacks
    ):
        return _alone(forecast, reading), Timed(observations, None, Interval(), 0, False, ())
    timed = agreed(forecast, observations, reading)
    chosen = timed.forecast.take(_rows(timed, None, reading))
    timed = in_equal_units(timed.of_records(chosen), reading)
    own = timed.observations
    assert own is not None
    if not (np.isin(own.span, chosen.span).all() and len(np.unique(own.starts)) == len(own)):
        found = np.flatnonzero(list(map(bool, over_forecasts(timed, own)[1])))
        formed, _ = observed_at(timed, reading)
        if formed is None or not len(found):
            raise FieldcastError(
                f"The observations in '{own.source}' do not add up to the forecast's "
                f"{timed.interval}: a piece is missing, or their times are others. Check ",
                Option("obs_shift"),
                " and ",
                Option("obs_stamp"),
                ".",
            )
        own = formed.take(found)
    return timed, replace(timed, forecast=own)


def _field(timed: Timed, reading: Reading, time: DateLike | None, member: Member) -> xr.DataArray:
    timed = timed.of_records(timed.forecast.take(_rows(timed, time, reading)))
    stack, raster = timed.forecast.mapped(after_arithmetic), timed.forecast.places
    assert isinstance(raster, Raster)
    if len(stack.members) == 1 and str(member or _MEAN) not in (_MEAN, *stack.members):
        reading.warn(Option("member"), f" has no effect here: '{stack.source}' is a single run.")
    limits.FIELD_VALUES.check(len(stack) * len(raster))
    values = np.stack([_one_member(stack, row, member) for row in range(len(stack))])
    about = {"long_name": stack.name, "units": stack.units, "covers": timed.interval.length}
    field = xr.DataArray(
        values.reshape(-1, *raster.shape),
        dims=("time", "y", "x"),
        coords={"time": timed.labels(stack), **_coordinates(raster)},
        name=stack.short_name or stack.name or "field",
        attrs={key: text for key, text in about.items() if text},
    )
    return field if len(stack) > 1 else field.isel(time=0, drop=bool(np.isnat(stack.valid[0])))


def _rows(timed: Timed, time: DateLike | None, reading: Reading) -> Array:
    """One record for each valid time, from the freshest run unless a lead is asked for."""
    stack = replace(timed.forecast, valid=timed.labels(timed.forecast))
    rows = np.lexsort((-stack.issued.astype(float), stack.valid))
    if reading.options.lead is not None:
        period = timed.period if timed.interval.length else stack.period or "instant"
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
