"""Several forecast systems as one collection: the same leads, units, sites and observations."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from fieldcast.data import units
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.statement import Statement
from fieldcast.geo.distance import nearest
from fieldcast.geo.interpolation import Bilinear
from fieldcast.geo.sites import Sites
from fieldcast.io import stations
from fieldcast.io.leads import parse_leads
from fieldcast.io.options import Ambiguous
from fieldcast.io.stack import picked
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count, listing

_SAME_PLACE_KM = 0.1
_LONGEST_NAME = 40
_RESERVED = "@[],;:="

#: From values (..., a system's sites) to values (..., the common sites).
Move = Callable[[Array], Array]


def check_names(names: list[Any]) -> None:
    if not names:
        raise FieldcastError("Name at least one system.")
    for name in names:
        is_text = isinstance(name, str) and name == name.strip() and name.isprintable()
        if not (is_text and 0 < len(name) <= _LONGEST_NAME) or set(name) & set(_RESERVED):
            raise FieldcastError(
                f"{name!r} cannot name a system. Use up to {_LONGEST_NAME} characters, and none of "
                f"{' '.join(_RESERVED)}."
            )
    if len({name.casefold() for name in names}) < len(names):
        raise FieldcastError(f"Give each system a name of its own, not {listing(names)}.")


def joined_collections(parts: Mapping[str, Collection], wanted: str | None) -> Collection:
    """Named systems as one. `wanted` is the lead to open by default."""
    every = {lead for part in parts.values() for lead in part.leads}
    leads = tuple(sorted(every, key=lambda lead: parse_leads(lead).first))
    undated = [name for name, part in parts.items() if not part.leads]
    if undated and leads:
        raise Ambiguous(f"{listing(undated)} states no lead, but the other systems do.", "lead")
    period = parse_leads(leads[0]).period if leads else "instant"

    def reaches(part: Collection, lead: str) -> bool:
        span = parse_leads(lead, period)
        own = [one.first for one in map(parse_leads, part.leads) if one.period == span.period]
        return any(span.first <= first <= span.last for first in own)

    def usual_lead() -> str | None:
        if wanted or not leads:
            return wanted
        shared = [lead for lead in leads if all(lead in part.leads for part in parts.values())]
        first = next(iter(parts.values())).visit(None).lead
        if first in shared or not shared:
            return first
        return next((lead for lead in shared if parse_leads(lead).first), shared[0])

    def read(lead: str | None) -> Archive:
        lead = lead or usual_lead()
        present = {n: part for n, part in parts.items() if lead is None or reaches(part, lead)}
        if not present:
            raise Ambiguous(f"There is no forecast with the lead {lead}.", "lead", leads)
        archives = {}
        for name, part in present.items():
            with blaming(name):
                archives[name] = part.visit(lead)
        return replace(joined(archives), leads=leads, title=" and ".join(parts))

    return Collection(read, leads=leads, systems=list(parts))


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which system an error is about."""
    try:
        yield
    except Ambiguous as question:
        cause = Message(f"{name}: ", question.cause)
        raise Ambiguous(cause, question.option, question.choices) from None
    except FieldcastError as error:
        raise FieldcastError(f"{name}: ", error.message) from error


def joined(archives: Mapping[str, Archive]) -> Archive:
    """One archive with the members of all, on every date that any has.

    The first system with observations sets the units and the sites. Stations that only another
    has are added, and a grid of its own is interpolated.
    """
    observed_systems = (archive for archive in archives.values() if archive.has_pairs.any())
    leader = next(observed_systems, next(iter(archives.values())))
    notes: list[str] = []
    sites = _common_sites(leader, archives)
    times = reduce(np.union1d, (archive.times for archive in archives.values()))
    issued = np.full(len(times), np.datetime64("NaT", "s"))
    observations: list[Any] = []
    forecasts, members, groups, systems = [], [], [], []
    beside: dict[str, Any] = {}
    statements: list[Statement] = []
    for name, archive in archives.items():
        _check_comparable(name, archive, leader)
        move = _move_between(name, archive.sites, sites, notes)
        rows = np.searchsorted(times, archive.times)
        # No system may be trained on what was unknown when it started, so the earliest counts.
        issued[rows] = np.fmin(issued[rows], archive.issued)
        forecast, observed = _in_units_of(name, archive, leader, notes)
        forecasts.append(_on_dates(_moved(forecast, move, len(sites)), rows, len(times)))
        if archive is leader or archive.sites.grid is None or sites.grid is not None:
            observed = _on_dates(_moved(observed, move, len(sites)), rows, len(times))
            observations.insert(0 if archive is leader else len(observations), observed)
        is_single = len(archive.members) == 1
        labels = [name if is_single else f"{name} {member}" for member in archive.members]
        members += labels
        values, renamed = archive.all_beside, dict(zip(archive.members, labels, strict=True))
        own = {item: values[item] for item in archive.predictors if item not in beside}
        for statement in archive.own_statements.values():
            statements.append(
                statement.within(name, tuple(map(renamed.__getitem__, statement.members)))
            )
            converted = (
                _converted(values[item], archive, leader) for item in statement.coordinates
            )
            own |= dict(zip(statements[-1].coordinates, converted, strict=True))
        for item, array in own.items():
            beside[item] = _on_dates(_moved(array, move, len(sites)), rows, len(times))
        groups += [f"{name} {group}" for group in archive.groups]
        systems += [name] * len(archive.members)
    _check_same_observations(observations, notes)
    grids = {name: a.model_grid for name, a in archives.items() if a.model_grid is not None}
    whole = Archive.from_arrays(
        np.concatenate(forecasts, axis=1),
        reduce(lambda known, more: np.where(np.isnan(known), more, known), observations),
        times=times,
        issued=issued,
        sites=sites,
        members=members,
        groups=groups,
        systems=systems,
    )
    return replace(
        leader,
        dataset=whole.with_beside(beside).dataset,
        statements=tuple(statements),
        predictors=tuple(dict.fromkeys(n for one in archives.values() for n in one.predictors)),
        sites=sites,
        model_grid=_joined_grids(grids, leader) if len(grids) == len(archives) else None,
        simulated=any(archive.simulated for archive in archives.values()),
        warnings=(*_attributed_warnings(archives), *notes),
    )


def _joined_grids(grids: Mapping[str, Archive], leader: Archive) -> Archive:
    whole = joined(grids)
    source, target = whole.quantity.units, leader.quantity.units
    if source and target and source != target:
        whole = replace(whole, dataset=units.convert(whole.dataset, source, target))
    return replace(whole, quantity=leader.quantity)


def _check_comparable(name: str, archive: Archive, leader: Archive) -> None:
    levels = archive.quantity.level, leader.quantity.level
    if levels[0] != levels[1] and levels[0].unit == levels[1].unit == "hPa":
        cause = f"{name} is at {levels[0]}, and another system at {levels[1]}. Give all at one "
        raise FieldcastError(cause, Option("level"), ".")
    ours, theirs = archive.interval, leader.interval
    if (archive.period, ours) != (leader.period, theirs):
        stamps = ours.stamp != theirs.stamp
        raise FieldcastError(
            f"The systems' values are not comparable: {name} has {ours}"
            + (f" stamped at the {ours.stamp}" if stamps else "")
            + f", and another has {theirs}. Bring them to one kind with ",
            Option("stamp" if stamps else "accumulation"),
            ".",
        )


def _common_sites(leader: Archive, archives: Mapping[str, Archive]) -> Sites:
    sites = leader.sites
    for archive in archives.values():
        if sites.grid is None and archive.grid is None:
            sites = sites.joined(archive.sites.take(stations.match(archive.sites, sites) < 0))
    return sites if len(sites) > len(leader.sites) else leader.sites


def _move_between(name: str, own: Sites, sites: Sites, notes: list[str]) -> Move | None:
    """`None` if the sites are the same."""
    if own.fingerprint == sites.fingerprint:
        return None
    if own.grid is None and sites.grid is None:
        source = stations.match(sites, own)
    else:
        km, closest = nearest(sites.points, own.points)
        source = np.where(km[:, 0] < _SAME_PLACE_KM, closest[:, 0], -1)
    move: Move = partial(picked, source)
    reached = source >= 0
    if own.grid is not None and reached.sum() < min(len(own), len(sites)):
        weights = Bilinear.to_points(own.grid, sites.lon, sites.lat)
        move, reached = partial(_interpolated, own, weights), weights.inside
        notes.append(f"{name} is interpolated bilinearly to the sites of the other systems.")
    if not reached.any():
        raise FieldcastError(
            f"{name} has no site in common with the other systems. Give them all the same "
            "observations, with ",
            Option("obs"),
            ".",
        )
    if missed := np.count_nonzero(~reached):
        notes.append(f"{name} has no forecast at {count(missed, 'site')} of {len(sites):,}.")
    return move


def _interpolated(own: Sites, weights: Bilinear, values: Array) -> Array:
    return weights(own.paint(values))


def _moved(values: Any, move: Move | None, size: int) -> Any:
    if move is None:
        return values
    if isinstance(values, np.ndarray):
        return move(values)
    return values.map_blocks(move, chunks=(*values.chunks[:-1], (size,)), dtype=float)


def _on_dates(values: Any, rows: Array, dates: int) -> Any:
    """Values for some of the dates, among NaN for the others."""
    if len(rows) == dates:
        return values
    source = np.full(dates, -1)
    source[rows] = np.arange(len(rows))
    present = (source >= 0).reshape(-1, *[1] * (values.ndim - 1))
    return np.where(present, values[np.maximum(source, 0)], np.nan)


def _in_units_of(name: str, archive: Archive, leader: Archive, notes: list[str]) -> tuple[Any, Any]:
    forecast, observed = (archive.dataset[key].data for key in ("forecast", "observation"))
    source, target = archive.quantity.units, leader.quantity.units
    if source == target:
        return forecast, observed
    if not (source and target):
        raise FieldcastError(
            f"Some systems state their units ({source or target}) and others do not. State them "
            "with ",
            Option("units"),
            ", or add them to the files.",
        )
    notes.append(f"{name} is converted from {source} to {target}.")
    change = partial(units.convert, source=source, target=target)
    return change(forecast, difference=archive.forecast_is_anomaly), change(observed)


def _converted(values: Any, archive: Archive, leader: Archive) -> Any:
    source, target = archive.quantity.units, leader.quantity.units
    if source == target:
        return values
    return units.convert(values, source, target, difference=archive.forecast_is_anomaly)


def _check_same_observations(observations: list[Any], notes: list[str]) -> None:
    first = observations[0]
    for other in observations[1:]:
        # Of data that stays on disk, a few dates are enough to show another source.
        dates = slice(None) if isinstance(first, np.ndarray) else slice(3)
        ours, theirs = np.asarray(first[dates]), np.asarray(other[dates])
        both = np.isfinite(ours) & np.isfinite(theirs)
        if differing := np.count_nonzero(~np.isclose(ours[both], theirs[both], 1e-4, 1e-3)):
            notes.append(
                f"The systems' files disagree on {count(differing, 'observation')} of "
                f"{both.sum():,}; all are verified against those of the first."
            )


def _attributed_warnings(archives: Mapping[str, Archive]) -> list[str]:
    """Each warning once, with the names of the systems that it concerns unless that is all."""
    about: dict[str, list[str]] = {}
    for name, archive in archives.items():
        for text in archive.warnings:
            about.setdefault(text, []).append(name)
    return [
        text if len(names) == len(archives) else Message(f"{listing(names)}: ", text)
        for text, names in about.items()
    ]
