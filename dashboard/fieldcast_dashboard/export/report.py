"""Scenes as one HTML file that needs no server and no network."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from bokeh.embed import json_item
from bokeh.settings import settings

import fieldcast
from fieldcast.io.inputs import Input
from fieldcast.studies.provenance import Provenance, listed
from fieldcast.support.messages import Message, listing
from fieldcast.support.progress import report
from fieldcast_assets import asset_text, stylesheet
from fieldcast_dashboard.blocks import Block, Card, Figure, Note, Table
from fieldcast_dashboard.export.deck import CHANGED
from fieldcast_dashboard.markup import (
    caption_html,
    heading_html,
    note_html,
    script_json,
    small_print,
    subject_html,
    table_html,
)
from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.presenting.slides import computed
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import PAGE_PREFIX, split_query
from fieldcast_dashboard.views import Memory
from fieldcast_dashboard.wording import for_page

_COMPARISON = (
    "scores",
    "fields",
    "calibration",
    "reliability",
    "variograms",
    "scores-time",
    "scores-map",
)
_BY_LEAD = ["scores-lead", "scorecard-leads"]
_HEIGHTS = {"full": 520, "most": 480, "half": 330, "low": 230}


def comparison_scenes(query: str) -> list[Scene]:
    """The pages that compare the methods, for a view's choices. Its own page is among them."""
    shared, own = split_query(query)
    page, slugs = shared.pop("page", "fields"), list(_COMPARISON)
    if page in _BY_LEAD:
        slugs[1:1] = _BY_LEAD
    if page == "regions" or page not in slugs:
        slugs.insert(0, page)

    def scene(slug: str, **more: str) -> Scene:
        texts = {PAGE_PREFIX + k: v for k, v in ((own if slug == page else {}) | more).items()}
        return Scene(urlencode(shared | {"page": slug} | texts))

    scenes = []
    for slug in dict.fromkeys([*slugs, *(["regions"] if "area" in shared else [])]):
        if slug == "regions" and not (page == slug and own.get("view") == "zones"):
            scenes += [scene(slug, view="forecast"), scene(slug, view="history")]
        else:
            scenes.append(scene(slug))
    return scenes


def written_report(
    title: str,
    scenes: Sequence[Scene],
    like: Store,
    memory: Memory,
    further: Sequence[Input] = (),
    warn: Callable[[list[str]], None] = lambda _notes: None,
) -> tuple[str, list[Provenance]]:
    """The scenes, computed with the data and the names of the store `like`; and their provenance.

    `further` inputs were read besides the data. `warn` hears of what a scene asks in vain.
    """
    records: dict[int, Provenance] = {}
    sections: list[str] = []
    plots: list[Any] = []
    credits: dict[str, None] = {}
    for number, scene in enumerate(scenes, 1):
        report((number - 1) / len(scenes), f"Writing part {number} of {len(scenes)}")
        done = computed(scene, like, memory)
        slide, blocks = done.slide, done.slide.cards if scene.cards else done.blocks
        if record := done.provenance:
            records[number] = record | {"inputs": record["inputs"] + listed(further)}
        failed = [slide.problem] if slide.problem and (scene.cards or not blocks) else []
        warn([Message(f"Part {number}: ", text) for text in (*done.unusable, *failed)])
        parts = [f"<h2>{escape(slide.title)}</h2>"]
        if slide.source is not None:
            parts.append(subject_html(slide.source, slide.facts))
            credits[slide.source.credit] = None
        notes = [Note(key="", text=slide.caption, tone="answer")] if slide.caption else []
        notes += [Note(key="", text=text, tone="warning") for text in (*slide.warnings, *failed)]
        said = " ".join([slide.caption, *map(for_page, slide.warnings)])
        rest = [b for b in blocks if not (isinstance(b, Note) and for_page(b.text) in said)]
        cells = "".join(_cells([*notes, *rest], plots))
        sections.append(f'<section>{"".join(parts)}<div class="board">{cells}</div></section>')
    library = Path(settings.bokehjs_path()) / "js" / "bokeh.min.js"
    footer = " ".join([*credits, f"Made with Fieldcast {fieldcast.__version__}."])
    values = {
        "title": escape(title),
        "style": stylesheet(),
        "body": "\n".join([*sections, _provenance_html(records)]) + small_print(footer),
        "library": library.read_text(encoding="utf-8"),
        "plots": script_json(plots),
        "provenance": script_json([{"part": number} | one for number, one in records.items()]),
    }
    return Template(asset_text("report.html")).substitute(values), list(records.values())


def _provenance_html(records: Mapping[int, Provenance]) -> str:
    """The files, and each question once, with the parts that ask it."""
    files = {tuple(one.values()): None for record in records.values() for one in record["inputs"]}
    rows = [(name, f"{size:,} bytes, SHA-256 {own or CHANGED}") for name, size, own in files]
    parts = defaultdict(list)
    for number, record in records.items():
        # Which scores a page computes changes none of them.
        asked = {name: value for name, value in record["question"].items() if name != "scores"}
        parts[json.dumps(asked, ensure_ascii=False)].append(number)
    rows += [(f"Question of part {listing(own, 200)}", text) for text, own in parts.items()]
    cells = pd.DataFrame([("Fieldcast", fieldcast.__version__), *rows]).set_index(0)
    table = Table(key="", title="", cells=cells, data=cells.copy, prose=True)
    return f"<section><h2>Provenance</h2>{table_html(table, live=False)}</section>"


def _cells(blocks: Sequence[Block], plots: list[Any]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Note):
            inner = note_html(block, live=False)
        elif isinstance(block, Table):
            inner = table_html(block, live=False)
        elif isinstance(block, Figure):
            target = f"plot-{len(plots)}"
            plots.append(json_item(rendered(block, Look()), target))
            # Those of all Panel's widgets, which no figure uses, and one of which has this folder.
            plots[-1]["doc"].pop("defs", None)
            height = block.height if isinstance(block.height, int) else _HEIGHTS[block.height]
            inner = f'<div class="plot" id="{target}" style="height:{height}px"></div>'
        else:
            continue
        if isinstance(block, Card):
            inner = heading_html(block, {}) + inner + caption_html(block)
        kind = "card" if isinstance(block, Card) else ""
        yield f'<div class="{kind}" style="grid-column:span {block.columns}">{inner}</div>'
