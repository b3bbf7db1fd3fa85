"""Data that is open for the pages, and what its study asks of it."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from fieldcast.data.collection import Collection
from fieldcast.data.units import convert
from fieldcast.io.source import DataSource
from fieldcast.studies.asking import question_of
from fieldcast.studies.keys import FOR_REPORTS
from fieldcast.studies.study import Study
from fieldcast_dashboard.url import PAGE_PREFIX

#: The settings of a warp that the Warp page has, as parameters of the same name.
WARP_CHOICES = (
    *("stiffness", "time_stiffness", "control_points", "threshold", "prior", "likelihood"),
    *("sampling", "decoys", "crop", "coarsen"),
)


@dataclass(frozen=True, eq=False)
class Opened:
    #: With temperatures in °C.
    data: Collection
    #: Those of the files, in which a study may state its threshold.
    units: str = ""
    _changes: dict[str, list[str]] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, data: Collection) -> "Opened":
        return cls(data.for_display(), data.archive().quantity.units)

    def choices(self, study: Study) -> dict[str, str]:
        """The texts of the link that asks the study's question."""
        from fieldcast_dashboard.spelling import view_of

        threshold, quantity = study.asked.get("threshold"), self.data.archive().quantity
        if threshold is not None and quantity.is_temperature and not study.source.celsius:
            in_celsius = round(float(convert(threshold, self.units, "degC")), 10)
            study = study.asking({"threshold": in_celsius})
        study = for_its_run(study)
        return view_of(question_of(study, self.data, FOR_REPORTS), study)

    def changes(self, study: Study) -> list[str]:
        """What is known so far. Large files are compared in the background."""
        key, source = repr(study.checksums), self.data.source
        if source is None or not study.checksums:
            return []

        def compare_all() -> None:
            self._changes[key] = study.changes(source, patient=True)

        if key not in self._changes:
            self._changes[key] = study.changes(source)
            threading.Thread(target=compare_all, daemon=True, name="fieldcast-checksums").start()
        return self._changes[key]


def for_browsing(study: Study) -> DataSource:
    """A stored study's window and systems are choices of the sidebar, which its scenes may vary."""
    source = study.source
    if study.path is None:
        return source
    return replace(source, options=replace(source.options, window=None), systems=())


def for_its_run(study: Study) -> Study:
    """One that asks about a run opens on its forecast, and not on the scores of its leads."""
    if "run" not in study.asked:
        return study
    return study.asking({"leads": None})


def warp_view(study: Study) -> dict[str, str]:
    """The link that shows a study of single fields."""
    own: Mapping[str, Any] = {k: v for k, v in study.warp.items() if k in WARP_CHOICES}
    texts = {PAGE_PREFIX + name: str(value) for name, value in {"case": "upload", **own}.items()}
    return {"page": "warp"} | texts
