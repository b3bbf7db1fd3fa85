"""Map blocks, as the pages that show the selected archive need them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from fieldcast.areas import Area
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast_dashboard.blocks import Block, Figure, Height, Note
from fieldcast_dashboard.plots.frame import Extent, MapFrame
from fieldcast_dashboard.plots.maps import field_map, site_table
from fieldcast_dashboard.plots.style import Scale
from fieldcast_dashboard.selection import Selection


def home_of(area: Area | None, frame: MapFrame) -> Extent:
    """The part of the map to show: around an area, or everything."""
    if area is None:
        return frame.extent
    lon, lat = area.outline()
    return frame.extent_of(lon[np.isfinite(lon)], lat[np.isfinite(lat)])


def no_map() -> Note:
    """What stands in a map's place where the data's one site has no position."""
    text = (
        "There is no map, since this data is for one place and does not say where that is. "
        "To see it on a map, give its position on the Data page."
    )
    return Note(key="no-map", text=text)


def without_unplaced_maps(selection: Selection | None, blocks: Sequence[Block]) -> Sequence[Block]:
    """The blocks, with one note in place of their maps if the data has no position."""
    if selection is None or selection.archive.sites.located:
        return blocks
    kept = [block for block in blocks if not (isinstance(block, Figure) and block.frame)]
    return blocks if len(kept) == len(blocks) else [no_map(), *kept]


def map_block(
    selection: Selection,
    sites: Sites,
    values: Array,
    scale: Scale,
    *,
    key: str,
    title: str,
    caption: str,
    colour: str = "",
    columns: int = 6,
    height: Height = "full",
    observed: Array | None = None,
    marked: tuple[float, float] | None = None,
) -> Figure:
    """A map of one value per site. The maps of a page share their zoom."""
    frame = MapFrame.of(selection.archive)
    outline = selection.area.outline() if selection.area else None
    return Figure(
        key=key,
        title=title,
        caption=caption,
        colour=colour,
        columns=columns,
        height=height,
        draw=partial(
            field_map,
            frame,
            sites,
            values,
            scale,
            observed=observed,
            outline=outline,
            marked=marked,
            dots=min(1.0, np.sqrt(columns / 6)),
        ),
        data=lambda: site_table(sites, **{scale.label: values}),
        frame=frame,
        home=home_of(selection.area, frame),
        link="maps",
    )


def sites_of(selection: Selection, table: pd.DataFrame) -> Sites:
    """The sites that index a table such as `Results.by_site`."""
    sites = selection.archive.sites
    return sites.take(pd.Index(sites.id).get_indexer(table.index))
