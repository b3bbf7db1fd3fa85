"""Blocks as HTML. Every text is escaped here, so names from files stay text."""

from collections.abc import Mapping
from html import escape

from fieldcast_dashboard.blocks import Card, Note, Table


def swatch(colour: str) -> str:
    return f'<span class="fc-swatch" style="background:{escape(colour)}"></span>' if colour else ""


def note_html(note: Note) -> str:
    role = "alert" if note.tone == "error" else "note"
    return f'<div class="fc-note fc-{note.tone}" role="{role}">{escape(note.text)}</div>'


def heading_html(card: Card, downloads: Mapping[str, str]) -> str:
    links = "".join(
        f'<a href="{escape(address)}" download aria-label="Download {escape(card.title)} as '
        f'{name}">'
        f"{name}</a>"
        for name, address in downloads.items()
    )
    title = f"<h3>{swatch(card.colour)}{escape(card.title)}</h3>"
    return f'<div class="fc-heading">{title}<span class="fc-downloads">{links}</span></div>'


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
    return f'<div class="fc-table" tabindex="0"><table>{body}</table></div>'


def _lines(value: object) -> str:
    first, *rest = str(value).split("\n")
    return escape(first) + "".join(f"<small>{escape(line)}</small>" for line in rest)


def small_print(text: str) -> str:
    return f'<p class="fc-small">{escape(text)}</p>' if text else ""
