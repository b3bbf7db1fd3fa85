"""`fieldcast verify`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option
from fieldcast_dashboard.cli.console import (
    AsJson,
    Scheduler,
    Seed,
    print_json,
    progress_bar,
    warn,
)
from fieldcast_dashboard.cli.data_options import DataRequest

if TYPE_CHECKING:
    from fieldcast.backtesting import Results
    from fieldcast.backtesting.grouped import GroupedResults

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
Threshold = Annotated[
    float | None, typer.Option(help="For the Brier score and the shares, in the data's units.")
]


def verify(
    data: DataRequest,
    methods: Methods = None,
    leads: Leads = None,
    by: Annotated[
        Literal["surface", "height"] | None,
        typer.Option(help="Verify land and ocean apart, or each band of height."),
    ] = None,
    start: Start = None,
    end: End = None,
    members: Annotated[
        int | None,
        typer.Option(
            help="Fields drawn per date: the raw ensemble's size, or 500 for a composite."
        ),
    ] = None,
    seed: Seed = 0,
    area: AreaName = None,
    statistic: Annotated[
        str | None,
        typer.Option(
            help="Verify a composite: min, max, mean, share-above or share-below. With "
            "--area it is a preset's own, or else the mean; 'none' verifies the area's "
            "sites one by one."
        ),
    ] = None,
    threshold: Threshold = None,
    interval: Annotated[
        float, typer.Option(help="The level of the central prediction interval.")
    ] = 0.8,
    area_weights: Annotated[
        bool, typer.Option("--area-weights", help="Weigh grid cells by area.")
    ] = False,
    scheduler: Scheduler = None,
    cache: Annotated[bool, typer.Option(help="Keep each date's result on disk.")] = True,
    as_json: AsJson = False,
) -> None:
    """Score methods on every date that has a full training window."""
    from fieldcast.backtesting import backtest
    from fieldcast.backtesting.fairness import handicap
    from fieldcast.backtesting.grouped import GroupedResults
    from fieldcast.backtesting.leads import chosen_leads
    from fieldcast.backtesting.terrain import break_down
    from fieldcast.methods import methods as methods_named
    from fieldcast.methods import suggested_methods
    from fieldcast_dashboard.cli.score_tables import print_groups, print_results

    chosen = None if methods is None else methods_named(methods)
    if leads is not None and by is not None:
        raise FieldcastError("Split the scores either by --leads or with --by, not both.")
    with progress_bar("Verifying"):
        collection = data.open()
        if leads is not None and data.options.lead is not None and len(collection.leads) > 1:
            raise FieldcastError("--lead picks one lead and --leads several. Give one of the two.")
        archive = collection.archive(None if leads is None else chosen_leads(collection, leads)[0])
        warn(text for text in archive.warnings if leads is None or not _picks_a_lead(text))
        shape = None
        if area is not None:
            from fieldcast.composites.lookup import find_area

            shape = find_area(area, archive)
            warn(shape.notes)
            statistic = statistic or shape.statistic or "mean"
            threshold = shape.threshold if threshold is None else threshold
        options: dict[str, Any] = {
            "start": start,
            "end": end,
            "members": members,
            "seed": seed,
            "area": shape,
            "statistic": None if statistic == "none" else statistic,
            "threshold": threshold,
            "level": interval,
            "area_weights": area_weights,
            "scheduler": scheduler,
            "cache": cache,
        }
        chosen = chosen or suggested_methods(archive)
        results: Results | GroupedResults
        if leads is not None:
            results = backtest(collection, chosen, leads=leads, **options)
        elif by is not None:
            results = break_down(archive, chosen, by, **options)
        else:
            results = backtest(archive, chosen, **options)
    warn(dict.fromkeys(_notes(results)))
    if unfair := handicap(archive, chosen):
        remedies = ",".join(one.id for one in unfair.remedies)
        warn([f"{unfair.text} Add {remedies} to --methods." if remedies else unfair.text])
    if as_json:
        print_json(results.to_dict())
    elif isinstance(results, GroupedResults):
        print_groups(results, shape.name if shape else "")
    else:
        print_results(results, shape.name if shape else "")


def _picks_a_lead(text: str) -> bool:
    return Option("lead") in Message(text).options


def _notes(results: "Results | GroupedResults") -> Iterator[str]:
    if isinstance(results, Mapping):
        yield from (Message(f"{group}: ", why) for group, why in results.omissions.items())
        for own in results.values():
            yield from _notes(own)
        return
    for method in results.methods:
        yield from results.notices(method)
    for failure in results.failures:
        cause = f"{failure.date} is left out, because {failure.method} failed: "
        yield Message(cause, failure.reason)
