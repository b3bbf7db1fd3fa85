"""Verify each lead of a collection on its own, holding one at a time if they are large."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.results import Results
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection, NoForecast
from fieldcast.data.systems import system_named
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.support.progress import report, share_of_progress

Verify = Callable[[Archive, tuple[Method, ...]], Results]


def chosen_leads(collection: Collection, leads: str | Sequence[str] | None) -> list[str]:
    """The leads that a list, or text such as '24h,72h' or 'all', stands for."""
    if isinstance(leads, str):
        leads = None if leads.strip().lower() == "all" else leads.split(",")
    chosen = [lead.strip() for lead in (collection.leads if leads is None else leads)]
    if not all(chosen) or not chosen:
        raise FieldcastError(
            "There is no lead to verify. If the data states none, give it with ",
            Option("lead"),
            ".",
        )
    return list(dict.fromkeys(chosen))


def verify_leads(
    collection: Collection,
    methods: tuple[Method, ...],
    leads: str | Sequence[str] | None,
    verify: Verify,
    on_update: Callable[[GroupedResults], None] | None,
) -> GroupedResults:
    wanted = chosen_leads(collection, leads)
    done: dict[str, Results] = {}
    omissions: dict[str, str] = {}
    keeps = False
    for number, lead in enumerate(wanted):
        report(number / len(wanted), f"Reading lead {lead}")
        try:
            archive = collection.archive(lead) if keeps else collection.visit(lead)
        except NoForecast as error:
            omissions[lead] = error.message
            continue
        keeps = collection.fits_in_memory(archive)
        label = archive.lead
        obstacles = {one: _obstacle(one, archive, collection) for one in methods}
        if reasons := [reason for reason in obstacles.values() if reason]:
            omissions[label] = " ".join(dict.fromkeys(reasons))
        if usable := tuple(one for one in methods if not obstacles[one]):
            try:
                with share_of_progress(number, len(wanted), f"Lead {label}"):
                    done[label] = verify(archive, usable)
            except FieldcastError as error:
                omissions[label] = error.message
        if label in done and not keeps:
            plan = replace(done[label].plan, archive=collection.unloaded(archive))
            done[label] = replace(done[label], plan=plan)
        del archive  # before the next one is read
        if on_update and done and number + 1 < len(wanted):
            on_update(GroupedResults("lead", methods, dict(done), dict(omissions)))
    if not done:
        raise FieldcastError(next(iter(omissions.values())))
    return GroupedResults("lead", methods, done, omissions)


def _obstacle(method: Method, archive: Archive, collection: Collection) -> str | None:
    if method.system.casefold() in ("", *map(str.casefold, archive.systems)):
        return method.obstacle(archive)
    return f"{system_named(method.system, collection.systems)} has no forecast at this lead."


def counts_by_lead(results: Results) -> Array:
    """For a stitched range of leads, how many of the verified times each lead has."""
    archive = results.plan.archive
    issued = archive.issued[np.searchsorted(archive.times, results.times)]
    return np.unique(results.times - issued, return_counts=True)[1]
