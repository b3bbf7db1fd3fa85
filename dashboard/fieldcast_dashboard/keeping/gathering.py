"""From what is on show to a study of it."""

from collections.abc import Sequence
from dataclasses import replace

from fieldcast.areas import Area
from fieldcast.composites.lookup import presets, saved_areas
from fieldcast.studies.asking import asked_in, with_own_shape
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.spelling import source_of
from fieldcast_dashboard.state import Store

_IN_SIDEBAR = ("methods", "start", "end", "threshold", "members", "seed", "area_weights")
_OF_AN_AREA = ("area", "statistic", "depart", "speed")


def shapes_on_offer(store: Store, selection: Selection) -> list[Area]:
    """The study's own, the saved ones that hold sites of its data, and the one on show."""
    archive, area = selection.archive, selection.area
    shown = [] if area is None or area in presets(archive) else [area]
    # Editing a study's shape saves the new one under its name, and that one is meant.
    by_name = {one.name: one for one in (*store.shapes, *saved_areas(archive), *shown)}
    return list(by_name.values())


def study_of(store: Store, selection: Selection, shapes: Sequence[Area]) -> Study:
    """The sidebar's choices, over whatever else the open study says."""
    question, archive = selection.question, selection.archive
    if question.data.source is None:
        raise FieldcastError("This data was not read from files, so no study can name it.")
    before = store.study or Study()
    shown = asked_in(question)
    asked = {name: shown.get(name) for name in _IN_SIDEBAR}
    if question.start == archive.label(archive.times[0]):
        asked["start"] = None
    study = replace(
        before.asking(asked),
        source=source_of(question),
        labels=question.labels or {},
        colours=question.colours or {},
        shapes=tuple(shapes),
    )
    area = question.area
    was_asked = area is not None and _is_asked(before, store, area)
    if not was_asked and (area is not None or "area" in before.asked):
        study = study.asking(dict.fromkeys(_OF_AN_AREA))
    if area is None:
        return study
    is_over_time = "over" in study.asked
    study = study if was_asked or is_over_time else study.asking({"statistic": "none"})
    return with_own_shape(study, area, archive)


def _is_asked(study: Study, store: Store, area: Area) -> bool:
    """Whether the sidebar's region is still the one of the study's question."""
    opened = store.opened()
    if opened is None or "area" not in study.asked:
        return False
    try:
        return opened.choices(study).get("area") in (area.name, area.encode())
    except FieldcastError:
        return False
