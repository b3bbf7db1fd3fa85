"""How large and how deep a study may be. Anyone's upload is held to this before it is parsed."""

import re

import numpy as np

from fieldcast.studies.editing import without_words
from fieldcast.support.errors import FieldcastError

LARGEST_STUDY = 20_000_000  # bytes
#: No key or shape of a study has more than four levels.
DEEPEST = 20
_DEEP_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{DEEPEST}}}")


def check_size(size: int, called: str) -> None:
    if size > LARGEST_STUDY:
        raise FieldcastError(
            f"{called} is too large for a study, which holds up to {LARGEST_STUDY // 10**6} MB. "
            "Keep long tracks and intricate shapes in files of their own."
        )


def check_keys(text: str, name: str) -> None:
    """tomllib's memory grows with the square of a key's parts."""
    if _DEEP_KEY.search(without_words(text)):
        raise FieldcastError(
            f"'{name}' is not a study: outside quotes, it joins more than {DEEPEST} names by dots."
        )


def check_brackets(geometry: str, name: str) -> None:
    """GEOS ends the whole process if they go deep enough."""
    signs = np.frombuffer(re.sub(r"[^()]+", "", geometry).encode(), np.uint8)
    if np.where(signs == ord("("), 1, -1).cumsum().max(initial=0) > DEEPEST:
        raise FieldcastError(f"the geometry of '{name}' has brackets more than {DEEPEST} deep.")
