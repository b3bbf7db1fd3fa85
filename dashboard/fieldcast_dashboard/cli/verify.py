"""`fieldcast verify`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from fieldcast.studies.keys import FOR_VERIFYING
from fieldcast.support.messages import Message
from fieldcast_dashboard.cli.console import AsJson, Scheduler, print_json, progress_bar, warn
from fieldcast_dashboard.cli.job import Job
from fieldcast_dashboard.cli.study_flags import takes_study

if TYPE_CHECKING:
    from fieldcast.backtesting import Results
    from fieldcast.backtesting.grouped import GroupedResults


@takes_study(*FOR_VERIFYING, "test")
def verify(
    job: Job,
    scheduler: Scheduler = None,
    cache: Annotated[bool, typer.Option(help="Keep each date's result on disk.")] = True,
    as_json: AsJson = False,
) -> None:
    """Score methods on every date that has a full training window."""
    from fieldcast.backtesting import runner
    from fieldcast.backtesting.fairness import unfairness
    from fieldcast_dashboard.cli.score_tables import print_groups, print_results

    test = job.study.asked.get("test", "cosine")
    with progress_bar("Verifying"):
        question = job.question(job.open())
        results = runner.verify(question, scheduler=scheduler, cache=cache)
    warn(dict.fromkeys(_notes(results)))
    if question.harm and not question.cost_loss:
        warn(["--harm changes no score. It matters to a decision: add --cost-loss."])
    if unfair := unfairness(question.archive, question.methods):
        remedies = ",".join(one.id for one in unfair.remedies)
        warn([f"{unfair.text} Add {remedies} to --methods." if remedies else unfair.text])
    if as_json:
        print_json(results.to_dict(test=test) | {"provenance": job.provenance(question, test=test)})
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
        cause = (
            f"{failure.date} is left out, because {results.own(failure.method).heading} failed: "
        )
        yield Message(cause, failure.reason)
