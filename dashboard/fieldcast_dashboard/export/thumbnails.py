"""A slide's cards as one small picture."""

import io
from collections.abc import Sequence

from PIL import Image, ImageDraw

from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.export.pictures import drawn, saved
from fieldcast_dashboard.presenting.slides import Shown, rows_of

_WIDTH, _HEIGHT, _DOTS_PER_INCH = 480, 192, 48


def thumbnail(cards: Sequence[Shown]) -> bytes:
    """A PNG; nothing for no cards."""
    if not cards:
        return b""
    whole, rows, top = Image.new("RGB", (_WIDTH, _HEIGHT), "white"), rows_of(cards), 0
    for _, row in rows:
        left, height = 0, _HEIGHT // len(rows)
        for card, span in row:
            whole.paste(_picture(card, span * _WIDTH // 12, height), (left, top))
            left += span * _WIDTH // 12
        top += height
    whole.save(output := io.BytesIO(), "png")
    return output.getvalue()


def _picture(card: Shown, width: int, height: int) -> Image.Image:
    if isinstance(card, Figure):
        with drawn(card, (width / _DOTS_PER_INCH, height / _DOTS_PER_INCH), 0.8) as sheet:
            return Image.open(io.BytesIO(saved(sheet, "png", dots=_DOTS_PER_INCH)))
    # A table's words could not be read, so its cells are bars.
    picture = Image.new("RGB", (width, height), "white")
    rows, columns = min(len(card.cells), 8), card.cells.shape[1] + 1
    across, down = (width - 16) / columns, min((height - 16) / max(rows, 1), 22)
    for row in range(rows):
        for column in range(columns):
            colour = card.row_colours[row] if card.row_colours and not column else "#c9cfd8"
            x, y = 8 + column * across, 8 + row * down
            ImageDraw.Draw(picture).rectangle((x, y, x + 0.75 * across, y + down / 2), colour)
    return picture
