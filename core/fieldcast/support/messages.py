"""Sentences for the user that name options as data, so that each front end words them its way."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, SupportsInt

_LONGEST_LISTING = 12


@dataclass(frozen=True)
class Option:
    """Something that the user can set, by its Python keyword, perhaps with a value to try."""

    name: str
    value: str | int | float | bool | None = None


def as_keyword(option: Option) -> str:
    return f"{option.name}=" if option.value is None else f"{option.name}={option.value!r}"


class Message(str):
    """Text from strings and options. As a string it is worded for Python.

    Join messages with `Message(first, " ", second)`: an f-string would forget their options.
    """

    parts: tuple[str | Option, ...]

    def __new__(cls, *pieces: str | Option) -> Message:
        parts = tuple(
            part
            for piece in pieces
            for part in (piece.parts if isinstance(piece, Message) else (piece,))
        )
        message = super().__new__(cls, _joined(parts, as_keyword))
        message.parts = parts
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts

    @classmethod
    def lines(cls, texts: Iterable[str]) -> Message:
        """Several messages in one, each on a line of its own."""
        return cls(*[piece for text in texts for piece in ("\n", text)][1:])

    def split_lines(self) -> list[Message]:
        """The inverse of `lines`."""
        groups = groupby(self.parts, key=lambda part: part == "\n")
        lines = [Message(*parts) for is_break, parts in groups if not is_break]
        return [line for line in lines if line]

    @property
    def options(self) -> tuple[Option, ...]:
        return tuple(part for part in self.parts if isinstance(part, Option))


def worded(text: str, spell: Callable[[Option], str]) -> str:
    """Any text, with the options that it names spelled by a front end."""
    return _joined(Message(text).parts, spell)


def _joined(parts: Iterable[str | Option], spell: Callable[[Option], str]) -> str:
    return "".join(spell(part) if isinstance(part, Option) else part for part in parts)


def listing(names: Iterable[object], most: int = _LONGEST_LISTING) -> str:
    """Names joined by commas, cut short if there are many."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def all_of(names: Iterable[str]) -> str:
    """Such as 'A, B and C'."""
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def count(number: SupportsInt, noun: str) -> str:
    """Such as '1 row' or '1,200 rows'."""
    return f"{int(number):,} {noun}{'' if int(number) == 1 else 's'}"
