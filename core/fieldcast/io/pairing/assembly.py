"""From files to an archive: choose, merge, match in time and space, convert, check."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fieldcast.data import units
from fieldcast.data.archive import Archive
from fieldcast.data.times import Period
from fieldcast.geo.sites import Sites
from fieldcast.io import leads, limits, names, paths
from fieldcast.io.formats import detection
from fieldcast.io.formats.detection import Opened
from fieldcast.io.leads import LeadChoice
from fieldcast.io.options import Reading
from fieldcast.io.pairing import quality, timing, variables
from fieldcast.io.pairing.merging import in_units
from fieldcast.io.pairing.placing import Placed, check_has_positions, place
from fieldcast.io.pairing.totals import in_equal_totals
from fieldcast.io.quantities import describe
from fieldcast.io.stack import Offer, Role, Stack
from fieldcast.support import progress
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, count, listing

_VALUES_PER_CHUNK = 2_000_000
_OBSERVING_SYSTEMS = {"synop", "metar", "era5", "reanalysis", "ana"}


@dataclass(frozen=True, eq=False)
class OpenFiles:
    """Files that have been parsed once, from which the archive of any lead can be cut."""

    forecast: Stack
    observations: Stack | None
    station_lists: list[Sites]
    period: Period
    title: str
    reading: Reading

    @property
    def leads(self) -> tuple[str, ...]:
        """Every lead, in order; none if neither the files nor the options state one."""
        return self._choice(self._reading_for(None)).leads

    @property
    def default_lead(self) -> str:
        return self._choice(self._reading_for(None)).lead

    def archive(self, lead: str | None = None, *, lazy: bool | None = None) -> Archive:
        """The archive of a lead or range of leads. With `lazy`, its values stay in the files."""
        reading = self._reading_for(lead)
        chosen = self._choice(reading)
        forecast = self.forecast.take(chosen.rows)
        observations = self.observations and timing.observed_at(
            self.observations, forecast, self.period, reading
        )
        placed = place(forecast, observations, self.station_lists, reading)
        if reading.options.lapse_rate and placed.model_grid is None:
            raise FieldcastError(
                Option("lapse_rate", True), " is for gridded forecasts against stations."
            )
        archive = _archive(
            placed,
            chosen.issued,
            reading,
            lazy,
            title=self.title,
            period=self.period,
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
        forecast, observations = self.forecast, self.observations
        observed = forecast.valid[:0] if observations is None else observations.valid
        return leads.select(forecast.issued, forecast.valid, observed, self.period, reading)


def assemble(sources: Sequence[Any], obs: Sequence[Any], reading: Reading) -> Archive:
    return open_files(sources, obs, reading).archive(None)


def open_files(sources: Sequence[Any], obs: Sequence[Any], reading: Reading) -> OpenFiles:
    offered, observed, lists = _sorted_offers(expanded(sources), expanded(obs), reading)
    name, components = variables.choose(offered, reading, option="variable")
    forecast = _read(components, reading.options.units, reading, observed=False)
    if not names.subject(name) and reading.options.variable not in (None, name):
        forecast = replace(forecast, name=reading.options.variable or "")
    observations = None
    if observed:
        components = variables.choose(
            observed, reading, option="obs_variable", like=name or forecast.name
        )[1]
        observations = _read(components, reading.options.obs_units, reading, observed=True)
    forecast, observations = _in_equal_totals(forecast, observations, reading)
    forecast, observations = _in_equal_units(forecast, observations, reading)

    period = timing.period_of(forecast, reading)
    forecast = timing.in_periods(forecast, period, reading)
    observations = observations and timing.in_periods(observations, period, reading)
    title = listing(dict.fromkeys(offer.source for offer in offered), 2)
    return OpenFiles(forecast, observations, lists, period, title, reading)


def expanded(sources: Sequence[Any]) -> list[Opened]:
    """Each object in memory, and each file behind the paths and patterns, once."""
    found: dict[object, Opened] = {}
    for source in sources:
        if isinstance(source, xr.Dataset | xr.DataArray | pd.DataFrame):
            found[id(source)] = source
        elif isinstance(source, str) or hasattr(source, "__fspath__"):
            found.update({path.resolve(): path for path in paths.expand(source)})
        else:
            raise FieldcastError(
                f"Cannot load a {type(source).__name__}. Give a catalogue name, a path, a pattern "
                "or a Dataset or DataFrame."
            )
    return list(found.values())


def _sorted_offers(
    files: list[Opened], obs: list[Opened], reading: Reading
) -> tuple[list[Offer], list[Offer], list[Sites]]:
    """What the files offer as forecasts, as observations, and as lists of stations."""
    if not files:
        raise FieldcastError("No data was given. Name a data set or a file.")
    taken = {file for file in obs if isinstance(file, Path)}
    files = [file for file in files if not (isinstance(file, Path) and file in taken)] or files
    stated = bool(obs)
    if not stated and 0 < sum(map(_named_as_observed, files)) < len(files):
        obs = [file for file in files if _named_as_observed(file)]
        files = [file for file in files if not _named_as_observed(file)]
    main, apart = list[Offer](), list[Offer]()
    for done, file in enumerate([*files, *obs]):
        progress.report(done / (len(files) + len(obs)) / 2, "Opening files")
        is_obs = done >= len(files)
        (apart if is_obs else main).extend(detection.offers(file, reading, is_obs, done + 1))
    lists = [offer.build().places for offer in (*main, *apart) if offer.role is Role.POSITIONS]
    forecasts, either, beside = (
        [o for o in main if o.role is role]
        for role in (Role.FORECAST, Role.EITHER, Role.OBSERVATION)
    )
    observed = (
        [o for o in apart if o.role is Role.OBSERVATION]
        or [o for o in apart if o.role is not Role.POSITIONS]
        or beside
    )
    if forecasts and not observed:
        # Plain fields in a file of their own, given along with forecasts, are what was observed.
        sources = {offer.source for offer in forecasts}
        observed = [offer for offer in either if offer.source not in sources]
        either = [offer for offer in either if offer.source in sources]
    if not forecasts and not either:
        what = "observations" if observed else "positions"
        raise FieldcastError(
            f"There are only {what} in {listing(dict.fromkeys(o.source for o in main), 3)}. Give "
            "the forecasts too: as further columns, or as a file beside it."
        )
    if not stated and observed and observed is not beside:
        reading.warn(
            f"Taken as the observations: {listing(dict.fromkeys(o.source for o in observed), 3)}."
        )
    return forecasts + either, observed, [sites for sites in lists if isinstance(sites, Sites)]


def _named_as_observed(file: Opened) -> bool:
    if not isinstance(file, Path) or names.is_forecast(file.stem):
        return False
    return names.is_observed(file.stem) or not _OBSERVING_SYSTEMS.isdisjoint(names.words(file.stem))


def _read(
    components: list[list[Offer]], unit: str | None, reading: Reading, *, observed: bool
) -> Stack:
    stack = variables.read_variable(components, reading, observed=observed)
    check_has_positions(stack)
    if unit and stack.units and units.canonical(unit) != units.canonical(stack.units):
        reading.warn(
            f"'{stack.source}' states the units '{stack.units}'; it is read as '{unit}' instead."
        )
    return timing.dated(replace(stack, units=units.canonical(unit or stack.units)), reading)


def _in_equal_totals(
    forecast: Stack, observations: Stack | None, reading: Reading
) -> tuple[Stack, Stack | None]:
    spans = (
        [] if observations is None else np.unique(observations.span[observations.span > 0]).tolist()
    )
    # Observed totals longer than the forecast's set the length; shorter ones are added up.
    longer = len(spans) == 1 and not (
        forecast.span.any() and spans[0] < forecast.span[forecast.span > 0].min()
    )
    forecast = in_equal_totals(forecast, reading, length=spans[0] if longer else None)
    if observations is None:
        return forecast, None
    length = int(forecast.span.max())
    observations = in_equal_totals(observations, reading, length=length or None)
    if length and not observations.span.any():
        reading.warn(
            f"The observations are taken to be totals over {leads.lead_label(length)}, like "
            "the forecasts. If they are not, state their length with ",
            Option("accumulation"),
            ".",
        )
    return forecast, observations


def _in_equal_units(
    forecast: Stack, observations: Stack | None, reading: Reading
) -> tuple[Stack, Stack | None]:
    """Forecasts in the observations' units."""
    if observations is None:
        return forecast, None
    stated = forecast.units or observations.units
    if (
        stated
        and not (forecast.units and observations.units)
        and forecast.source != observations.source
    ):
        silent, option = ("observations", "obs_units") if forecast.units else ("forecasts", "units")
        reading.warn(
            f"The {silent} state no units and are taken to be in {stated}. If not, use ",
            Option(option),
            ".",
        )
    unit = observations.units or stated
    return in_units(forecast, unit, difference=reading.options.anomaly), in_units(
        observations, unit
    )


def _archive(
    placed: Placed, issued: Array, reading: Reading, lazy: bool | None, **description: Any
) -> Archive:
    forecast, observations = placed.forecast, placed.observations
    on_disk = len(forecast) * forecast.record_size * 8 > limits.LAZY_BYTES if lazy is None else lazy
    members = [member or "forecast" for member in forecast.members]
    exchangeable = reading.options.exchangeable
    groups = forecast.groups or names.member_groups(members)
    if exchangeable is not None:
        groups = ("ensemble",) * len(members) if exchangeable else tuple(members)
    return Archive.from_arrays(
        _values(forecast, on_disk),
        None if observations is None else _values(observations, on_disk)[:, 0],
        times=forecast.valid,
        issued=issued,
        sites=placed.sites,
        members=members,
        groups=groups,
        model_grid=placed.model_grid
        and _archive(placed.model_grid, issued, reading, lazy, **description),
        **description,
    )


def _values(stack: Stack, lazy: bool) -> Any:
    """The values (time, member, site): in memory, or as a Dask array with chunks of time."""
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
        reading.warn(
            f"Left out: {count(empty.sum(), 'cell' if archive.grid else 'site')} with no forecast "
            "on any date."
        )
        archive = archive.take(~empty)
    return replace(archive, warnings=tuple(reading.warnings))
