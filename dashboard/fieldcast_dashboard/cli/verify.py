"""`fieldcast verify`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.cli.console import AsJson, Scheduler, print_json, progress_bar, warn
from fieldcast_dashboard.cli.questions import Asked, asks, question_from

if TYPE_CHECKING:
    from fieldcast.backtesting import Results
    from fieldcast.backtesting.grouped import GroupedResults


@asks("methods", "leads", "by", "start", "end", "level", "area_weights", "scores")
def verify(
    data: DataSource,
    asked: Asked,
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
    from fieldcast.backtesting import runner
    from fieldcast.backtesting.fairness import unfairness
    from fieldcast_dashboard.cli.score_tables import print_groups, print_results

    with progress_bar("Verifying"):
        question = question_from(data.open(), asked)
        if data.options.lead and not question.reads_one_lead and len(question.data.leads) > 1:
            raise FieldcastError("--lead picks one lead, but several are asked for. Leave it out.")
        results = runner.verify(question, scheduler=scheduler, cache=cache)
    warn(dict.fromkeys(_notes(results)))
    if unfair := unfairness(question.archive, question.methods):
        remedies = ",".join(one.id for one in unfair.remedies)
        warn([f"{unfair.text} Add {remedies} to --methods." if remedies else unfair.text])
    if as_json:
        print_json(results.to_dict(test=test))
    else:
        printed = print_groups if question.grouping else print_results
        printed(results, question.area.name if question.area else "", test)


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
