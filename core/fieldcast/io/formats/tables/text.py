"""Text tables as people save them: any encoding, separator, title lines and padding."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from fieldcast.io import limits, names
from fieldcast.io.formats.detection import FORMATS, empty
from fieldcast.io.formats.providers import open_meteo
from fieldcast.io.options import SEPARATORS, Reading
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, listing

HEADER_ROWS = 200
#: The columns of a table without a header are called this, with their numbers.
UNNAMED = "column_"
_BLANKS = SEPARATORS["blanks"]
_NUMBER_OR_DATE = re.compile(r"[+-]?[\d.,][\d.,:/eET +-]*|NA|NaN|")
_ONE_NUMBER = re.compile(r"[+-]?[\d.,:/eET-]*\d")
#: What is not UTF-8, be it the whole text or a few letters, is taken for Windows-1252.
_STRAY_BYTES = dict(enumerate(bytes(range(256)).decode("cp1252", "replace"), 0xDC00))


def decode(content: bytes, source: str, reading: Reading) -> str:
    """Text with plain line ends."""
    stated, marked = reading.use("encoding"), json.detect_encoding(content)
    encoding = stated if marked == "utf-8" else marked
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise FieldcastError(f"Unknown encoding '{encoding}'. Write it like cp1250.") from error
    except UnicodeError as error:
        if encoding:
            raise FieldcastError(
                f"'{source}' is not {encoding} text, or is cut short. Check ",
                Option("encoding"),
                ".",
            ) from error
        text = content.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES)
        example = re.search(r"[^\W\d]{0,20}[^\0-\x7f]\w{0,20}", text)
        reading.warn(
            f"'{source}' is not UTF-8 and was read as Western European text. If "
            f"'{example and example[0]}' looks wrong, state the code page with ",
            Option("encoding"),
            ".",
        )
    if len(re.findall(r"[\0-\x08]", head := text[:4096].rstrip("\0"))) > len(head) / 100:
        raise FieldcastError(f"'{source}' is in none of the formats that are read: {FORMATS}.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    for invisible in ("\0", "\x1a", "\ufeff", "\u200b"):
        text = text.replace(invisible, "")
    if re.match(r'\s*(<[?!a-zA-Z]|\{|\[\s*[{\["])', text) and not open_meteo.is_json(text):
        raise FieldcastError(
            f"'{source}' is JSON, XML or a web page, not forecasts or observations. The formats "
            f"that are read: {FORMATS}. A region or route is imported as an area."
        )
    if text.startswith("version https://git-lfs"):
        raise FieldcastError(f"'{source}' only points to its data. Fetch that with 'git lfs pull'.")
    return text


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int, tuple[int, int]]:
    """The likeliest header among the first rows, and a score to compare separators by."""
    widths = [sum(map(bool, row)) for row in rows]
    usual = Counter(len(row) for row, width in zip(rows, widths, strict=True) if width > 1)
    full = usual.most_common(1)[0][0] if usual else 1

    def score(position: int) -> tuple[int, int]:
        row = rows[position]
        if not min(full - 1, full * 0.6) <= widths[position] <= 2 * full or row[0].startswith("#"):
            return -1, 0
        words = [cell for cell in row[:200] if re.search(r"[^\W\d]", cell)]
        observed = ("obs", "observation")
        known = sum(bool(names.key_of(cell)) or names.plain(cell) in observed for cell in words)
        return known if known > 1 else 0, full if len(words) * 2 >= min(widths[position], 6) else 0

    best = max(range(len(rows)), key=score)
    return best, score(best)


def split(
    text: str, source: str, stated: str | None = None
) -> tuple[list[str], list[str], pd.DataFrame]:
    """The lines above the header, the header, and the cells below it, indexed by line number."""
    if not text.strip():
        raise empty(source)
    skipped = text[: len(text) - len(text.lstrip())].count("\n")
    *lines, rest = [*text.split("\n", skipped + HEADER_ROWS), ""][: skipped + HEADER_ROWS + 1]
    limits.COLUMNS.check(max(line.count(mark) for line in lines[: skipped + 5] for mark in ",;\t|"))
    marks = SEPARATORS.values() if stated is None else [_stated_separator(stated)]
    parsed = {separator: [_cells(line, separator) for line in lines] for separator in marks}
    found = {separator: find_header(rows) for separator, rows in parsed.items()}
    separator = _separator(parsed, found) if stated is None else _stated_separator(stated)
    if stated is not None and all(len(row) == 1 for row in parsed[separator]):
        cause = f" is '{stated}', but no line of '{source}' is divided so. Choose another."
        raise FieldcastError(Option("separator"), cause)
    position, (known_names, _) = found[separator]
    header, below = parsed[separator][position], parsed[separator][position + 1 :]
    if not known_names and (bare := _without_header(parsed)):
        separator, position, below = bare, -1, parsed[bare]
        header = [f"{UNNAMED}{number + 1}" for number in range(len(below[skipped]))]
    body = "\n".join([*lines[position + 1 :], rest]).rstrip("\n")
    if "#" in body:
        body = re.sub(r"(?m)^#(?!N/A).*$", "", body)
    if not body.strip():
        raise FieldcastError(
            f"'{source}' has no rows below its first line, or is not a table. Add a row for each "
            "date and station."
        )
    widths = Counter(len(row) for row in below if len(row) > 1 or len(header) == 1)
    usual = widths.most_common(1)[0][0] if widths else 0
    width = usual or len(header)
    if width == len(header) + 1 and all(row[-1] for row in below if len(row) == width):
        header = ["", *header]  # R leaves its column of row numbers unnamed
    if not text.endswith("\n"):
        _check_last_row(_cells(body.rpartition("\n")[2], separator), usual, source)
    if not known_names and width != len(header):
        raise FieldcastError(
            f"'{source}' is not a table. It needs a header with a date, a station or position, and "
            "values, and below it rows with as many cells."
        )
    cells = _read_cells(body, separator, len(header), position + 2, source)
    return lines[: max(position, 0)], header, cells


def _stated_separator(text: str) -> str:
    mark = (SEPARATORS | {"\\t": "\t", "space": _BLANKS}).get(text.lower(), text)
    if len(mark) != 1 or mark.isalnum() or mark in '"\n\r':
        cause = f" is one sign or one of {listing(SEPARATORS)}, not '{text}'."
        raise FieldcastError(Option("separator"), cause)
    return mark


def _check_last_row(cells: list[str], usual_width: int, source: str) -> None:
    if 1 < len(cells) < usual_width and re.search(r"\d", cells[0] + cells[1]):
        raise FieldcastError(
            f"'{source}' is cut short: its last line is incomplete. Copy it again."
        )


def _separator(
    parsed: dict[str, list[list[str]]], found: dict[str, tuple[int, tuple[int, int]]]
) -> str:
    # Commas also occur within headings and numbers, but only the separator sets numbers free.
    numbers = {
        separator: sum(bool(_ONE_NUMBER.fullmatch(cell)) for row in rows for cell in row[:200])
        for separator, rows in parsed.items()
    }
    marks = [mark for mark in parsed if mark != _BLANKS]
    separator = max(marks, key=lambda mark: (numbers[mark], found[mark][1]))
    # Blanks also occur within cells, so they are the separator only if nothing else is.
    heads = {mark: (known > 0, width > 1) for mark, (_, (known, width)) in found.items()}
    fits = len(parsed[_BLANKS][found[_BLANKS][0]]) <= found[_BLANKS][1][1]
    if fits and heads[_BLANKS] > heads[separator] and numbers[_BLANKS] >= numbers[separator]:
        return _BLANKS
    return separator


def _without_header(parsed: dict[str, list[list[str]]]) -> str | None:
    """The separator, if the first rows are all alike and begin with numbers or dates."""
    for separator, rows in parsed.items():
        top = [row for row in rows if any(row)][:5]
        is_even = len(top) > 1 and len({len(row) for row in top}) == 1 and len(top[0]) > 1
        if is_even and all(map(_NUMBER_OR_DATE.fullmatch, top[0])):
            return separator
    return None


def _cells(line: str, separator: str) -> list[str]:
    if separator == _BLANKS:
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    # Some programs write the header as a comment.
    if sum(names.key_of(cell) is not None for cell in cells[:12]) > 2 and line.startswith("#"):
        return _cells(line.lstrip("# "), separator)
    return [cell.strip() for cell in cells] or [""]


def _read_cells(
    body: str, separator: str, width: int, first_line: int, source: str
) -> pd.DataFrame:
    spare = 8  # room for separators that trail a row
    try:
        cells = pd.read_csv(
            io.StringIO(" \n".join(["x" + (separator + "x") * (width + spare - 1), body])),
            sep=r"\s+" if separator == _BLANKS else separator,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        raise FieldcastError(
            f"'{source}' has a line with too many cells, or a quotation mark that is never closed. "
            "Give every line the cells of the header."
        ) from error
    cells.index += first_line - 1
    filled = cells != ""
    uneven = filled.iloc[:, width:].any(axis=1)
    if separator == _BLANKS:
        uneven |= filled[0] & ~filled[width - 1] & (filled.sum(axis=1) > width / 2)
    if uneven.any():
        line = uneven.idxmax()
        raise FieldcastError(
            f"Line {line} of '{source}' has {filled.loc[line].to_numpy().nonzero()[0][-1] + 1} "
            f"cells, but the header has {width}. Quote cells that hold the separator, and write "
            "NA for a missing value."
        )
    return cells.iloc[:, :width]
