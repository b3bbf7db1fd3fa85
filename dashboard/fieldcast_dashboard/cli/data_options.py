"""The argument DATA and the flags that go with it, for every command that reads data."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import Field, fields
from functools import wraps
from typing import Annotated, Any

import typer

from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import Plugins
from fieldcast_dashboard.wording import flag

Command = Callable[..., None]

_EVERYDAY = ("variable", "lead", "window")
_DATA_HELP = "A catalogue name such as uwme-2004, or files, or a pattern such as 'runs/*.grib'."
_SYSTEM_HELP = "In place of DATA: a forecast system's name and files. Repeat it for each system."
_OBS_HELP = "A file or pattern with the observations, if they are kept apart. Can be repeated."

_SYSTEMS_HELP = "Use only these of the data's systems."
_CELSIUS_HELP = "Convert temperatures to °C, as the dashboard does."


def _systems(entries: list[str]) -> dict[str, tuple[str, ...]]:
    systems: dict[str, tuple[str, ...]] = {}
    for entry in entries:
        name, _, files = (part.strip() for part in entry.partition("="))
        if not (name and files):
            raise FieldcastError(
                f"Cannot read '{entry}' as a system. Write it like --system 'ECMWF=ec/*.grib'."
            )
        systems[name] = (*systems.get(name, ()), files)
    return systems


def takes_data(command: Command) -> Command:
    """Turn a command's parameter `data: DataSource` into DATA, --obs, --lead and the rest.

    If the parameter has a default, DATA may be left out.
    """
    required = inspect.signature(command).parameters["data"].default is inspect.Parameter.empty

    def option(name: str, kind: Any, text: str, default: Any = None, **more: Any) -> Any:
        info = typer.Option(flag(name), help=text, rich_help_panel="Data", **more)
        return keyword(name, Annotated[kind, info], default)

    argument = typer.Argument(metavar="DATA", help=_DATA_HELP, show_default=False)
    flags = [
        keyword("data", Annotated[list[str] | None, argument], None),
        keyword("plugin", Plugins, None),
        option("system", list[str] | None, _SYSTEM_HELP, metavar="NAME=FILES"),
        option("systems", str | None, _SYSTEMS_HELP, metavar="A,B"),
        option("obs", list[str] | None, _OBS_HELP, metavar="FILE"),
        option("celsius", bool, _CELSIUS_HELP, False),
        *(reading_flag(one) for one in fields(ReadOptions)),
    ]

    def build(said: dict[str, Any]) -> DataSource:
        source = DataSource(
            tuple(said["data"] or ()),
            tuple(said["obs"] or ()),
            ReadOptions(**{one.name: said[one.name] for one in fields(ReadOptions)}),
            _systems(said["system"] or []),
            tuple(said["systems"].split(",")) if said["systems"] else (),
            said["celsius"],
        )
        if source.files and source.system_files:
            raise FieldcastError(
                f"Give the forecasts as DATA or with --system, not both. If '{source.files[0]}' "
                "belongs to a system, put its pattern in quotes."
            )
        if required and not source.is_given:
            raise FieldcastError("Name a data set or files, or each system with --system.")
        return source

    return with_flags(command, "data", flags, build)


def with_flags(
    command: Command,
    name: str,
    flags: Sequence[inspect.Parameter],
    build: Callable[[dict[str, Any]], Any],
) -> Command:
    """The command with flags in place of one parameter, whose value is built from theirs."""
    own = inspect.signature(command, eval_str=True).parameters.values()
    parameters = [*(one.replace(kind=one.KEYWORD_ONLY) for one in own if one.name != name), *flags]

    @wraps(command)
    def run(**values: Any) -> None:
        built = build({one.name: values.pop(one.name) for one in flags})
        command(**values, **{name: built})

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)


def reading_flag(option: Field[Any]) -> inspect.Parameter:
    names = [flag(option.name)] if option.default is False else []
    panel = "Data" if option.name in _EVERYDAY else "Reading files"
    info = typer.Option(*names, help=option.metadata["help"], rich_help_panel=panel)
    return keyword(option.name, Annotated[option.type, info], option.default)
