"""Scenes as one HTML file that needs no server and no network."""

import json
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import urlencode

from bokeh.embed import json_item
from bokeh.settings import settings

import fieldcast
from fieldcast.support.errors import FieldcastError
from fieldcast.support.progress import report, watch
from fieldcast_assets import asset_text, stylesheet
from fieldcast_dashboard.blocks import Block, Card, Figure, Note, Table
from fieldcast_dashboard.markup import (
    caption_html,
    heading_html,
    note_html,
    small_print,
    subject_html,
    table_html,
)
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.presenting.scenes import Scene, without_repeats
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.resolving import is_open
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import PAGE_PREFIX, split_query
from fieldcast_dashboard.views import Memory, View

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


def report_html(title: str, scenes: Sequence[Scene], like: Store, memory: Memory) -> str:
    """The scenes, computed with the archives of the store `like`."""
    sections: list[str] = []
    plots: list[Any] = []
    credits: dict[str, None] = {}
    for done, scene in enumerate(scenes):
        report(done / len(scenes), f"Writing part {done + 1} of {len(scenes)}")
        view, notices = View.from_query(scene.query, like)
        entry, selection = PAGES[view.store.page], None
        try:
            if not is_open(view.store):
                raise FieldcastError(
                    "This part is about data that is not open here, so nothing is drawn. Write "
                    "the report with that data."
                )
            with watch():
                selection = view.select(memory)
                blocks = view.blocks(selection, memory)
                caption = scene.narrate(selection, blocks)
        except FieldcastError as error:
            blocks, caption = [Note(key="error", text=error.message, tone="warning")], scene.caption
        notices += selection.notices if selection else ()
        heading = entry.group if entry.group == entry.title else f"{entry.group}: {entry.title}"
        parts = [f"<h2>{escape(heading)}</h2>"]
        if selection is not None and not view.page.stands_alone:
            parts.append(subject_html(selection, view.facts(selection)))
            credits[selection.archive.credit] = None
        notes = [Note(key="", text=caption, tone="answer")] if caption else []
        notes += [Note(key="", text=text, tone="warning") for text in notices]
        cells = "".join(_cells([*notes, *without_repeats(blocks, caption)], plots))
        sections.append(f'<section>{"".join(parts)}<div class="board">{cells}</div></section>')
    library = Path(settings.bokehjs_path()) / "js" / "bokeh.min.js"
    footer = " ".join([*credits, f"Made with Fieldcast {fieldcast.__version__}."])
    values = {
        "title": escape(title),
        "style": stylesheet(),
        "body": "\n".join(sections) + small_print(footer),
        "library": library.read_text(encoding="utf-8"),
        # Escaped, no name from a file can close the script element.
        "plots": json.dumps(plots).replace("<", "\\u003c"),
    }
    return Template(asset_text("report.html")).substitute(values)


def _cells(blocks: Sequence[Block], plots: list[Any]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Note):
            inner = note_html(block, live=False)
        elif isinstance(block, Table):
            inner = table_html(block, live=False)
        elif isinstance(block, Figure):
            target = f"plot-{len(plots)}"
            plots.append(json_item(rendered(block, Look()), target))
            height = block.height if isinstance(block.height, int) else _HEIGHTS[block.height]
            inner = f'<div class="plot" id="{target}" style="height:{height}px"></div>'
        else:
            continue
        if isinstance(block, Card):
            inner = heading_html(block, {}) + inner + caption_html(block)
        kind = "card" if isinstance(block, Card) else ""
        yield f'<div class="{kind}" style="grid-column:span {block.columns}">{inner}</div>'
