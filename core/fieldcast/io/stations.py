"""Who a station is: its name and position, never its place in a file."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.geo.distance import great_circle, nearest, wrap_longitude
from fieldcast.geo.sites import Sites, make_sites
from fieldcast.io.options import Reading
from fieldcast.support.arrays import Array
from fieldcast.support.messages import listing

#: Report types of buoys and ships.
SEA_REPORTS = ("BF", "SS")
_SEA_MARKS = (*SEA_REPORTS, "BUOY", "SHIP", "OCEAN", "SEA", "TRUE", "YES", "1", "1.0")
#: What a place is called that has neither a name nor a position.
NO_NAME = "Site"
_DECIMALS = 4  # about ten metres; coarser than single precision
_SAME_PLACE_KM = 0.1
#: A station whose positions differ by more than the first has moved, and by the second is another.
_MOVED_KM, _ELSEWHERE_KM = 1, 5


def identify(
    names: Array | None,
    lon: Array,
    lat: Array,
    *,
    elevation: Array | float = np.nan,
    ocean: Array | bool = False,
    occasions: Callable[[], Array] | None = None,
) -> tuple[Sites, Array]:
    """The distinct sites among rows, sorted by name, and each row's site.

    A station is its name, and lies where most of its rows put it. A name is one site for each of
    its positions only if they are far apart, as a ship's are, or occur on one of the `occasions`.
    Without names, sites are called after their positions.
    """
    rows = pd.DataFrame({"lon": wrap_longitude(lon), "lat": lat, "elevation": elevation})
    rows = rows.assign(ocean=ocean, name="" if names is None else names)
    position = rows[["lat", "lon"]]
    first = position.groupby(rows["name"]).transform("first")
    # Rounding alone would split a station whose position was stored in two precisions.
    position = position.mask((position - first).abs() < 10**-_DECIMALS, first).round(_DECIMALS)
    keys = [rows["name"], position["lat"], position["lon"]]
    grouped = rows.groupby([key.rename(None) for key in keys], dropna=False)
    table, site = grouped.first().reset_index(drop=True), grouped.ngroup().to_numpy()
    if occasions and table["name"][table["name"] != ""].duplicated().any():
        kept, site = np.unique(
            _usual_positions(table, site, occasions())[site], return_inverse=True
        )
        table = table.iloc[kept]
    name = table["name"].to_numpy(object)
    unnamed, moving = name == "", table["name"].duplicated(keep=False).to_numpy()
    place = np.full(len(table), "", object)
    by_position = table[["lon", "lat"]].to_numpy()[unnamed | moving]
    place[unnamed | moving] = [_position_label(*position) for position in by_position]
    sites = make_sites(
        table["lon"],
        table["lat"],
        ids=np.where(unnamed, place, np.where(moving, name + " (" + place + ")", name)),
        names=np.where(unnamed, place, name),
        elevation=table["elevation"].to_numpy(),
        ocean=table["ocean"].to_numpy(),
    )
    return sites, site


def _usual_positions(table: pd.DataFrame, site: Array, occasions: Array) -> Array:
    """For each position of a name, the one that stands for it."""
    name, lon, lat = (table[column].to_numpy() for column in ("name", "lon", "lat"))
    usual = pd.Series(np.bincount(site)).groupby(name).transform("idxmax").to_numpy()
    seen = pd.DataFrame({"site": site, "usual": usual[site], "when": occasions}).drop_duplicates()
    at_once = seen["usual"][seen.duplicated(["usual", "when"])]
    far = usual[~(great_circle(lon, lat, lon[usual], lat[usual]) <= _ELSEWHERE_KM)]
    return np.where(np.isin(usual, [*at_once, *far]) | (name == ""), np.arange(len(name)), usual)


def tell_moves(sites: Sites, site: Array, lon: Array, lat: Array, reading: Reading) -> None:
    """A note on the sites that some rows put elsewhere."""
    km = great_circle(lon, lat, sites.lon[site], sites.lat[site])
    moved = pd.Series(km[km > _MOVED_KM]).groupby(sites.name[site[km > _MOVED_KM]]).max()
    if len(moved):
        which = listing((f"{name} by {far:.1f} km" for name, far in moved.items()), 5)
        reading.warn(f"Stations that moved keep their record, at one position: {which}.")


def listed(names: Array | None, lon: Array, lat: Array, **ground: Any) -> Sites:
    """As `identify`, but one site for each entry of a list, in order, even if entries repeat."""
    distinct, position = identify(names, lon, lat, **ground)
    sites = distinct.take(position)
    copy = pd.Series(position).groupby(position).cumcount().to_numpy()
    if not copy.any():
        return sites
    return replace(sites, id=np.where(copy > 0, sites.id + " #" + (copy + 1).astype(str), sites.id))


def at_sea(marks: Array) -> Array:
    """Whether each flag or report type marks a site at sea."""
    texts = pd.Series(marks).astype(str).str.strip().str.upper()
    return texts.isin(_SEA_MARKS).to_numpy()


def is_height(metres: Array) -> Array:
    """False for the fill values among elevations; the Dead Sea lies at −430 m."""
    return (metres > -500) & (metres < 30_000) & (metres != 9999)


def _position_label(lon: float, lat: float) -> str:
    if np.isnan(lon + lat):
        return NO_NAME
    north, east = (abs(np.round(degrees, _DECIMALS)) for degrees in (lat, lon))
    return f"{north:.7g}°{'S' if lat < 0 else 'N'} {east:.7g}°{'W' if lon < 0 else 'E'}"


def is_located(sites: Sites) -> Array:
    return np.isfinite(sites.lon) & np.isfinite(sites.lat) & sites.located


def is_unnamed(sites: Sites) -> bool:
    by_position = (np.char.find(sites.name, "°") >= 0) | (sites.name == NO_NAME)
    return sites.grid is not None or bool(by_position.all())


def _keys(sites: Sites) -> pd.Series:
    # Spreadsheets drop leading zeros, so 01001 and 1001 are one station.
    return pd.Series(sites.name).str.casefold().str.replace(r"^0+(?=\d+$)", "", regex=True)


def match(sites: Sites, others: Sites) -> Array:
    """For each site, the position of the same station among `others`, or −1.

    Stations match by name; where a name has several positions, or there are no names, by position.
    """
    found = sites.positions_in(others)
    if (found >= 0).all():
        return found
    if is_unnamed(sites) or is_unnamed(others):
        if len(sites) == len(others) == 1 and not (is_located(sites) & is_located(others)).all():
            return np.zeros(1, int)
        here, there = np.flatnonzero(is_located(sites)), np.flatnonzero(is_located(others))
        if len(here) and len(there):
            km, closest = nearest(sites.points[here], others.points[there])
            found[here] = np.where(km[:, 0] < _SAME_PLACE_KM, there[closest[:, 0]], -1)
        return found
    pairs = pd.merge(
        _keys(sites)[found < 0].rename("key").rename_axis("here").reset_index(),
        _keys(others).rename("key").rename_axis("there").reset_index(),
    )
    pairs = pairs[~pairs["there"].isin(found)]
    here, there = pairs["here"].to_numpy(), pairs["there"].to_numpy()
    km = great_circle(sites.lon[here], sites.lat[here], others.lon[there], others.lat[there])
    same = ~pairs["key"].duplicated(keep=False).to_numpy() | (km < _ELSEWHERE_KM)
    nearest_last = np.argsort(-km[same])
    found[here[same][nearest_last]] = there[same][nearest_last]
    return found


def at_each_position(sites: Sites, others: Sites) -> tuple[Array, Sites]:
    """A station without a position, once for each that `others` have for it; and which it was."""
    if is_located(sites).all():
        return np.arange(len(sites)), sites
    ours = _keys(sites).where(~is_located(sites)).reset_index(name="key")
    theirs = _keys(others).reset_index(name="key").rename(columns={"index": "there"})
    pairs = ours.merge(theirs[theirs["key"].duplicated(keep=False)], how="left")
    here, there = pairs["index"].to_numpy(), pairs["there"].fillna(-1).to_numpy(int)
    if len(here) == len(sites):
        return here, sites
    order = np.argsort(there >= 0, kind="stable")
    return here[order], sites.take(here[there < 0]).joined(others.take(there[there >= 0]))


def completed(sites: Sites, others: Sites) -> Sites:
    """The sites, with unknown positions and heights taken from the same stations in `others`."""
    found = match(sites, others)

    def filled(own: Array, theirs: Array) -> Array:
        return np.where(np.isnan(own) & (found >= 0), theirs[found], own)

    return replace(
        sites,
        lon=filled(sites.lon, others.lon),
        lat=filled(sites.lat, others.lat),
        elevation=filled(sites.elevation, others.elevation),
        ocean=sites.ocean | (others.ocean[found] & (found >= 0)),
    )
