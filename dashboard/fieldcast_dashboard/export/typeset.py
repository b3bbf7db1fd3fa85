"""How wide a text is, where it breaks, and which fonts have its letters.

Widths are DejaVu Sans's, which comes with Matplotlib. It is wide, so what fits in it fits in the
fonts of PowerPoint and of browsers too.
"""

import re
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font, LoadFlags

FAMILY = "DejaVu Sans"
LEADING = 1.22
_measuring = threading.Lock()


@cache
def _font(*, bold: bool) -> FT2Font:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    font = FT2Font(str(Path(mpl.get_data_path(), "fonts", "ttf", name)))
    font.set_size(100, 72)
    return font


@cache
def _ems(letter: str, bold: bool) -> float:
    with _measuring:
        if not (index := _font(bold=bold).get_char_index(ord(letter))):
            return 1.0
        glyph = _font(bold=bold).load_glyph(index, LoadFlags.NO_HINTING)
        return glyph.linearHoriAdvance / 65536 / 100


def width_of(text: str, size: float, *, bold: bool = False) -> float:
    return size * sum(_ems(letter, bold) for letter in text)


def wrapped(text: str, size: float, width: float, *, bold: bool = False) -> list[str]:
    """Lines that fit. A word breaks only if no line can hold it."""
    lines = []
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for word in re.findall(r"\s*\S+", paragraph):
            fits_alone = width_of(word.lstrip(), size, bold=bold) <= width
            for piece in [word] if fits_alone else word:
                if line and used + width_of(piece, size, bold=bold) > width:
                    lines.append(line)
                    line, used, piece = "", 0.0, piece.lstrip()
                line, used = line + piece, used + width_of(piece, size, bold=bold)
        lines.append(line)
    return lines


@cache
def _letters_of(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        if (font := FT2Font(path)).scalable:
            return frozenset(font.get_charmap())
    return frozenset()


def _cover(text: str) -> tuple[list[str], set[int]]:
    lacking = {ord(letter) for letter in text if letter.isprintable()}
    lacking -= _letters_of(str(_font(bold=False).fname))
    families = [FAMILY]
    for entry in font_manager.fontManager.ttflist if lacking else ():
        if "Last Resort" not in entry.name and lacking & _letters_of(entry.fname):
            families.append(entry.name)
            lacking -= _letters_of(entry.fname)
    return families, lacking


def families_for(text: str) -> list[str]:
    """Ours, and any of this computer's that have letters which it lacks."""
    return _cover(text)[0]


def unprintable(text: str) -> str:
    """The letters that no font of this computer has."""
    return "".join(map(chr, sorted(_cover(text)[1])))
