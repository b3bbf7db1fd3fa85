"""The argument DATA and the flags that go with it, for every command that reads data."""

import inspect
from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fieldcast.io.options import ReadOptions
from fieldcast_dashboard.cli.console import Plugins
from fieldcast_dashboard.wording import flag

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive

_EVERYDAY = ("variable", "lead", "window")
_DATA_HELP = "A catalogue name such as uwme-2004, or files, or a pattern such as 'runs/*.grib'."
_OBS_HELP = "A file or pattern with the observations, if they are kept apart. Can be repeated."


@dataclass(frozen=True)
class DataRequest:
    """What the command line said about the data."""

    sources: tuple[str, ...]
    obs: tuple[str, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)

    def load(self) -> "Archive":
        from fieldcast.io.loading import read_archive
        from fieldcast.io.options import Reading

        return read_archive(self.sources, self.obs, Reading(self.options))

    @property
    def inputs(self) -> list[str]:
        """Every file that is read, so that no output is written over one."""
        from fieldcast.io.paths import input_files

        return [str(path) for path in input_files([*self.sources, *self.obs])]


def takes_data(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's parameter `data: DataRequest` into DATA, --obs, --lead and the rest.

    If the parameter has a default, DATA may be left out, and `data.sources` is then empty.
    """
    own = dict(inspect.signature(command, eval_str=True).parameters)
    required = own.pop("data").default is inspect.Parameter.empty
    argument = typer.Argument(metavar="DATA", help=_DATA_HELP, show_default=False)
    obs = typer.Option("--obs", help=_OBS_HELP, metavar="FILE", rich_help_panel="Data")
    parameters = [
        _keyword("data", Annotated[list[str] | None, argument], ... if required else None),
        *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own.values()),
        _keyword("plugin", Plugins, None),
        _keyword("obs", Annotated[list[str] | None, obs], None),
        *(_flag(option) for option in fields(ReadOptions)),
    ]

    @wraps(command)
    def run(*, data: list[str] | None, obs: list[str] | None, **values: Any) -> None:
        del values["plugin"]
        stated = {option.name: values.pop(option.name) for option in fields(ReadOptions)}
        request = DataRequest(tuple(data or ()), tuple(obs or ()), ReadOptions(**stated))
        command(data=request, **values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    default = inspect.Parameter.empty if default is ... else default
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)


def _flag(option: Field[Any]) -> inspect.Parameter:
    names = [flag(option.name)] if option.default is False else []
    panel = "Data" if option.name in _EVERYDAY else "Reading files"
    info = typer.Option(*names, help=option.metadata["help"], rich_help_panel=panel)
    return _keyword(option.name, Annotated[option.type, info], option.default)
