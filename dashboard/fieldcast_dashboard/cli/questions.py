"""The flags that say what is asked. They are made from `Question`, and only build one."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option
from fieldcast_dashboard.cli.console import warn
from fieldcast_dashboard.cli.data_options import Command, keyword, with_flags
from fieldcast_dashboard.wording import flag

if TYPE_CHECKING:
    from fieldcast.data.collection import Collection

#: What the flags said, by the names of the question's fields.
Asked = dict[str, Any]

#: The flags that every command with a question takes.
_SHARED = (
    *("area", "statistic", "over", "time_statistic", "depart", "speed"),
    *("threshold", "members", "seed"),
)
_PREFIX = "asked_"  # a reading option is called `level` too


def asks(*names: str) -> Callable[[Command], Command]:
    """Turn a command's parameter `asked` into the flags for these fields and the shared ones."""
    flags = []
    for one in fields(Question):
        if one.name in (*names, *_SHARED):
            about = one.metadata
            option = typer.Option(
                flag(about.get("name", one.name)),
                help=about["help"],
                metavar=about.get("metavar"),
                min=about.get("min"),
                rich_help_panel=about.get("panel"),
            )
            default = None if one.default == () else one.default
            kind = about["kind"] | None if default is None else about["kind"]
            flags.append(keyword(_PREFIX + one.name, Annotated[kind, option], default))

    def build(said: dict[str, Any]) -> Asked:
        return {name.removeprefix(_PREFIX): value for name, value in said.items()}

    return lambda command: with_flags(command, "asked", flags, build)


def question_from(data: "Collection", asked: Asked) -> Question:
    """An area brings its own statistic and threshold, and the data its usual methods."""
    from fieldcast.backtesting.groupings import chosen_leads
    from fieldcast.composites.lookup import find_area
    from fieldcast.methods import methods, suggested_methods

    values = {name: value for name, value in asked.items() if value is not None}
    if "methods" in values:
        values["methods"] = tuple(methods(values["methods"]))
    if "scores" in values:
        values["scores"] = tuple(values["scores"].split(","))
    area, statistic = values.pop("area", None), values.pop("statistic", None)
    question = Question(data, **values)
    if question.is_over_time and statistic == "none":
        raise FieldcastError("A composite over time needs a --statistic over the sites too.")
    if question.leads is not None:
        question = replace(question, lead=chosen_leads(data, question.leads)[0])
    archive = question.archive
    for text in archive.warnings:
        # That one lead was picked is no news if all are used.
        is_about_lead = len(archive.leads) > 1 and Option("lead") in Message(text).options
        warn([text] if question.reads_one_lead or not is_about_lead else [])
    if area is not None:
        shape = find_area(area, archive)
        warn(shape.notes)
        statistic = statistic or shape.statistic or "mean"
        question = replace(question, area=shape, threshold=values.get("threshold", shape.threshold))
    return replace(
        question,
        methods=question.methods or tuple(suggested_methods(archive)),
        statistic=None if statistic == "none" else statistic,
    )
