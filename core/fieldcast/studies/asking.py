"""From what a study or the flags say to a question, and back."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any

from fieldcast.areas import Area
from fieldcast.backtesting.groupings import chosen_leads
from fieldcast.composites.lookup import area_in_file, area_named, presets
from fieldcast.data import collection
from fieldcast.data.archive import Archive
from fieldcast.methods import methods, suggested_methods
from fieldcast.question import Question
from fieldcast.studies.keys import QUESTION_KEYS
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option

_DATES = ("start", "end", "date", "run", "train_to")


def question_of(
    study: Study,
    data: collection.Collection,
    names: Collection[str],
    warn: Callable[[Iterable[str]], None] = lambda _notes: None,
) -> Question:
    """The study's choices with these `names`.

    An area brings its own statistic and threshold, and the data its usual methods.
    """
    values = {name: value for name, value in study.asked.items() if name in names}
    if chosen := values.get("methods") or study.asked.get("method"):
        values["methods"] = tuple(methods(chosen))
    if isinstance(scores := values.get("scores"), str | list):
        values["scores"] = tuple(scores.split(",") if isinstance(scores, str) else scores)
    if isinstance(values.get("leads"), list | tuple):
        values["leads"] = ",".join(values["leads"])
    has_area, statistic = values.pop("area", None) is not None, values.pop("statistic", None)
    question = Question(data, **values)
    if question.is_over_time and statistic == "none":
        raise FieldcastError(
            "A composite over time needs a ", Option("statistic"), " over the sites too."
        )
    if question.leads is not None:
        question = replace(question, lead=chosen_leads(data, question.leads)[0])
    archive = question.archive
    for text in archive.warnings:
        # That one lead was picked is no news if all are used.
        is_about_lead = len(archive.leads) > 1 and Option("lead") in Message(text).options
        warn([text] if question.reads_one_lead or not is_about_lead else [])
    if has_area:
        shape = area_of(study, archive)
        warn(shape.notes)
        statistic = statistic or (question.by != "scale" and shape.statistic) or "mean"
        question = replace(question, area=shape, threshold=values.get("threshold", shape.threshold))
    return replace(
        question,
        methods=question.methods or tuple(suggested_methods(archive)),
        statistic=None if statistic == "none" else statistic,
        labels=study.labels,
        colours=study.colours,
    )


def area_of(study: Study, archive: Archive) -> Area:
    if isinstance(text := study.asked["area"], Area):
        return text
    if file := study.area_file:
        return area_in_file(text, file, study.source.folder)
    return area_named(text, archive, study.shapes)


def with_own_shape(study: Study, area: Area, archive: Archive) -> Study:
    """Asking about this area by its name. Unless it is a preset, the study then holds it."""
    namesake = next((one for one in study.shapes if one.name == area.name), None)
    if namesake is None and area in presets(archive):
        return study.asking({"area": area.name})
    if namesake not in (None, area):
        taken = {one.name for one in study.shapes if one != replace(area, name=one.name)}
        names = (f"{area.name[:70]} ({number})" for number in range(2, len(taken) + 3))
        area = replace(area, name=next(name for name in names if name not in taken))
    shapes = tuple(dict.fromkeys([*study.shapes, area]))
    return replace(study, shapes=shapes).asking({"area": area.name})


def asked_in(question: Question) -> dict[str, Any]:
    """What the flags would have to say to ask it. Its area goes by name."""
    fields = {key.field for key in QUESTION_KEYS.values()}
    asked = {name: value for name, value in question.stated.items() if name in fields}
    asked |= {name: str(asked[name]) for name in _DATES if name in asked}
    asked["methods"] = tuple(one.id for one in question.methods)
    if question.area is not None:
        asked |= {"area": question.area.name, "statistic": question.statistic or "none"}
    return asked
