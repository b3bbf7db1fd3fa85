"""What a page shows, described without a browser: for the dashboard, reports and downloads."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd
import xarray as xr

from fieldcast_dashboard.plots.frame import Extent, MapFrame

#: A height in pixels, or one that follows the window: from all that is left of it to a strip.
Height = int | Literal["full", "most", "half", "low"]
_TALLEST_ON_SLIDE = 340  # pixels at a desk
_ACTIONS = ("Click", "Scroll", "Play", "Hover", "Set ")


@dataclass(frozen=True)
class Source:
    """What must be said of the data wherever a figure of it goes."""

    title: str
    credit: str
    simulated: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """Blocks with the same key in successive views are updated in place.

    All text is plain text. The page is 12 `columns` wide.
    """

    key: str
    columns: int = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Note(Block):
    text: str
    tone: Literal["answer", "info", "warning", "error"] = "info"
    #: Buttons under the text: for each label, the query of the view that it opens.
    offers: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Card(Block):
    title: str
    #: One line on how to read it.
    caption: str = ""
    #: The colour of the method that it is about.
    colour: str = ""

    @property
    def hint(self) -> str:
        """The caption for a slide or for print: without the sentences that ask for an action."""
        sentences = re.split(r"(?<=\.) ", self.caption)
        return " ".join(one for one in sentences if not one.startswith(_ACTIONS))


@dataclass(frozen=True, eq=False, kw_only=True)
class Sketchpad:
    """Lets the visitor draw on a map, which then has the whole window."""

    #: The sketch as `sketch.js` takes it.
    state: Mapping[str, Any]
    #: Called with each gesture that it reports, on the server's own thread.
    hear: Callable[[Mapping[str, Any]], None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Figure(Card):
    #: Makes the HoloViews object. It is called under a lock, so it should only draw.
    draw: Callable[[], Any]
    #: Makes the table behind the figure, for download.
    data: Callable[[], pd.DataFrame]
    #: Makes the ensemble behind the figure, for download as NetCDF.
    dataset: Callable[[], xr.Dataset] | None = None
    columns: int = 6
    height: Height = "half"
    #: A `home`, the part to show, makes it a map: to scale, and zoomable. Maps with one `link`
    #: share their zoom, and one with a projection, its `frame`, reports clicks.
    frame: MapFrame | None = None
    home: Extent | None = None
    link: str = ""
    #: For a click at (x, y), the query of the view that it opens, if any. A map gives longitude
    #: and latitude, and a time axis milliseconds since 1970.
    opens: Callable[[float, float], str | None] | None = None
    sketchpad: Sketchpad | None = None

    @property
    def extent(self) -> Extent | None:
        """The part of a map to show; `None` for a chart."""
        return self.home or (self.frame.extent if self.frame else None)

    @property
    def type_on_slide(self) -> float:
        """Less than 1 if it asks for more height than a slide has, so that nothing overlaps."""
        return min(1.0, _TALLEST_ON_SLIDE / self.height) if isinstance(self.height, int) else 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Card):
    #: The text of each cell; a line break starts a second, quieter line.
    cells: pd.DataFrame
    #: The numbers behind it, for download.
    data: Callable[[], pd.DataFrame]
    bold: pd.DataFrame | None = None
    #: For each cell, a tint from −1 (worse) to 1 (better), and the query of the view it opens.
    tints: pd.DataFrame | None = None
    links: pd.DataFrame | None = None
    row_colours: Sequence[str] = ()
    #: What each column means, shown on hovering over its heading.
    hints: Sequence[str] = ()
    #: Sentences rather than numbers: they wrap, and their column needs no heading.
    prose: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Widgets(Block):
    """Live Panel objects among the figures. Reports and presentations leave them out."""

    #: Called once for each key, on the server's own thread.
    make: Callable[[], Any]
