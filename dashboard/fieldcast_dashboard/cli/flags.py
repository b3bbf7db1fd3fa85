"""Flags that are made from the fields of a dataclass, and which of them were typed."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import Field
from functools import wraps
from typing import Annotated, Any

import typer

from fieldcast_dashboard.wording import flag

Command = Callable[..., None]
#: The values of the flags that were typed. The others are left to a study, or to their defaults.
Typed = dict[str, Any]

_EVERYDAY = ("variable", "lead", "window")


def with_flags(
    command: Command, name: str, flags: Sequence[inspect.Parameter], run: Callable[..., None]
) -> Command:
    """The command with flags in place of one parameter. `run(typed, **others)` runs it."""
    own = inspect.signature(command, eval_str=True).parameters.values()
    others = (one.replace(kind=one.KEYWORD_ONLY) for one in own if one.name != name)
    parameters = [keyword("context", typer.Context, inspect.Parameter.empty), *others, *flags]

    @wraps(command)
    def wrapped(context: typer.Context, **values: Any) -> None:
        said = {one.name: values.pop(one.name) for one in flags}
        sources = {name: context.get_parameter_source(name) for name in said}
        typed = [name for name, source in sources.items() if source and source.name != "DEFAULT"]
        run({name: said[name] for name in typed if said[name] is not None}, **values)

    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapped


def keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)


def option(
    name: str, kind: Any, text: str, default: Any = None, *, spelled: str = "", **more: Any
) -> inspect.Parameter:
    """A switch has its opposite too, with which it can override a study."""
    own = flag(spelled or name)
    names = f"{own}/--no-{own[2:]}" if kind in (bool, bool | None) else own
    more.setdefault("show_default", default not in (None, False))
    info = typer.Option(names, *more.pop("aliases", ()), help=text, **more)
    return keyword(name, Annotated[kind | None if default is None else kind, info], default)


def reading_flag(one: Field[Any]) -> inspect.Parameter:
    panel = "Data" if one.name in _EVERYDAY else "Reading files"
    return option(one.name, one.type, one.metadata["help"], one.default, rich_help_panel=panel)
