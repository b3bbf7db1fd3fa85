"""Excel workbooks: their merged cells, and which of their sheets belong together."""

import datetime as dt
import re
import warnings
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openpyxl
import pandas as pd

from fieldcast.io import limits, names
from fieldcast.io.formats.tables import text
from fieldcast.io.formats.tables.cells import NUMERIC, SourceTable
from fieldcast.io.formats.tables.files import BYTES_PER_CELL, one_of
from fieldcast.io.formats.tables.keys import find_keys
from fieldcast.io.formats.tables.layout import from_table
from fieldcast.io.formats.tables.numbers import holds_numbers
from fieldcast.io.formats.tables.times import has_time
from fieldcast.io.names import Key
from fieldcast.io.options import Ambiguous, Reading
from fieldcast.io.stack import Offer, Role
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing

Sheets = dict[str, pd.DataFrame]


class _Grid(NamedTuple):
    """A sheet's cells as text, the number of each of their rows, and those that are merged."""

    cells: Array
    lines: Array
    merged: list[tuple[slice, slice]]


def read_workbook(path: Path, reading: Reading, observed: bool) -> list[Offer]:
    """The sheets of forecasts make one table, and so do those of observations or of positions."""
    sheets, named = _tables(path, reading)
    roles = _roles(sheets, reading)
    dated = [title for title in sheets if roles[title] in (Role.FORECAST, Role.OBSERVATION)]
    if len(sheets) == 1 or not dated or named not in (None, *dated):
        title = one_of(list(sheets), f"sheets in '{path.name}'", reading)
        return from_table(SourceTable(sheets[title], path.name), reading, observed)
    if named or (observed and Role.OBSERVATION in roles.values()):
        rivals = Role.FORECAST, named and roles[named]
        roles = {t: role for t, role in roles.items() if t == named or role not in rivals}
    reading.warn(
        f"These sheets of '{path.name}' are read: {listing(t for t in roles if roles[t])}."
    )
    offers: list[Offer] = []
    for role in (Role.FORECAST, Role.OBSERVATION, Role.POSITIONS):
        if own := {title: sheets[title] for title in roles if roles[title] is role}:
            source = f"{path.name}, sheet {listing(own, 2)}" if offers else path.name
            is_observed = observed or role is Role.OBSERVATION
            frame = _joined(_with_stations(own, sheets, reading, is_observed), path.name, reading)
            frame = _keyed(frame, reading) if role is Role.POSITIONS else frame
            offers += from_table(SourceTable(frame, source), reading, is_observed)
    return offers


def _keyed(frame: pd.DataFrame, reading: Reading, *wanted: Key) -> pd.DataFrame:
    """The columns that stand for some keys, or for any."""
    keys = find_keys(frame, reading)
    return frame[[name for key in wanted or sorted(keys) for name in keys.get(key, [])]]


def _roles(sheets: Sheets, reading: Reading) -> dict[str, Role | None]:
    roles, is_paired = dict[str, Role | None](), False
    for title, frame in sheets.items():
        keys, rest = find_keys(frame, reading), frame.drop(columns=_keyed(frame, reading).columns)
        numeric = [name for name in rest if rest[name].notna().any() and holds_numbers(rest[name])]
        seen = [names.is_observed(name) or name == reading.options.obs_variable for name in numeric]
        if not (has_time(keys) and numeric):
            roles[title] = Role.POSITIONS if keys.keys() >= {Key.LON, Key.LAT} else None
        elif all(seen) or (names.is_observed(title) and not names.is_forecast(title)):
            roles[title] = Role.OBSERVATION
        else:
            roles[title], is_paired = Role.FORECAST, is_paired or any(seen)
    # Observations both beside the forecasts and apart must not contradict each other.
    return {
        t: Role.FORECAST if is_paired and r is Role.OBSERVATION else r for t, r in roles.items()
    }


def _are_stations(sheets: Sheets, reading: Reading, observed: bool) -> bool:
    """Whether each sheet has a position of its own, or reports for the same times as another."""
    places = [_keyed(one, reading, Key.LON, Key.LAT).dropna() for one in sheets.values()]
    if len(sheets) == 1 or all(place.empty for place in places):
        times = (_keyed(one, reading).drop_duplicates() for one in sheets.values())
        return observed and pd.concat(times).duplicated().mean() > 0.25
    each = [place.drop_duplicates() for place in places]
    return {len(place) for place in each} == {1} and not pd.concat(each).duplicated().any()


def _with_stations(own: Sheets, book: Sheets, reading: Reading, observed: bool) -> Sheets:
    """Where no column names the station, the sheet's title may."""
    ids = {title: _keyed(frame, reading, Key.STATION, Key.NAME) for title, frame in book.items()}
    is_listed = pd.concat(ids).isin(own.keys()).any(axis=None)
    if not (is_listed or _are_stations(own, reading, observed)):
        return own
    return own | {title: own[title].assign(station=title) for title in own if ids[title].empty}


def _joined(sheets: Sheets, source: str, reading: Reading) -> pd.DataFrame:
    """One table, unless the sheets are alternatives to each other."""
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    reading.choices["sheet"] = tuple(sheets)
    whole, keys = pd.concat(sheets), [_keyed(one, reading).columns for one in sheets.values()]
    is_complete = any(one.shape[1] == whole.shape[1] for one in sheets.values())
    if not is_complete or len(set(map(frozenset, keys))) > 1:
        raise Ambiguous(f"The sheets of '{source}' have different columns.", "sheet", sheets)
    title = pd.Series(whole.index.get_level_values(0), whole.index)
    row = whole.groupby(list(keys[0]), dropna=False).ngroup()
    shared = title.groupby(row).transform("nunique") > 1
    differs = whole[shared].groupby(row).nunique().gt(1).any(axis=None)
    if differs or shared.groupby(title).all().any():
        raise Ambiguous(
            f"The sheets {listing(title[shared].unique(), 4)} of '{source}' cover the same times "
            "and places. If they are stations, add a sheet that lists their positions.",
            "sheet",
            sheets,
        )
    return whole.set_axis([f"{line} of sheet {title}" for title, line in whole.index])


def _tables(path: Path, reading: Reading) -> tuple[Sheets, str | None]:
    """The sheets that hold tables, and the one of them that `sheet` names."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        grids: dict[str, _Grid] = {}
        for sheet in book.worksheets:
            grids[sheet.title] = _grid(sheet, sum(one.cells.size for one in grids.values()))
    filled = [title for title, grid in grids.items() if grid.cells.any()]
    if not filled:
        raise FieldcastError(f"'{path.name}' is empty.")
    # Notes have no row with two numbers or dates.
    titles = [t for t in filled if any(sum(map(_has_digit, row)) > 1 for row in grids[t].cells)]
    titles, sheets = titles or filled, Sheets()
    named = reading.options.sheet and one_of(titles, f"sheets in '{path.name}'", reading)
    for title in titles:
        try:
            sheets[title] = _table(grids[title], f"{path.name}, sheet {title}")
        except FieldcastError:
            if named in (None, title):
                raise
    return sheets, named


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _grid(sheet: Any, cells_so_far: int) -> _Grid:
    """Formatting and stray notes can reach a sheet's last row, so empty rows take no room."""
    sheet.reset_dimensions()  # some programs state the size wrongly
    rows, width = dict[int, list[str]](), 1
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        texts = _texts(row)
        if texts or line <= text.HEADER_ROWS:  # around the headings, an empty row has a meaning
            rows[line], width = texts, max(width, len(texts))
            size = (cells_so_far + len(rows) * width) * BYTES_PER_CELL
            limits.UNPACKED_MEGABYTES.check(size / 1e6)
    cells, lines = np.full((len(rows), width), "", object), np.array(list(rows), int)
    for target, texts in zip(cells, rows.values(), strict=True):
        target[: len(texts)] = texts
    merged = [
        (slice(*lines.searchsorted([top, bottom + 1])), slice(left - 1, right))
        for left, top, right, bottom in _merged(sheet)
    ]
    return _Grid(cells, lines, merged)


def _texts(row: tuple[object, ...]) -> list[str]:
    """Up to the last cell that holds a value."""
    filled = (end for end, cell in enumerate(row, 1) if cell is not None)
    end = max(islice(filled, len(row) - row.count(None)), default=0)
    return list(map(_cell_text, row[:end]))


def _cell_text(cell: object) -> str:
    if isinstance(cell, dt.datetime):  # stored as a fraction of a day, so a hair off the second
        return pd.Timestamp(cell).round("s").isoformat()
    return "" if cell is None else str(cell).strip()


def _merged(sheet: Any) -> list[tuple[int, int, int, int]]:
    # openpyxl tells of these only by keeping every cell of a workbook as an object.
    with sheet._get_source() as xml:
        ranges = re.findall(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"', xml.read())
    return [openpyxl.utils.range_boundaries(one.decode()) for one in ranges]


def _table(grid: _Grid, source: str) -> pd.DataFrame:
    """A merged cell counts for all that it covers, unless it is a title or a footnote."""
    cells, lines, merged = grid
    first, spanned = cells.astype(bool).any(axis=0).argmax(), np.zeros(cells.shape, bool)
    for rows, columns in (area for area in merged if cells[area].size):
        is_wide = columns.stop - columns.start > 1
        if not (is_wide and columns.start == first and np.count_nonzero(cells[rows.start]) == 1):
            cells[rows, columns], spanned[rows.start, columns] = cells[rows, columns][0, 0], is_wide
    position, (known, _) = text.find_header(cells[: text.HEADER_ROWS].tolist())
    header = cells[position]
    for top in range(max(position - 2, 0) if known else 0, min(text.HEADER_ROWS, len(cells) - 2)):
        (upper, lower, third), groups = cells[top : top + 3], spanned[top]
        if len(set(lower[groups]) - {""}) > 1 and not any(map(NUMERIC.match, lower[~groups])):
            # pandas writes the names of its index in a row of their own.
            has_index = not (third[groups].any() or any(map(NUMERIC.match, third)))
            lower = np.where(has_index & (third != ""), third, lower)
            header, position = list(map(_heading, upper, lower)), top + 1
            if len(set(filter(None, header))) < np.count_nonzero(header):
                raise FieldcastError(
                    f"'{source}' has two rows of headings, and the lower one repeats its names. "
                    "Write one row of headings, with a column for what the upper row tells apart."
                )
            break
    body = pd.DataFrame(cells, index=lines, dtype=str).iloc[position + 1 :]
    return SourceTable.from_cells(header, body, source).frame


def _heading(upper: str, lower: str) -> str:
    """The lower heading, with what the upper one says of its role and units."""
    (group, shared), (name, own) = names.split_units(upper), names.split_units(lower)
    if not name or (names.is_observed(group) and not names.is_observed(name)):
        name = f"{group} {name}".strip()
    return f"{name} ({own or shared})" if own or shared else name
