"""The flags that say what is asked: which methods, dates, area and part of the run."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option
from fieldcast_dashboard.cli.console import warn

if TYPE_CHECKING:
    from fieldcast.areas import Area
    from fieldcast.data.archive import Archive

Methods = Annotated[
    str | None,
    typer.Option(
        help="Such as raw@ECMWF,bma,emos-plus:schaake; see `fieldcast methods`.", metavar="A,B"
    ),
]
Leads = Annotated[
    str | None,
    typer.Option(
        help="Verify each of these leads on its own: all, or such as 24h,72h.", metavar="A,B"
    ),
]
Start = Annotated[str | None, typer.Option("--from", help="The first valid date.", metavar="DATE")]
End = Annotated[str | None, typer.Option("--to", help="The last valid date.", metavar="DATE")]
AreaName = Annotated[
    str | None,
    typer.Option(help="Only the sites in this preset, saved shape or file.", metavar="FILE|NAME"),
]
Statistic = Annotated[
    str | None,
    typer.Option(
        help="A composite over the sites: min, max, mean, share-above or share-below. With --area "
        "it is a preset's own, or else the mean; 'none' takes the area's sites one by one."
    ),
]
_WHEN = "Composites over time"
Over = Annotated[
    str | None,
    typer.Option(
        help="A composite over these leads of each run.", metavar="24h..72h", rich_help_panel=_WHEN
    ),
]
TimeStatistic = Annotated[
    Literal["sum", "min", "max", "mean"] | None,
    typer.Option(
        help="What to take over them, after --statistic over the sites.", rich_help_panel=_WHEN
    ),
]
Depart = Annotated[
    str | None,
    typer.Option(
        help="A journey along the route --area, from this lead.",
        metavar="LEAD",
        rich_help_panel=_WHEN,
    ),
]
Speed = Annotated[
    float | None, typer.Option(help="The journey's speed.", metavar="KMH", rich_help_panel=_WHEN)
]
Threshold = Annotated[
    float | None, typer.Option(help="For the Brier score and the shares, in the data's units.")
]


def when_options(
    over: str | None,
    time_statistic: str | None,
    depart: str | None,
    speed: float | None,
    statistic: str | None,
) -> dict[str, Any]:
    """The keywords of a composite over time; none if it is about one time."""
    given = {"over": over, "time_statistic": time_statistic, "depart": depart, "speed": speed}
    options = {name: value for name, value in given.items() if value is not None}
    if options and statistic == "none":
        raise FieldcastError("A composite over time needs a --statistic over the sites too.")
    return options


def area_question(
    archive: "Archive", area: str | None, statistic: str | None, threshold: float | None
) -> tuple["Area | None", str | None, float | None]:
    """The area, with its own statistic and threshold where none was given."""
    shape = None
    if area is not None:
        from fieldcast.composites.lookup import find_area

        shape = find_area(area, archive)
        warn(shape.notes)
        statistic = statistic or shape.statistic or "mean"
        threshold = shape.threshold if threshold is None else threshold
    return shape, None if statistic == "none" else statistic, threshold


def warn_about(archive: "Archive", *, several_leads: bool) -> None:
    """An archive's warnings, but not that one of its leads was picked if all are used."""
    warn(
        text
        for text in archive.warnings
        if not (
            several_leads and len(archive.leads) > 1 and Option("lead") in Message(text).options
        )
    )
