"""From files to an archive: choose, merge, match in time and space, convert, check."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.geo.sites import Sites
from fieldcast.io import leads, limits, names
from fieldcast.io.formats.sources import expanded
from fieldcast.io.leads import LeadChoice
from fieldcast.io.options import OPTIONS, Ambiguous, NotUnderstood, Reading
from fieldcast.io.pairing import quality, timing, variables
from fieldcast.io.pairing.further import predictor_stacks, with_predictors
from fieldcast.io.pairing.observing import in_equal_units, observed_at
from fieldcast.io.pairing.placing import Placed, place, with_position
from fieldcast.io.pairing.shifts import shift_notes
from fieldcast.io.pairing.sorting import sorted_offers, sources_of
from fieldcast.io.pairing.stating import with_stand_ins
from fieldcast.io.pairing.systems import joined_systems
from fieldcast.io.pairing.timing import Timed
from fieldcast.io.precision import after_arithmetic
from fieldcast.io.quantities import describe
from fieldcast.io.stack import Role, Stack
from fieldcast.support import progress
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count, listing

_VALUES_PER_CHUNK = 2_000_000
#: In a file that is ordered by station, each read is a pass over the whole of it.
_VALUES_AT_ONCE = 4_500_000


@dataclass(frozen=True, eq=False)
class OpenFiles:
    """Files that have been parsed once, from which the archive of any lead can be cut."""

    timed: Timed
    station_lists: list[Sites]
    title: str
    reading: Reading
    predictors: dict[str, Stack]

    @property
    def leads(self) -> tuple[str, ...]:
        """Every lead, in order; none if neither the files nor the options state one."""
        return self._choice(self._reading_for(None)).leads

    def archive(self, lead: str | None = None) -> Archive:
        """The archive of a lead or range of leads."""
        reading = self._reading_for(lead)
        chosen = self._choice(reading)
        timed = in_equal_units(
            self.timed.of_records(self.timed.forecast.take(chosen.rows)), reading
        )
        unplaced = timed.observations
        placed = place(timed.forecast, timed.observations, self.station_lists, reading)
        timed = replace(timed, forecast=placed.forecast, observations=placed.observations)
        forecast, (observations, pairing) = timed.forecast, observed_at(timed, reading)
        if reading.options.lapse_rate and placed.model_grid is None:
            raise FieldcastError(
                Option("lapse_rate", True), " is for gridded forecasts against stations."
            )
        archive = _archive(
            replace(placed, observations=observations),
            observations.bounds[1] if observations and observations.bounds else np.inf,
            reading,
            times=timed.labels(forecast),
            issued=chosen.issued,
            title=self.title,
            period=timed.period,
            interval=timed.interval,
            pairing=pairing,
            reasons=timed.reasons,
            lead=chosen.lead,
            leads=chosen.leads,
            simulated=forecast.simulated,
            credit=forecast.credit,
            forecast_is_anomaly=reading.options.anomaly,
        )
        archive = with_stand_ins(archive, forecast.statements)
        archive = with_predictors(archive, self.predictors, forecast, unplaced, self.station_lists)
        return _finished(archive, timed, self.timed, reading)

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
        files = [expanded(own, reading) for own in (sources, obs)]
        offered, observed, lists = sorted_offers(files[0], files[1], reading)
        further = [offer for offer in offered if offer.role is Role.PREDICTOR]
        offered = [offer for offer in offered if offer.role is not Role.PREDICTOR]
        predictors = predictor_stacks(further, offered, reading)
        forecasts, observations = _placed_and_dated(
            *variables.both_sides(offered, observed, reading), reading
        )
        each = [timing.agreed(forecast, observations, reading) for forecast in forecasts]
    _check_same_interval(each)
    forecast = joined_systems([timed.forecast for timed in each], reading)
    title = sources_of(offered, 2)
    return OpenFiles(replace(each[0], forecast=forecast), lists, title, reading, predictors)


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


def _placed_and_dated(
    forecasts: list[Stack], observations: Stack | None, reading: Reading
) -> tuple[list[Stack], Stack | None]:
    observations = observations and timing.dated(with_position(observations, reading), reading)
    forecasts = [with_position(forecast, reading) for forecast in forecasts]
    return [timing.dated(one, reading, beside=observations) for one in forecasts], observations


def _check_same_interval(systems: list[Timed]) -> None:
    if len({timed.interval for timed in systems}) > 1:
        found = (f"{timed.forecast.system} has {timed.interval}" for timed in systems)
        raise FieldcastError(
            f"The forecast systems differ in what a value stands for: {listing(found)}. State one "
            "length for all with ",
            Option("accumulation" if systems[0].interval.reduction == "sum" else "period"),
            ".",
        )


def _archive(placed: Placed, cap: float, reading: Reading, **description: Any) -> Archive:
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
    is_capped = cap < np.inf and not forecast.statements  # a distribution is cut off as a whole
    return Archive.from_arrays(
        _values(forecast.mapped(partial(np.minimum, cap)) if is_capped else forecast, on_disk),
        None if observations is None else _values(observations, on_disk)[:, 0],
        sites=placed.sites,
        members=members,
        groups=groups,
        systems=forecast.systems,
        model_grid=placed.model_grid and _archive(placed.model_grid, cap, reading, **description),
        **description,
    )


def _values(stack: Stack, lazy: bool) -> Any:
    """The values (time, member, site): in memory, or as a Dask array with chunks of time."""
    stack = stack if stack.statements else stack.mapped(after_arithmetic)
    shape = len(stack), len(stack.members), len(stack.places)
    step = max(1, (_VALUES_PER_CHUNK if lazy else _VALUES_AT_ONCE) // stack.record_size)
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


def _finished(archive: Archive, timed: Timed, as_read: Timed, reading: Reading) -> Archive:
    """The archive with its quantity and warnings, and without cells that never have a value."""
    sample = quality.Sample.of(archive)
    quantity = describe(timed.forecast, timed.observations, (sample.mean, sample.observed), reading)
    model_grid = archive.model_grid and replace(archive.model_grid, quantity=quantity)
    archive = replace(archive, quantity=quantity, model_grid=model_grid)
    for text in quality.review(archive, sample, as_read.forecast.units):
        reading.warn(text)
    if as_read.observations is not None and not archive.probability_systems:
        for text in shift_notes(timed, sample, as_read.observations.record_size, reading):
            reading.warn(text)
    empty = np.isfinite(sample.mean).sum(axis=0) == 0
    if empty.any() and len(sample.dates) == len(archive.times):
        places = count(empty.sum(), "cell" if archive.grid else "site")
        reading.warn(f"Left out: {places} with no forecast on any date.")
        archive = archive.take(~empty)
    return replace(archive, warnings=tuple(reading.warnings))
