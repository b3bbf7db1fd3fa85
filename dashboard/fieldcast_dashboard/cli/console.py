"""What the commands share: their common options, progress, tables and JSON."""

import codecs
import io
import json
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from fieldcast.support.progress import watch
from fieldcast_dashboard.wording import for_terminal

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]

_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("−–—─", "-")
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”", '"')
    | {"≤": "<=", "≥": ">=", "±": "+/-", "×": "x", "→": "->", "°": "deg", "·": "*"}
)


def tolerate_narrow_encodings() -> None:
    """Spell plainly what a stream cannot encode. On Windows, redirected output is cp1252."""
    codecs.register_error("fieldcast.plainly", _plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="fieldcast.plainly")


def _plainly(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = unicodedata.normalize("NFKD", error.object[error.start : error.end])
    bare = "".join(sign for sign in text.translate(_PLAIN_SIGNS) if not unicodedata.combining(sign))
    # Escapes, unlike question marks, keep two names apart.
    return bare.encode("ascii", "backslashreplace").decode("ascii"), error.end


def _load_plugins(files: list[str] | None) -> list[str] | None:
    for file in files or ():
        from fieldcast.backtesting.plugins import load_plugin

        load_plugin(file)
    return files


#: Loaded as the flag is parsed, so that a command need not look at it.
Plugins = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin",
        help="A Python file that registers your own methods or scores. Can be repeated.",
        metavar="FILE.py",
        callback=_load_plugins,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        help="A Dask scheduler, 'local' or 'serial'. By default, long work uses local workers.",
        metavar="ADDRESS",
    ),
]


@contextmanager
def progress_bar(text: str, *, in_logs: bool = True) -> Iterator[None]:
    """Show the progress of the enclosed work on standard error: a bar, or in a log a few lines."""
    if not sys.stderr.isatty():
        quarters, said = {0}, set()

        def log(fraction: float, words: str) -> None:
            if (quarter := int(4 * fraction)) not in quarters and words not in said:
                quarters.add(quarter)
                said.add(line := words or f"{text}: {fraction:.0%}")
                print(line, file=sys.stderr)

        with watch(log if in_logs else None):
            yield
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(text, total=None)

        def move(fraction: float, words: str) -> None:
            bar.update(task, total=1, completed=fraction, description=escape(words or text))

        with watch(move):
            yield


def warn(texts: Iterable[str], heading: str = "Note") -> None:
    for text in texts:
        print(f"{heading}: {for_terminal(text)}", file=sys.stderr)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(_with_flags(content), indent=2, allow_nan=False))


def _with_flags(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _with_flags(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_with_flags(value) for value in content]
    return for_terminal(content) if isinstance(content, str) else content


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, numbers: bool = True
) -> None:
    """A table of plain text; with `numbers`, all but the first column align to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, heading in enumerate(headings):
        is_number = numbers and position > 0
        table.add_column(heading, justify="right" if is_number else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)
