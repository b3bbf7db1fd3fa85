"""Forecasts that are no ensemble: from a file's numbers to a statement's, and then to members."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.data.statement import FAMILIES, FROM_ZERO, PROBABILITY, QUANTILES, Statement
from fieldcast.data.units import kind_of
from fieldcast.distributions.stated import distribution_of
from fieldcast.io.options import Reading
from fieldcast.io.stack import Stack, seconds
from fieldcast.io.stated_names import CHANCE, groups_in
from fieldcast.support.arrays import Array, stream
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option, count

#: So many evenly spaced quantiles stand in where a method needs members.
STAND_INS = 25
_EVENT = re.compile(r"\s*(>=?|<=?)\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*")
_BOUND = re.compile(r"(?i)(?<![a-z])(lower|upper|low|high|lo|hi|lwr|upr)(?![a-z])")
_USUAL = {"shape": "gamma", "meanlog": "log-normal"}


def stated(stack: Stack, reading: Reading) -> Stack:
    """With the coordinates of a statement for members, if its members' names say that it is one."""
    reading = reading.of_file(stack.source)
    wanted, members = reading.options.distribution, stack.members
    if wanted not in (None, *FAMILIES, PROBABILITY, "members"):
        raise unknown("distribution", str(wanted), [*FAMILIES, PROBABILITY, "members"])
    if wanted == "members":
        reading.use("distribution")
        return stack
    if len(members) == 1 and (wanted == PROBABILITY or members[0].startswith(CHANCE)):
        return _probability(stack, reading)
    group = next((one for one in groups_in(members) if len(one.names) == len(members)), None)
    if group is None or len(members) == 1:
        fact = f"'{stack.source}' holds no pair such as NAME_mean and NAME_sd"
        reading.compare("distribution", fact, agrees=False)
        _note_bounds(stack, reading)
        return stack
    stack = stack.mapped(partial(np.take, indices=list(map(members.index, group.names)), axis=1))
    if group.labels[0].startswith("q"):
        return _quantiles(stack, group.labels, reading)
    return _parameters(stack, group.labels, reading)


def _note_bounds(stack: Stack, reading: Reading) -> None:
    if len(stack.members) <= 3 and len(bounds := list(filter(_BOUND.search, stack.members))) == 2:
        reading.warn(
            f"In '{stack.source}', '{bounds[0]}' and '{bounds[1]}' are read as members. If they "
            "bound an interval, name them by their levels, such as q10 and q90. If not, say ",
            Option("distribution", "members"),
            ".",
        )


def _as(stack: Stack, kind: str, names: tuple[str, ...], levels: tuple[float, ...] = ()) -> Stack:
    statement = Statement(kind, names, names, levels)
    return replace(stack, members=names, groups=(kind,) * len(names), statements=(statement,))


def _quantiles(stack: Stack, labels: tuple[str, ...], reading: Reading) -> Stack:
    if crossed := np.count_nonzero((np.diff(stack.sample(), axis=1) < 0).any(axis=1)):
        cases = count(crossed, "case")
        reading.warn(f"In '{stack.source}', quantiles cross in {cases}. They are put in order.")
    levels = tuple(round(float(label[1:]) / 100, 8) for label in labels)
    return _as(stack.mapped(_in_order), QUANTILES, labels, levels)


def _in_order(values: Array) -> Array:
    """A forecast that lacks one of its quantiles is missing."""
    return np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, np.sort(values, axis=1))


def _parameters(stack: Stack, labels: tuple[str, ...], reading: Reading) -> Stack:
    family, usual = reading.use("distribution"), _USUAL.get(labels[0])
    if family == PROBABILITY or (usual and family not in (None, usual)):
        cause = f" contradicts '{stack.source}', which holds a {labels[0]} and a {labels[1]}."
        raise FieldcastError(Option("distribution"), cause)
    if family is None and usual is None:
        reading.warn(
            f"The {labels[0]} and the {labels[1]} in '{stack.source}' are read as a normal "
            "distribution. Name another with ",
            Option("distribution"),
            ".",
        )
    family = family or usual or "normal"
    if family in FROM_ZERO and kind_of(stack.units) == "temperature":
        raise FieldcastError(f"A {family} distribution begins at zero, which no temperature does.")
    stack = stack.mapped(partial(_edges, family, labels, stack.source))
    stack.sample()  # refuses a negative spread at once
    return _as(stack, family, ("low", "high"))


def _edges(family: str, labels: tuple[str, ...], source: str, values: Array) -> Array:
    first, second = values[:, 0], values[:, 1]
    if labels[1] in ("logsd", "logvar"):
        second = np.exp(second if labels[1] == "logsd" else second / 2)
    if (second < 0).any():
        raise FieldcastError(
            f"'{source}' has a negative {labels[1]}, {np.nanmin(second):g}. If it is a logarithm, "
            "convert it; if it marks a gap, name it with ",
            Option("missing"),
            ".",
        )
    second = np.sqrt(second) if labels[1] == "variance" else second
    if labels[0] == "shape":
        scale = 1 / second if labels[1] == "rate" else second
        first, second = first * scale, np.sqrt(np.abs(first)) * scale
    elif family == "log-normal" and labels[0] != "mean":
        first = np.exp(first + second**2 / 2)
        second = first * np.sqrt(np.expm1(second**2))
    elif family == "logistic" and labels[1] not in ("scale", "logsd"):
        second = second * np.sqrt(3) / np.pi
    if family in ("gamma", "log-normal") and (first < 0).any():
        raise FieldcastError(f"'{source}' has a negative mean, which a {family} cannot have.")
    return np.stack([first - second, first + second], axis=1)


def _probability(stack: Stack, reading: Reading) -> Stack:
    reading.use("distribution")
    named = stack.members[0].removeprefix(CHANCE) if stack.members[0].startswith(CHANCE) else ""
    if (text := reading.use("event") or named) == "":
        text = ">0"
        cause = "The probabilities are taken to be of a value above 0. Name another event with "
        reading.warn(cause, Option("event"), ".")
    if (event := _EVENT.fullmatch(text)) is None:
        raise FieldcastError(f"Cannot read '{text}' as ", Option("event"), ". Write it like >0.2.")
    side, threshold = event[1], float(event[2])
    if side in (">=", "<"):  # all events are held as 'at most'
        threshold -= 1e-5 * max(1, abs(threshold))
    sample = stack.sample()
    is_percent = stack.units == "%" or np.nanmax(sample, initial=0) > 1.001
    if np.nanmin(sample, initial=0) < 0 or np.nanmax(sample, initial=0) > 100:
        raise FieldcastError(f"'{stack.source}' has values beyond 0 to 100, so no probabilities.")
    if is_percent:
        reading.warn(f"The probabilities in '{stack.source}' are read as percent.")
    change = partial(_around, threshold, side[0] == ">", 100 if is_percent else 1)
    # What is left are values about the threshold, in any unit that the user gave.
    units = "" if stack.units in ("%", "1") else stack.units
    return _as(replace(stack.mapped(change), units=units), PROBABILITY, ("event", "one", "chance"))


def _around(threshold: float, is_above: bool, whole: float, values: Array) -> Array:
    at_most = 1 - values / whole if is_above else values / whole
    return threshold + np.concatenate([0 * at_most, 1 + 0 * at_most, at_most], axis=1)


def require_as_stated(stack: Stack) -> None:
    """For a stack whose records are about to be added up or averaged."""
    if stack.statements:
        raise FieldcastError(
            f"'{stack.source}' holds {stack.statements[0]} for each time, and those cannot be "
            "added or averaged over time. Give observations over the same intervals."
        )


def with_stand_ins(archive: Archive, statements: tuple[Statement, ...]) -> Archive:
    """The archive with its coordinates beside its members, and stand-ins in their place."""
    if not statements:
        return archive
    forecast, names = archive.dataset["forecast"].data, archive.members
    groups, systems = archive.dataset["group"].values.tolist(), archive.member_systems
    by_first = {one.coordinates[0]: one for one in statements}
    beside = {n: forecast[:, names.index(n)] for one in statements for n in one.coordinates}
    parts: list[Any] = []
    members: list[tuple[str, str, str]] = []
    final = []
    for k, name in enumerate(names):
        if (statement := by_first.get(name)) is not None:
            own = forecast[:, list(map(names.index, statement.coordinates))]
            parts.append(_stand_ins(statement, own, archive.times, systems[k]))
            labels = tuple(f"{systems[k]} {n + 1}".strip() for n in range(parts[-1].shape[1]))
            members += [(label, groups[k], systems[k]) for label in labels]
            final.append(replace(statement, members=labels))
        elif name not in beside:
            parts.append(forecast[:, k : k + 1])
            members.append((name, groups[k], systems[k]))
    labels, own_groups, own_systems = zip(*members, strict=True)
    whole = Archive.from_arrays(
        np.concatenate(parts, axis=1),
        archive.dataset["observation"].data,
        times=archive.times,
        issued=archive.issued,
        sites=archive.sites,
        members=labels,
        groups=own_groups,
        systems=own_systems,
    )
    grid = archive.model_grid and with_stand_ins(archive.model_grid, statements)
    described = replace(archive, dataset=whole.dataset, model_grid=grid)
    return described.with_beside(archive.all_beside | beside, statements=tuple(final))


def _stand_ins(statement: Statement, values: Any, times: Array, system: str) -> Any:
    if statement.kind == PROBABILITY:
        return values[:, :1]  # only marks where there is a forecast; no method reads it
    make = partial(_shuffled_quantiles, statement, system)
    if isinstance(values, np.ndarray):
        return make(values, seconds(times)[:, None, None])
    import dask.array

    values = values.rechunk({1: -1, 2: -1})
    stamps = dask.array.from_array(seconds(times)[:, None, None], (values.chunks[0], 1, 1))
    chunks = values.chunks[0], (STAND_INS,), values.chunks[2]
    return dask.array.map_blocks(make, values, stamps, chunks=chunks, meta=np.empty((0, 0, 0)))


def _shuffled_quantiles(statement: Statement, system: str, values: Array, stamps: Array) -> Array:
    """In another order at each site, since the forecast says nothing of how sites hang together."""
    levels = (np.arange(STAND_INS)[:, None] + 0.5) / STAND_INS
    members = np.empty((len(values), STAND_INS, values.shape[2]))
    for date, stamp in enumerate(stamps.ravel().tolist()):
        quantiles = distribution_of(statement, list(values[date])).quantile(levels)
        members[date] = stream(0, "stand-ins", system, stamp).permuted(quantiles, axis=0)
    return members
