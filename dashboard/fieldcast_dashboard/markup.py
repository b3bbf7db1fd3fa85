"""Blocks as HTML. Every text is escaped here, so names from files stay text."""

from collections.abc import Mapping
from html import escape

from fieldcast_dashboard.blocks import Card, Note, Table
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.wording import for_page


def swatch(colour: str) -> str:
    return f'<span class="fc-swatch" style="background:{escape(colour)}"></span>' if colour else ""


def subject_html(selection: Selection, *, dated: bool) -> str:
    """The line that says which data is on show, and that it is simulated if it is."""
    badge = '<span class="fc-badge">Simulated data</span>' if selection.archive.simulated else ""
    facts = f"<span>{escape(selection.facts(dated=dated))}</span>"
    return f'<div class="fc-subject"><h2>{escape(selection.title)}</h2>{badge}{facts}</div>'


def note_html(note: Note) -> str:
    role = "alert" if note.tone == "error" else "note"
    return f'<div class="fc-note fc-{note.tone}" role="{role}">{escape(for_page(note.text))}</div>'


def heading_html(card: Card, downloads: Mapping[str, str]) -> str:
    links = "".join(
        f'<a href="{escape(url)}" download>{name}</a>' for name, url in downloads.items()
    )
    opener = f'<summary title="Download" aria-label="Download {escape(card.title)}"></summary>'
    menu = f'<details class="fc-downloads">{opener}<div>{links}</div></details>' if links else ""
    return f'<div class="fc-heading"><h3>{swatch(card.colour)}{escape(card.title)}</h3>{menu}</div>'


def caption_html(card: Card) -> str:
    return f'<p class="fc-caption">{escape(card.caption)}</p>'


def table_html(table: Table) -> str:
    cells = table.cells
    hints = list(table.hints) or [""] * cells.shape[1]
    head = "".join(
        f'<th scope="col" title="{escape(hint)}">{_lines(name)}</th>'
        for name, hint in zip(cells.columns, hints, strict=True)
    )
    rows = []
    for i, (label, *values) in enumerate(cells.itertuples(name=None)):
        mark = swatch(table.row_colours[i]) if table.row_colours else ""
        bold = [False] * len(values) if table.bold is None else table.bold.iloc[i]
        entries = "".join(
            f'<td class="{"fc-best" if strong else ""}">{_lines(value)}</td>'
            for value, strong in zip(values, bold, strict=True)
        )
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
