"""What a result rests on: the version, the question and the input files, with no absolute path."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from fieldcast.composites.lookup import presets
from fieldcast.io.inputs import Input, checksums
from fieldcast.io.source import DataSource
from fieldcast.question import Question
from fieldcast.studies.asking import asked_in
from fieldcast.studies.bundles import portable
from fieldcast.studies.keys import QUESTION_KEYS
from fieldcast.studies.writing import data_table, table_of
from fieldcast.support.version import VERSION

Provenance = dict[str, Any]


def provenance(
    source: DataSource | None, asked: Mapping[str, Any], further: Iterable[Input] = ()
) -> Provenance:
    """The question has the keys of a study. A file that changed after it was read has no sha256."""
    own = None if source is None else portable(source)
    inputs = [*(own.inputs if own else ()), *further]
    data = {} if own is None else {"data": data_table(own)}
    return {"version": VERSION, "question": data | dict(asked), "inputs": listed(inputs)}


def listed(inputs: Sequence[Input]) -> list[dict[str, Any]]:
    return [
        {"name": one.name, "size": (found or one).size, "sha256": found and found.sha256}
        for one, found in zip(inputs, checksums(inputs), strict=True)
    ]


def provenance_of(question: Question, further: Iterable[Input] = (), **more: Any) -> Provenance:
    asked = table_of(asked_in(question) | more, QUESTION_KEYS) | {"seed": question.seed}
    if lead := question.reads_one_lead and question.archive.lead:
        asked["lead"] = lead
    if question.area is not None and question.area not in presets(question.archive):
        asked["shape"] = question.area.encode()
    if question.zones:
        asked["zones"] = [zone.name for zone in question.zones]
    return provenance(question.data.source, asked | question.names, further)


def stamped(dataset: xr.Dataset, record: Provenance) -> xr.Dataset:
    """With its provenance as a global attribute, and its method under the user's name for it."""
    attrs = {"provenance": json.dumps(record)}
    for name, texts in (("method_label", "labels"), ("method_colour", "colours")):
        if text := record["question"].get(texts, {}).get(dataset.attrs.get("method")):
            attrs[name] = text
    if "method_label" in attrs:
        attrs["title"] = f"Fieldcast: {attrs['method_label']}"
    return dataset.assign_attrs(attrs)
