"""From what is on show to a study of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fieldcast.areas import Area
from fieldcast.composites.lookup import presets, saved_areas
from fieldcast.data.units import convert
from fieldcast.io.options import ReadOptions
from fieldcast.question import Question
from fieldcast.studies.asking import asked_in, with_own_shape
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.resolving import resolve
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.spelling import source_of
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import apply_texts
from fieldcast_dashboard.views import View

_IN_SIDEBAR = (
    *("methods", "start", "end", "threshold", "members", "seed", "area_weights"),
    *("train_to", "folds", "withhold_sites"),
)
_OF_A_COMPOSITE = (
    "statistic",
    "over",
    "time_statistic",
    "depart",
    "speed",
    "reverse",
    "cost_loss",
    "harm",
)


def shapes_on_offer(store: Store, selection: Selection) -> list[Area]:
    """The study's own, and the saved ones that hold sites of its data."""
    # Editing a study's shape saves the new one under its name, and that one is meant.
    by_name = {one.name: one for one in (*store.shapes, *saved_areas(selection.archive))}
    return list(by_name.values())


def study_of(
    view: View, selection: Selection, shapes: Sequence[Area], as_opened: Study | None
) -> Study:
    """Of an open study, only what has been changed here since it was opened is written anew.

    So an edit to its file, or another visitor's, is never undone.
    """
    store, question = view.store, selection.question
    if question.data.source is None:
        raise FieldcastError("This data was not read from files, so no study can name it.")
    stored = store.study
    before = _as_shown(store, selection, as_opened) if stored and as_opened else None
    if stored is None or before is None:
        study = replace(stored or Study(), source=source_of(question)).asking(_sidebar(question))
    else:
        study = _with_changes(store, stored, before, question)
    names = {"labels": question.labels or {}, "colours": question.colours or {}}
    study = replace(study, **names, shapes=tuple(shapes))  # type: ignore[arg-type]
    area, is_composite = question.area, study.asked.get("statistic", "none") != "none"
    if area != (before.area if before else None):
        dropped = ("area", "statistic", "depart", "speed", "reverse")
        study = study.asking(dict.fromkeys(dropped))
        if area is not None and "over" not in study.asked:
            study = study.asking({"statistic": "none"})
        study = study if area is None else with_own_shape(study, area, selection.archive)
    elif area is not None and not study.area_file and area not in presets(selection.archive):
        study = with_own_shape(study, area, selection.archive)  # the question needs it
    composite = view.page.question(selection)
    if is_composite and area is not None and composite is not None and composite.statistic:
        study = study.asking({name: composite.stated.get(name) for name in _OF_A_COMPOSITE})
    return study


def _as_shown(store: Store, selection: Selection, study: Study) -> Question | None:
    """What the sidebar held on opening the study; `None` if it does not come from a file."""
    opened, fresh = store.opened(), store.blank_copy()
    if opened is None or study.path is None:
        return None
    try:
        apply_texts(fresh, opened.choices(study) | {"data": store.data, "page": "scores"})
    except FieldcastError:
        return None
    return resolve(fresh, selection.memo).question


def _sidebar(question: Question) -> dict[str, Any]:
    shown, archive = asked_in(question), question.archive
    asked = {name: shown.get(name) for name in _IN_SIDEBAR}
    return asked | ({"start": None} if question.start == archive.label(archive.times[0]) else {})


def _differing(now: Mapping[str, Any], before: Mapping[str, Any]) -> dict[str, Any]:
    return {name: now.get(name) for name in {*now, *before} if now.get(name) != before.get(name)}


def _with_changes(store: Store, stored: Study, before: Question, now: Question) -> Study:
    asked, opened = _differing(_sidebar(now), _sidebar(before)), store.opened()
    assert opened is not None
    is_in_other_units = now.archive.quantity.is_temperature and not stored.source.celsius
    if asked.get("threshold") is not None and is_in_other_units:
        asked["threshold"] = round(float(convert(asked["threshold"], "degC", opened.units)), 10)
    shown, was = source_of(now), source_of(before)
    options = stored.source.options.stated | _differing(shown.options.stated, was.options.stated)
    # Its files go by the names under which they were read here, which an upload may have changed.
    source = replace(
        shown,
        options=ReadOptions.from_keywords(options),
        celsius=stored.source.celsius,
        systems=stored.source.systems if shown.systems == was.systems else shown.systems,
    )
    return replace(stored.asking(asked), source=source)
