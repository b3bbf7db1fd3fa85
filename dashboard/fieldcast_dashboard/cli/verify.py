"""`fieldcast verify`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.cli.console import (
    AsJson,
    Scheduler,
    Seed,
    print_json,
    progress_bar,
    warn,
)
from fieldcast_dashboard.cli.data_options import DataRequest
from fieldcast_dashboard.cli.questions import (
    AreaName,
    Depart,
    End,
    Leads,
    Methods,
    Over,
    Speed,
    Start,
    Statistic,
    Threshold,
    TimeStatistic,
    area_question,
    warn_about,
    when_options,
)

if TYPE_CHECKING:
    from fieldcast.backtesting import Results
    from fieldcast.backtesting.grouped import GroupedResults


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
    statistic: Statistic = None,
    over: Over = None,
    time_statistic: TimeStatistic = None,
    depart: Depart = None,
    speed: Speed = None,
    threshold: Threshold = None,
    interval: Annotated[
        float, typer.Option(help="The level of the central prediction interval.")
    ] = 0.8,
    area_weights: Annotated[
        bool, typer.Option("--area-weights", help="Weigh grid cells by area.")
    ] = False,
    test: Annotated[
        Literal["cosine", "permutation"],
        typer.Option(
            help="The test of significance. The paper's permutation test ignores persistence."
        ),
    ] = "cosine",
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
    when = when_options(over, time_statistic, depart, speed, statistic)
    if sum(map(bool, (leads, by, when))) > 1:
        raise FieldcastError("Give only one of --leads, --by, and a span or journey.")
    with progress_bar("Verifying"):
        collection = data.open()
        if (leads or when) and data.options.lead is not None and len(collection.leads) > 1:
            raise FieldcastError("--lead picks one lead, but several are asked for. Leave it out.")
        archive = collection.archive(None if leads is None else chosen_leads(collection, leads)[0])
        warn_about(archive, several_leads=bool(leads or when))
        shape, statistic, threshold = area_question(archive, area, statistic, threshold)
        options: dict[str, Any] = {
            "start": start,
            "end": end,
            "members": members,
            "seed": seed,
            "area": shape,
            "statistic": statistic,
            "threshold": threshold,
            "level": interval,
            "area_weights": area_weights,
            "scheduler": scheduler,
            "cache": cache,
        }
        chosen = chosen or suggested_methods(archive)
        results: Results | GroupedResults
        if when:
            results = backtest(collection, chosen, **when, **options)
        elif leads is not None:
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
        print_json(_summary(results, test))
    elif isinstance(results, GroupedResults):
        print_groups(results, shape.name if shape else "", test)
    else:
        print_results(results, shape.name if shape else "", test)


def _summary(results: "Results | GroupedResults", test: Any) -> dict[str, Any]:
    summary = results.to_dict()
    if isinstance(results, Mapping):
        for label, own in (summary.get("leads") or summary["groups"]).items():
            own["verdict"] = results[label].verdict(test=test)
        return summary
    return summary | {"verdict": results.verdict(test=test)} | results.plan.settings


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
