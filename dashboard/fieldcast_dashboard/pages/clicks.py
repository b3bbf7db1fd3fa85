"""From a click on a figure to the date or the site that is meant, and on to its cases."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldcast.geo.distance import nearest, unit_vectors
from fieldcast.geo.sites import Sites
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast_dashboard.blocks import Block, Figure
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.selection import Selection


def date_at(times: Array, x: float) -> np.datetime64:
    """The time nearest a click. An axis counts milliseconds, or places once gaps are closed."""
    times = times.astype("datetime64[s]")
    if abs(x) <= 2 * len(times):
        return times[int(np.clip(round(x), 0, len(times) - 1))]
    return times[np.abs(times.astype(float) - x / 1000).argmin()]


def site_at(sites: Sites, lon: float, lat: float) -> str | None:
    """The id of the site nearest a click; `None` off the globe."""
    if not np.isfinite(lon + lat):
        return None
    return str(sites.id[nearest(unit_vectors([lon], [lat]), sites.points)[1][0, 0]])


def case_link(
    page: Page, selection: Selection, date: str, *, method: Method | None = None, site: str = ""
) -> str:
    """The query of a date's mean forecasts beside what happened, or of one site's distribution."""
    own = {"view": "mean", "right": method.id if method else "", "site": site}
    if site:
        own["left"] = "observed"
    elif len(selection.archive.sites) > 1:
        own["third"] = "1"
    return page.link(page="", date=date, own=own)


def leading_to_sites(
    page: Page, maps: Sequence[Figure], sites: Sites, method: Method
) -> list[Block]:
    """Maps of these sites, on which a click opens a site's cases."""

    def opens(lon: float, lat: float) -> str | None:
        site = site_at(sites, lon, lat)
        return site and page.link(page="cases", own={"method": method.id, "site": site})

    hint = "Click a site for its cases."
    return [replace(one, opens=opens, caption=f"{one.caption} {hint}") for one in maps]
