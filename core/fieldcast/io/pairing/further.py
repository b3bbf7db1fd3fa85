"""Further variables of the forecasts, brought to an archive's dates and sites as predictors."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fieldcast.data.archive import Archive
from fieldcast.geo.sites import Sites
from fieldcast.io import names
from fieldcast.io.options import Reading, ReadOptions
from fieldcast.io.pairing import timing, variables
from fieldcast.io.pairing.placing import place, with_position
from fieldcast.io.stack import Offer, Stack, picked, seconds
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option

_AT_ONCE = 2_000_000


def predictor_stacks(
    offers: list[Offer], others: list[Offer], reading: Reading
) -> dict[str, Stack]:
    """Each predictor's mean over its members. What is said of the variable does not hold for it."""
    kept = ("lead", "valid_time", "position", "missing")
    options = ReadOptions(distribution="members", **{k: getattr(reading.options, k) for k in kept})
    quiet, stacks = Reading(options, reading.untrusted), {}
    for name in reading.options.predictor_names:
        own = [o for o in offers if name.casefold() in _spellings(o)]
        if not own:
            known = dict.fromkeys(o.variable for o in (*offers, *others) if o.variable)
            raise unknown("predictor", name, known)
        if len({offer.level for offer in own}) > 1:
            raise FieldcastError(f"The predictor '{name}' has several levels. Give it at one.")
        stack = variables.read_variable([own], quiet, observed=False)[0]
        stack = replace(stack.mapped(_mean), members=("",), groups=None, systems=None)
        stacks[name] = timing.dated(with_position(stack, quiet), quiet)
    return stacks


def _spellings(offer: Offer) -> tuple[str, str]:
    return offer.variable.casefold(), names.split_units(offer.variable)[0].casefold()


def _mean(values: Array) -> Array:
    return finite_mean(values, axis=1)[:, None]


def with_predictors(
    archive: Archive,
    stacks: dict[str, Stack],
    forecast: Stack,
    observations: Stack | None,
    lists: list[Sites],
) -> Archive:
    """`forecast` has a record for each of the archive's dates. A predictor is of the same run."""
    if not stacks:
        return archive
    values = {}
    for name, stack in stacks.items():
        # A file stamps an interval at either end, and its other variables with it.
        stamps = archive.times, forecast.valid, forecast.starts
        rows = max(map(partial(_rows, stack, forecast), stamps), key=lambda own: (own >= 0).sum())
        if (rows < 0).all():
            cause = f"'{name}' is for none of the forecasts' runs and times. Leave it out of "
            raise FieldcastError(cause, Option("predictors"), ".")
        placed = place(stack.take(rows), observations, lists, Reading())
        where = pd.Index(placed.sites.id).get_indexer(archive.sites.id)
        pieces = np.array_split(np.arange(len(rows)), len(rows) * stack.record_size // _AT_ONCE + 1)
        own = [picked(where, placed.forecast.read(piece))[:, 0] for piece in pieces if len(piece)]
        values[name] = np.concatenate(own)
    return archive.with_beside(archive.all_beside | values, predictors=tuple(values))


def _rows(stack: Stack, forecast: Stack, stamps: Array) -> Array:
    by_run = stack.has_runs and forecast.has_runs
    own = stack.records if by_run else pd.Index(seconds(stack.valid))
    wanted = replace(forecast, valid=stamps).records if by_run else pd.Index(seconds(stamps))
    first = np.flatnonzero(~own.duplicated())
    found = own[first].get_indexer(wanted)
    return np.where(found >= 0, first[found], -1)
