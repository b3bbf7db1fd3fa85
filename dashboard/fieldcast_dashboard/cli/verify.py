"""`fieldcast verify`."""

from typing import TYPE_CHECKING, Annotated

import typer

from fieldcast.support.messages import Message
from fieldcast_dashboard.cli.console import (
    AsJson,
    Scheduler,
    Seed,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from fieldcast_dashboard.cli.data_options import DataRequest

if TYPE_CHECKING:
    from fieldcast.backtesting import Results

Methods = Annotated[
    str | None,
    typer.Option(help="Such as raw,bma,emos-plus:schaake; see `fieldcast methods`.", metavar="A,B"),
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
    from fieldcast.methods import methods as methods_named
    from fieldcast.methods import suggested_methods

    chosen = None if methods is None else methods_named(methods)
    with progress_bar("Verifying"):
        archive = data.load()
        warn(archive.warnings)
        shape = None
        if area is not None:
            from fieldcast.composites.lookup import find_area

            shape = find_area(area, archive)
            warn(shape.notes)
            statistic = statistic or shape.statistic or "mean"
            threshold = shape.threshold if threshold is None else threshold
        results = backtest(
            archive,
            chosen or suggested_methods(archive),
            start=start,
            end=end,
            members=members,
            seed=seed,
            area=shape,
            statistic=None if statistic == "none" else statistic,
            threshold=threshold,
            level=interval,
            area_weights=area_weights,
            scheduler=scheduler,
            cache=cache,
        )
    warn(dict.fromkeys(text for method in results.methods for text in results.notices(method)))
    warn(
        Message(f"{f.date} is left out, because {f.method} failed: ", f.reason)
        for f in results.failures
    )
    if as_json:
        print_json(results.to_dict())
    else:
        _print(results, shape.name if shape else "")


def _print(results: "Results", area: str) -> None:
    from fieldcast.backtesting import SCORES
    from fieldcast.verify.histogram import KINDS

    archive, quantity, scores = results.plan.archive, results.plan.quantity, results.scores
    label = " (simulated)" if archive.simulated and "simulated" not in archive.title.lower() else ""
    where = f" in {area}" if area else ""
    print(f"{archive.title}{label}: {quantity.label()}{where}")
    print(results.extent())
    best = results.scorecard()["best"]
    rows = [
        [
            SCORES[name].label(quantity),
            *(
                SCORES[name].format(value) + (" *" if best.get((name, own)) else "  ")
                for own, value in column.items()
            ),
        ]
        for name, column in scores.dropna(axis=1, how="all").items()
        if not (results.plan.statistic and SCORES[name].of_fields)
    ]
    rows += [
        [
            f"{KINDS[kind].title} discrepancy",
            *(f"{results.histogram(m, kind).discrepancy:.3f}  " for m in results.methods),
        ]
        for kind in (("rank",) if results.plan.statistic else KINDS)
    ]
    print_table(["", *scores.index], rows)
    print(
        "* the best, or not significantly worse. Intervals are central "
        f"{results.plan.level:.0%} intervals."
    )
