"""From a study to the questions of a forecast: one method, and one question for each area."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from fieldcast.areas import Area, read_areas
from fieldcast.areas.base import joined
from fieldcast.methods import Method, methods
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option

#: Calibrates every quantity, and its fields hang together.
USUAL_METHOD = "spatial-auto"


def by_one_method(study: Study, usual: str | None = None) -> Study:
    if not (name := study.asked.get("method") or study.asked.get("methods") or usual):
        raise FieldcastError("Name a method with ", Option("method"), f", such as {USUAL_METHOD}.")
    if len(chosen := methods(name)) > 1:
        listed = ", ".join(one.id for one in chosen)
        raise FieldcastError(
            "A forecast is by one method. Choose with ", Option("method"), f": {listed}."
        )
    return study.asking({"method": (chosen[0],) if isinstance(name[0], Method) else chosen[0].id})


def less_verification(
    study: Study, given: Collection[str], warn: Callable[[Iterable[str]], None]
) -> Study:
    """Less what a study says for verifying sites. What was `given` stays, and may be refused."""
    asked = study.asked
    has_area = "area" in asked or "areas" in asked
    is_by_site = asked.get("statistic", "mean" if has_area else "none") == "none"
    if not is_by_site or {"over", "depart"} & asked.keys():
        return study
    has_event = bool({"below", "above"} & asked.keys())
    unused = {"area", "statistic", "threshold", "harm", *([] if has_event else ["cost_loss"])}
    unused -= set(given)
    if {"area", "areas"} & set(given):
        return study.asking({"statistic": None} if "statistic" in unused else {})
    if "area" in asked:
        warn(["The study's area is for verifying site by site, so all sites are forecast."])
    return study.asking(dict.fromkeys(unused))


def for_each_area(study: Study) -> list[Study]:
    """The study once for each of its areas. A file holds as many as its shapes have names."""
    named = study.asked.get("areas") or [study.asked.get("area")]
    each = [study.asking({"areas": None, "area": one}) for one in named]
    return [own for one in each for own in _by_shape(one)]


def _by_shape(study: Study) -> list[Study]:
    if not (file := study.area_file) or file != study.asked["area"]:
        return [study]
    stem = Path(file).stem

    def name(shape: Area) -> str:  # shapes without names were numbered, and are pieces of one
        return stem if re.fullmatch(rf"{re.escape(stem)} \d+", shape.name) else shape.name

    shapes = read_areas(study.source.folder / Path(file).expanduser())
    shapes = [one for one in shapes if one.kind != "stations"] or shapes
    groups = [joined(own, key) for key, own in groupby(sorted(shapes, key=name), name)]
    if len(groups) == 1 or shapes[0].kind == "stations":
        return [study]
    return [replace(study, asked={**study.asked, "area": one}) for one in groups]
