"""A table, set to fit its place on a slide."""

from dataclasses import replace

import numpy as np

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Table
from fieldcast_dashboard.export.parts import MARK_WIDTH, PADDING, QUIET, Box, Cell, Grid, Text
from fieldcast_dashboard.export.typeset import LEADING, width_of

_TABLE_TYPE = range(22, 9, -1)
#: Down to this size, smaller type is better than broken labels.
_WITH_WHOLE_LABELS = 16


def grid_of(table: Table, box: Box) -> Grid:
    """In the largest type that fits. Rows that fit in no type are left out, and counted."""
    cells, head = table.cells, [] if table.prose else [str(table.cells.index.name or "")]
    rows = [
        [str(label), *map(str, row)] for label, row in zip(cells.index, cells.values, strict=True)
    ]
    header = [[*head, *map(str, cells.columns)]] if head else []
    tries = [(size, False) for size in _TABLE_TYPE if size >= _WITH_WHOLE_LABELS]
    for size, breaks_labels in [*tries, *((size, True) for size in _TABLE_TYPE)]:
        grid = _set(table, [*header, *rows], box, size, breaks_labels=breaks_labels)
        if grid and grid.box.height <= box.height:
            return grid
    if grid is None:
        raise FieldcastError(f"The table “{table.title}” has too many columns for a slide.")
    kept = sum(row[0].box.y + 2 * row[0].box.height <= box.y + box.height for row in grid.rows)
    rest = [f"… and {len(grid.rows) - kept} more", *[""] * cells.shape[1]]
    cut = _set(table, [*[*header, *rows][:kept], rest], box, size, plain_from=kept)
    return cut or grid


def _set(
    table: Table,
    texts: list[list[str]],
    box: Box,
    size: float,
    *,
    breaks_labels: bool = True,
    plain_from: int | None = None,
) -> Grid | None:
    """`None` if the columns are too wide in this type."""
    first, pad = int(not table.prose), PADDING * size

    def needs(column: int, *, breaking: bool) -> float:
        widths = []
        for row, own in enumerate(texts):
            may_break = breaking and (table.prose or row < first or (breaks_labels and not column))
            for number, line in enumerate(own[column].split("\n")):
                words = line.split() if may_break else [line]
                kind = size * (QUIET if number else 1)
                is_bold = row < first or (column > 0 and table.bold is not None)
                widths += [
                    min(width_of(word, kind, bold=is_bold), 0.6 * box.width) for word in words
                ]
        mark = size * MARK_WIDTH * (not column and bool(table.row_colours))
        return max(widths, default=0) + 2 * pad + 1 + mark

    least, most = (
        np.array([needs(k, breaking=b) for k in range(len(texts[0]))]) for b in (True, False)
    )
    if least.sum() > box.width:
        return None
    widths = least + (most - least) * min(
        (box.width - least.sum()) / max((most - least).sum(), 1), 1
    )
    widths *= box.width / widths.sum()
    rows, top = [], box.y
    for number, own in enumerate(texts):
        row = number - first if plain_from is None or number < plain_from else -1
        lefts = box.x + np.cumsum([0, *widths[:-1]])
        cells = [
            _cell(table, row, column - 1, text, Box(left, top, width, 0), size, number < first)
            for column, (text, left, width) in enumerate(zip(own, lefts, widths, strict=True))
        ]
        height = max(cell.box.height for cell in cells)
        rows.append([replace(cell, box=replace(cell.box, height=height)) for cell in cells])
        top += height
    return Grid(replace(box, height=top - box.y), rows, bool(first))


def _cell(
    table: Table, row: int, column: int, text: str, box: Box, size: float, is_heading: bool
) -> Cell:
    """The row and the column count in the table's cells, so that labels are at −1."""
    is_value, pad, fill = min(row, column) >= 0, PADDING * size, None
    is_best = is_value and table.bold is not None and bool(table.bold.iat[row, column])
    tint = (
        float(np.nan_to_num(table.tints.iat[row, column]))
        if is_value and table.tints is not None
        else 0
    )
    if tint or is_best:
        fill = "#d6432f" if tint < 0 else "#2a7fd4", 0.65 * min(abs(tint), 1) or 0.13
    mark = table.row_colours[row] if column < 0 <= row and table.row_colours else ""
    top, texts = box.y + pad, []
    for number, line in enumerate(text.split("\n")):
        place = Box(box.x + pad, top, box.width - 2 * pad, 0)
        own = Text("cell", line, place, size * QUIET, is_right=column >= 0 and not table.prose)
        if not number:
            own = replace(own, size=size, is_bold=is_best or is_heading, mark=mark)
        texts.append(replace(own, box=replace(place, height=len(own.lines) * own.size * LEADING)))
        top += texts[-1].box.height
    return Cell(replace(box, height=top + pad - box.y), tuple(texts), fill)
