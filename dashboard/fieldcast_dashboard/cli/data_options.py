"""The argument DATA and the flags that go with it, for every command that reads data."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fieldcast.io.options import ReadOptions
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import Plugins
from fieldcast_dashboard.wording import flag

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive
    from fieldcast.data.collection import Collection

_EVERYDAY = ("variable", "lead", "window")
_DATA_HELP = "A catalogue name such as uwme-2004, or files, or a pattern such as 'runs/*.grib'."
_SYSTEM_HELP = "In place of DATA: a forecast system's name and files. Repeat it for each system."
_OBS_HELP = "A file or pattern with the observations, if they are kept apart. Can be repeated."


@dataclass(frozen=True)
class DataRequest:
    """What the command line said about the data."""

    sources: tuple[str, ...]
    obs: tuple[str, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    #: The files of each named system, in place of `sources`.
    systems: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def is_given(self) -> bool:
        return bool(self.sources or self.systems)

    def open(self) -> "Collection":
        from fieldcast.io.loading import read_collection
        from fieldcast.io.options import Reading

        return read_collection(self.systems or self.sources, self.obs, Reading(self.options))

    def load(self) -> "Archive":
        return self.open().archive()

    @property
    def inputs(self) -> list[str]:
        """Every file that is read, so that no output is written over one."""
        from fieldcast.io.paths import input_files

        named = [source for sources in self.systems.values() for source in sources]
        return [str(path) for path in input_files([*self.sources, *named, *self.obs])]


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


def takes_data(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's parameter `data: DataRequest` into DATA, --obs, --lead and the rest.

    If the parameter has a default, DATA may be left out, and `data.sources` is then empty.
    """
    own = dict(inspect.signature(command, eval_str=True).parameters)
    required = own.pop("data").default is inspect.Parameter.empty
    argument = typer.Argument(metavar="DATA", help=_DATA_HELP, show_default=False)
    obs = typer.Option("--obs", help=_OBS_HELP, metavar="FILE", rich_help_panel="Data")
    system = typer.Option(
        "--system", help=_SYSTEM_HELP, metavar="NAME=FILES", rich_help_panel="Data"
    )
    parameters = [
        keyword("data", Annotated[list[str] | None, argument], None),
        *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own.values()),
        keyword("plugin", Plugins, None),
        keyword("system", Annotated[list[str] | None, system], None),
        keyword("obs", Annotated[list[str] | None, obs], None),
        *(reading_flag(option) for option in fields(ReadOptions)),
    ]

    @wraps(command)
    def run(*, data: list[str] | None, obs: list[str] | None, **values: Any) -> None:
        del values["plugin"]
        stated = {option.name: values.pop(option.name) for option in fields(ReadOptions)}
        systems = _systems(values.pop("system") or [])
        request = DataRequest(tuple(data or ()), tuple(obs or ()), ReadOptions(**stated), systems)
        if request.sources and systems:
            raise FieldcastError(
                f"Give the forecasts as DATA or with --system, not both. If '{request.sources[0]}' "
                "belongs to a system, put its pattern in quotes."
            )
        if required and not request.is_given:
            raise FieldcastError("Name a data set or files, or each system with --system.")
        command(data=request, **values)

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
