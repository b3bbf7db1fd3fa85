"""From files to an archive: choose, merge, match in time and space, convert, check."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldcast.data import units
from fieldcast.data.archive import Archive
from fieldcast.data.intervals import HOUR
from fieldcast.geo.sites import Sites
from fieldcast.io import leads, limits, names
from fieldcast.io.facts import compare_with_file
from fieldcast.io.formats.sources import expanded
from fieldcast.io.leads import LeadChoice
from fieldcast.io.options import OPTIONS, Ambiguous, NotUnderstood, Reading
from fieldcast.io.pairing import quality, timing, variables
from fieldcast.io.pairing.cleaning import without_negative_flags
from fieldcast.io.pairing.merging import in_units
from fieldcast.io.pairing.observing import observed_at
from fieldcast.io.pairing.placing import Placed, place, with_position
from fieldcast.io.pairing.sorting import sorted_offers, sources_of
from fieldcast.io.pairing.systems import joined_systems
from fieldcast.io.pairing.timing import Timed
from fieldcast.io.precision import after_arithmetic
from fieldcast.io.quantities import check_comparable, describe, is_rain_as_it_fell
from fieldcast.io.stack import Offer, Stack
from fieldcast.support import progress
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count, listing

_VALUES_PER_CHUNK = 2_000_000


@dataclass(frozen=True, eq=False)
class OpenFiles:
    """Files that have been parsed once, from which the archive of any lead can be cut."""

    timed: Timed
    station_lists: list[Sites]
    title: str
    reading: Reading

    @property
    def leads(self) -> tuple[str, ...]:
        """Every lead, in order; none if neither the files nor the options state one."""
        return self._choice(self._reading_for(None)).leads

    def archive(self, lead: str | None = None) -> Archive:
        """The archive of a lead or range of leads."""
        reading, timed = self._reading_for(lead), self.timed
        chosen = self._choice(reading)
        forecast = timed.forecast.take(chosen.rows)
        observations, pairing = observed_at(timed, forecast, reading)
        forecast, observations = _in_equal_units(forecast, observations, reading)
        placed = place(forecast, observations, self.station_lists, reading)
        if reading.options.lapse_rate and placed.model_grid is None:
            raise FieldcastError(
                Option("lapse_rate", True), " is for gridded forecasts against stations."
            )
        archive = _archive(
            placed,
            reading,
            times=timed.labels(forecast),
            issued=chosen.issued,
            title=self.title,
            period=timed.period,
            interval=timed.interval,
            pairing=pairing,
            lead=chosen.lead,
            leads=chosen.leads,
            simulated=forecast.simulated,
            forecast_is_anomaly=reading.options.anomaly,
        )
        return _finished(archive, forecast, observations, reading)

    def _reading_for(self, lead: str | None) -> Reading:
        options = replace(self.reading.options, lead=lead or self.reading.options.lead)
        return replace(self.reading, options=options, warnings=list(self.reading.warnings))

    def _choice(self, reading: Reading) -> LeadChoice:
        timed = self.timed
        times = timed.labels(timed.forecast)
        observed = times[timed.is_observed()]
        return leads.select(timed.forecast.issued, times, observed, timed.period, reading)


def open_files(sources: Sequence[Any], obs: Sequence[Any], reading: Reading) -> OpenFiles:
    reading.used.update(name for name, option in OPTIONS.items() if not option.needs)
    with _listing_roles(reading):
        files = [expanded(own, untrusted=reading.untrusted) for own in (sources, obs)]
        offered, observed, lists = sorted_offers(files[0], files[1], reading)
        forecasts, observations = _variables(offered, observed, reading)
        each = [timing.agreed(forecast, observations, reading) for forecast in forecasts]
    _check_same_interval(each)
    forecast = joined_systems([timed.forecast for timed in each], reading)
    return OpenFiles(replace(each[0], forecast=forecast), lists, sources_of(offered, 2), reading)


@contextmanager
def _listing_roles(reading: Reading) -> Iterator[None]:
    """Whoever is told that a file was not understood is also told what was made of it."""
    known = len(reading.outlines)
    try:
        yield
    except (NotUnderstood, Ambiguous) as error:
        about_roles = getattr(error, "option", "valid_time") in ("valid_time", "member_columns")
        outlines = list(reading.outlines[known:])
        meant = [one for one in outlines if f"'{one.source}'" in error.message] or outlines
        if about_roles and meant:
            error.message = Message.lines([error.message, str(meant[0])])
            error.args = (error.message,)
        raise


def _variables(
    offered: list[Offer], observed: list[Offer], reading: Reading
) -> tuple[list[Stack], Stack | None]:
    """The chosen variable of each forecast system, and of the observations."""
    stated = reading.options.variable
    name, components = variables.choose(offered, reading, option="variable")
    forecasts = variables.read_variable(components, reading, observed=False)
    if not names.subject(name) and stated not in (None, name):
        forecasts = [replace(forecast, name=stated or "") for forecast in forecasts]
    observations = None
    if observed:
        like = name or forecasts[0].name
        components = variables.choose(observed, reading, option="obs_variable", like=like)[1]
        [observations] = variables.read_variable(components, reading, observed=True)
        is_apart = observations.source not in {offer.source for offer in offered}
        if is_apart and np.isnat(observations.valid).all():
            # A file of observations may give nothing but a reference time.
            valid, issued = observations.issued, observations.valid
            observations = replace(observations, valid=valid, issued=issued)
        compare_with_file(observations, reading, observed=True)
        observations = timing.dated(with_position(observations, reading), reading)
        if is_rain_as_it_fell(observations, forecasts[0]):
            observations = without_negative_flags(observations, reading)
    compare_with_file(forecasts[0], reading, observed=False)
    check_comparable(forecasts[0], observations, reading)
    forecasts = [with_position(forecast, reading) for forecast in forecasts]
    forecasts = [timing.dated(forecast, reading, beside=observations) for forecast in forecasts]
    return forecasts, observations


def _check_same_interval(systems: list[Timed]) -> None:
    if len({timed.interval for timed in systems}) > 1:
        found = (f"{timed.forecast.system} has {timed.interval}" for timed in systems)
        raise FieldcastError(
            f"The forecast systems differ in what a value stands for: {listing(found)}. State one "
            "length for all with ",
            Option("accumulation" if systems[0].interval.reduction == "sum" else "period"),
            ".",
        )


def _in_equal_units(
    forecast: Stack, observations: Stack | None, reading: Reading
) -> tuple[Stack, Stack | None]:
    """Forecasts in the observations' units."""
    if observations is None:
        return forecast, None
    stated = forecast.units or observations.units
    if bool(forecast.units) != bool(observations.units) and forecast.source != observations.source:
        silent, option = ("observations", "obs_units") if forecast.units else ("forecasts", "units")
        reading.warn(
            f"The {silent} state no units and are taken to be in {stated}. If not, use ",
            Option(option),
            ".",
        )
    unit = observations.units or stated
    kinds = units.kind_of(forecast.units), units.kind_of(unit)
    if kinds == ("rain rate", "length") and forecast.span.all():
        totals = in_units(forecast, "mm h-1").scaled(forecast.span / HOUR)
        forecast = replace(totals, units="mm", name=observations.name)
    elif kinds == ("length", "rain rate") and forecast.span.all():
        forecast = replace(in_units(forecast, "mm").scaled(HOUR / forecast.span), units="mm h-1")
    forecast = in_units(forecast, unit, difference=reading.options.anomaly)
    return forecast, in_units(observations, unit)


def _archive(placed: Placed, reading: Reading, **description: Any) -> Archive:
    forecast, observations = placed.forecast, placed.observations
    on_disk = len(forecast) * forecast.record_size * 8 > limits.LAZY_BYTES
    members = [member or "forecast" for member in forecast.members]
    if reading.options.exchangeable is None:
        groups = forecast.groups or names.member_groups(members)
    elif reading.options.exchangeable:
        systems = forecast.systems or ("",) * len(members)
        groups = tuple(f"{name} ensemble".strip() for name in systems)
    else:
        groups = tuple(members)
    return Archive.from_arrays(
        _values(forecast, on_disk),
        None if observations is None else _values(observations, on_disk)[:, 0],
        sites=placed.sites,
        members=members,
        groups=groups,
        systems=forecast.systems,
        model_grid=placed.model_grid and _archive(placed.model_grid, reading, **description),
        **description,
    )


def _values(stack: Stack, lazy: bool) -> Any:
    """The values (time, member, site): in memory, or as a Dask array with chunks of time."""
    stack = stack.mapped(after_arithmetic)
    shape = len(stack), len(stack.members), len(stack.places)
    step = max(1, _VALUES_PER_CHUNK // stack.record_size)
    if lazy:
        import dask.array

        rows = dask.array.arange(len(stack), chunks=step if step > 100 else 1)
        return rows.map_blocks(
            stack.read,
            new_axis=[1, 2],
            chunks=(rows.chunks[0], *((size,) for size in shape[1:])),
            meta=np.empty((0, 0, 0)),
            name=f"read-{secrets.token_hex(16)}",
        )
    values = np.empty(shape)
    for start in range(0, len(stack), step):
        progress.report(0.5 + start / len(stack) / 2, f"Reading {stack.source}")
        values[start : start + step] = stack.read(np.arange(start, min(start + step, len(stack))))
    return values


def _finished(
    archive: Archive, forecast: Stack, observations: Stack | None, reading: Reading
) -> Archive:
    """The archive with its quantity and warnings, and without cells that never have a value."""
    sample = quality.Sample.of(archive)
    quantity = describe(forecast, observations, forecast.units, sample.observed, reading)
    if not quantity.units:
        reading.warn(
            "The units are not stated. State them with ",
            Option("units"),
            ", such as K, degC, m/s or mm.",
        )
    model_grid = archive.model_grid and replace(archive.model_grid, quantity=quantity)
    archive = replace(archive, quantity=quantity, model_grid=model_grid)
    for text in quality.review(archive, sample):
        reading.warn(text)
    empty = np.isfinite(sample.mean).sum(axis=0) == 0
    if empty.any() and len(sample.dates) == len(archive.times):
        places = count(empty.sum(), "cell" if archive.grid else "site")
        reading.warn(f"Left out: {places} with no forecast on any date.")
        archive = archive.take(~empty)
    return replace(archive, warnings=tuple(reading.warnings))
