"""A deck's figures and tables as files for a paper, named after their scenes."""

import json
import re
import unicodedata

import pandas as pd

from fieldcast.io.export import csv_text
from fieldcast_dashboard.blocks import Figure, Table
from fieldcast_dashboard.export.deck import Deck, naming
from fieldcast_dashboard.export.latex import latex_table
from fieldcast_dashboard.export.pictures import picture_files
from fieldcast_dashboard.serving.downloads import labelled

#: Inches: 89 mm, and 183 mm for a figure that is as wide as its page.
ONE_COLUMN, TWO_COLUMNS = 3.5, 7.2
_KINDS = "pdf", "svg", "png"


def figure_files(deck: Deck) -> dict[str, bytes]:
    files = {"provenance.json": json.dumps(deck.provenance, indent=2).encode()}
    for number, slide in deck.pages():
        if number > len(deck.slides):
            break
        source = slide.origin
        about = json.dumps(deck.records[number]) if number in deck.records else ""
        for letter, card in zip("abcd", slide.cards, strict=False):
            stem = f"{number:02d}-{_slug(slide.title)}{f'-{letter}' if slide.cards[1:] else ''}"
            with naming(number, slide):
                if isinstance(card, Figure):
                    width = TWO_COLUMNS if card.columns > 8 else ONE_COLUMN
                    made = picture_files(
                        card, _KINDS, source=source, description=about, width=width
                    )
                    files |= {f"{stem}.{kind}": own for kind, own in zip(_KINDS, made, strict=True)}
                else:
                    files[f"{stem}.csv"] = _csv(card, dict(slide.names), source)
                    files[f"{stem}.tex"] = latex_table(card, source, stem).encode()
    return files


def _slug(title: str) -> str:
    """Safe in any file system, and in LaTeX."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:50].strip("-") or "scene"


def _csv(table: Table, names: dict[str, str], source: str) -> bytes:
    data: pd.DataFrame = labelled(table.data(), names)
    return csv_text(data.assign(source=source) if source else data).encode("utf-8-sig")
