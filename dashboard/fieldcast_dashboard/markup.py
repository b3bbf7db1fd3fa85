"""Blocks as HTML. Every text is escaped here, so names from files stay text."""

import json
from collections.abc import Mapping
from html import escape
from typing import Any

from fieldcast_dashboard.blocks import Card, Note, Source, Table
from fieldcast_dashboard.wording import for_page


def swatch(colour: str) -> str:
    return f'<span class="fc-swatch" style="background:{escape(colour)}"></span>' if colour else ""


def subject_html(source: Source, facts: str) -> str:
    """The line that says which data is on show, and that it is simulated if it is."""
    badge = '<span class="fc-badge">Simulated data</span>' if source.simulated else ""
    title = f"<h2>{escape(source.title)}</h2>"
    return f'<div class="fc-subject">{title}{badge}<span>{escape(facts)}</span></div>'


def note_html(note: Note, *, live: bool = True) -> str:
    """Only a `live` page, which has a server behind it, shows what a note offers."""
    role = "alert" if note.tone == "error" else "note"
    offers = [_link(escape(label), query, "fc-offer") for label, query in note.offers.items()]
    content = escape(for_page(note.text)) + ("".join(offers) if live else "")
    return f'<div class="fc-note fc-{note.tone}" role="{role}">{content}</div>'


def _link(content: str, query: str, kind: str) -> str:
    return f'<a class="{kind}" href="?{escape(query)}" data-view>{content}</a>'


def _cell(table: Table, row: int, column: int, *, live: bool) -> str:
    content, attributes = _lines(table.cells.iat[row, column]), ""
    if live and table.links is not None and (query := table.links.iat[row, column]):
        content = _link(content, query, "fc-cell")
    if table.bold is not None and table.bold.iat[row, column]:
        attributes = ' class="fc-best"'
    if table.tints is not None and abs(tint := table.tints.iat[row, column]) > 0:
        colour = "#2a7fd4" if tint > 0 else "#d6432f"
        attributes += f' style="background:{colour}{round(165 * min(abs(tint), 1)):02x}"'
    return f"<td{attributes}>{content}</td>"


def heading_html(card: Card, downloads: Mapping[str, str]) -> str:
    links = "".join(
        f'<a href="{escape(url)}" download>{name}</a>' for name, url in downloads.items()
    )
    opener = f'<summary title="Download" aria-label="Download {escape(card.title)}"></summary>'
    menu = f'<details class="fc-downloads">{opener}<div>{links}</div></details>' if links else ""
    return f'<div class="fc-heading"><h3>{swatch(card.colour)}{escape(card.title)}</h3>{menu}</div>'


def caption_html(card: Card) -> str:
    return f'<p class="fc-caption">{escape(card.caption)}</p>'


def table_html(table: Table, *, live: bool = True) -> str:
    cells = table.cells
    hints = list(table.hints) or [""] * cells.shape[1]
    head = "".join(
        f'<th scope="col" title="{escape(hint)}">{_lines(name)}</th>'
        for name, hint in zip(cells.columns, hints, strict=True)
    )
    rows = []
    for i, label in enumerate(cells.index):
        mark = swatch(table.row_colours[i]) if table.row_colours else ""
        entries = "".join(_cell(table, i, j, live=live) for j in range(cells.shape[1]))
        rows.append(f'<tr><th scope="row">{mark}{_lines(label)}</th>{entries}</tr>')
    corner = f'<th scope="col">{escape(str(cells.index.name or ""))}</th>'
    body = f"<thead><tr>{corner}{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    classes = "fc-table fc-prose" if table.prose else "fc-table"
    return f'<div class="{classes}" tabindex="0"><table>{body}</table></div>'


def _lines(value: object) -> str:
    first, *rest = str(value).split("\n")
    return escape(first) + "".join(f"<small>{escape(line)}</small>" for line in rest)


def small_print(text: str) -> str:
    return f'<p class="fc-small">{escape(for_page(text))}</p>' if text else ""


def script_json(content: Any) -> str:
    """Escaped, no name from a file can close the script element."""
    return json.dumps(content).replace("<", "\\u003c")
