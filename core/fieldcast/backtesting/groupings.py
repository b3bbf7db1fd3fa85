"""How a question is split into groups: by lead, zone, land and ocean, height or scale."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from fieldcast.backtesting.plan import chosen_sites
from fieldcast.backtesting.tile_plan import TILE_STATISTICS
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection, NoForecast
from fieldcast.data.systems import system_named
from fieldcast.distributions.stated import NO_VALUES
from fieldcast.geo.sites import Sites
from fieldcast.geo.tiles import Tiling, tilings
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option
from fieldcast.support.progress import report

#: Gives the questions of groups on one archive, by label, and notes what it has to leave out.
Pass = Callable[[dict[str, FieldcastError]], dict[str, Question]]

ONE_SITE = "1 site"
_FEWEST_FOR_TILES = 4
_ROUND_HEIGHTS = np.array([10, 20, 50, 100, 200, 300, 500, 750, 1000, 1500, 2000, 3000, 4000])


def passes(question: Question) -> dict[str, Pass]:
    """One pass through the dates for each archive, so that one is held at a time."""
    if question.leads is not None:
        leads = chosen_leads(question.data, question.leads)
        return {f"Lead {lead}": partial(_at_lead, question, lead) for lead in leads}
    groups = {"": question}
    if question.zones:
        groups = {zone.name: replace(question, zones=(), area=zone) for zone in question.zones}
    elif question.by == "scale":
        groups = _scales(question)
    elif question.by is not None:
        if question.by not in _OF_SITES:
            raise unknown("grouping", question.by, [*_OF_SITES, "scale"])
        inside = chosen_sites(question, question.archive)
        groups = {
            label: replace(question, by=None, sites=tuple(inside[held].tolist()))
            for label, held in _OF_SITES[question.by](question.archive.sites.take(inside)).items()
        }
    return {"": lambda _omissions: groups}


def can_split(sites: Sites, by: str) -> bool:
    """Whether a grouping makes two groups or more of these sites."""
    try:
        return len(_OF_SITES[by](sites)) > 1
    except FieldcastError:
        return False


def chosen_leads(collection: Collection, leads: str) -> list[str]:
    """The leads that text such as '24h,72h' or 'all' stands for."""
    named = collection.leads if leads.strip().lower() == "all" else leads.split(",")
    chosen = [lead.strip() for lead in named]
    if not all(chosen) or not chosen:
        raise FieldcastError(
            "There is no lead to verify. If the data states none, give it with ",
            Option("lead"),
            ".",
        )
    return list(dict.fromkeys(chosen))


def _at_lead(
    question: Question, lead: str, omissions: dict[str, FieldcastError]
) -> dict[str, Question]:
    report(0, "Reading")
    try:
        archive = question.data.visit(lead)
    except NoForecast as error:
        omissions[lead] = error
        return {}
    if question.data.fits_in_memory(archive):
        question.data.keep(lead, archive)
    obstacles = {one: _obstacle(one, archive, question.data) for one in question.methods}
    if reasons := [reason for reason in obstacles.values() if reason]:
        omissions[archive.lead] = FieldcastError(" ".join(dict.fromkeys(reasons)))
    usable = tuple(one for one in question.methods if not obstacles[one])
    own = replace(question, data=Collection.of(archive), methods=usable, lead=None, leads=None)
    return {archive.lead: own} if usable else {}


def _obstacle(method: Method, archive: Archive, collection: Collection) -> str | None:
    if method.system.casefold() in ("", *map(str.casefold, archive.systems)):
        return method.obstacle(archive)
    return f"{system_named(method.system, collection.systems)} has no forecast at this lead."


def scale_tilings(question: Question) -> dict[str, Tiling]:
    """By label. They follow from the sites of the best-observed date, whichever are verified."""
    archive = question.archive
    sites = usual_sites(archive, chosen_sites(question, archive))
    if not sites.located:
        raise FieldcastError(
            "Verification by scale needs several sites and their positions, but this data is for "
            "one place and does not say where that is."
        )
    if len(sites) < _FEWEST_FOR_TILES:
        raise FieldcastError(
            f"Verification by scale needs {_FEWEST_FOR_TILES} sites or more, but "
            f"{question.area.name if question.area else archive.title} has {len(sites)}."
        )
    if not (found := tilings(sites)):
        raise FieldcastError("All these sites have the same position, so they make no tiles.")
    return {tiling.label: tiling for tiling in found}


def usual_sites(archive: Archive, chosen: Array) -> Sites:
    """Those of the chosen that reported on the best-observed date. A ship is many sites."""
    reported = np.isfinite(archive.read(int(archive.pair_counts.argmax()))[1][chosen])
    return archive.sites.take(chosen[reported] if reported.sum() >= _FEWEST_FOR_TILES else chosen)


def _scales(question: Question) -> dict[str, Question]:
    statistic = question.statistic or "mean"
    if statistic not in TILE_STATISTICS:
        raise unknown("statistic over a tile", statistic, TILE_STATISTICS)
    if any(one.states_probability(question.archive) for one in question.methods):
        raise FieldcastError(NO_VALUES)
    tiled = {
        label: replace(question, by=None, statistic=statistic, tiling=tiling)
        for label, tiling in scale_tilings(question).items()
    }
    return {ONE_SITE: replace(question, by=None, statistic=None)} | tiled


def _surfaces(sites: Sites) -> dict[str, Array]:
    if sites.ocean.all() or not sites.ocean.any():
        surface = "at sea" if sites.ocean.all() else "on land, or not marked as being at sea"
        raise FieldcastError(f"All these sites are {surface}, so there is nothing to set apart.")
    return {"Land": ~sites.ocean, "Ocean": sites.ocean}


def _height_bands(sites: Sites) -> dict[str, Array]:
    height = np.where(sites.ocean, np.nan, sites.elevation)
    if np.isnan(height).all():
        raise FieldcastError("No site on land has a known height. Add a column of elevations.")
    quartiles = np.nanquantile(height, [0.25, 0.5, 0.75])
    limits = np.unique(_ROUND_HEIGHTS[np.abs(quartiles[:, None] - _ROUND_HEIGHTS).argmin(axis=1)])
    bands = {f"Below {limits[0]:,} m": height < limits[0]}
    for low, high in pairwise(limits):
        bands[f"{low:,} to {high:,} m"] = (low <= height) & (height < high)
    bands[f"{limits[-1]:,} m and above"] = height >= limits[-1]
    bands["Unknown height"] = np.isnan(sites.elevation) & ~sites.ocean
    return {label: held for label, held in bands.items() if held.any()}


_OF_SITES = {"surface": _surfaces, "height": _height_bands}
