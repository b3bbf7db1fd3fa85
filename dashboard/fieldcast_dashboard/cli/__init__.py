"""The `fieldcast` command. Each subcommand imports what it needs only when it runs."""

import gc
import sys
from typing import Annotated

import typer

import fieldcast
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import tolerate_narrow_encodings
from fieldcast_dashboard.cli.fetch import fetch
from fieldcast_dashboard.cli.flags import Command
from fieldcast_dashboard.cli.forecast import forecast
from fieldcast_dashboard.cli.inspect import inspect
from fieldcast_dashboard.cli.job import Job
from fieldcast_dashboard.cli.live import live
from fieldcast_dashboard.cli.methods import methods
from fieldcast_dashboard.cli.report import report
from fieldcast_dashboard.cli.serve import serve, start_server
from fieldcast_dashboard.cli.verify import verify
from fieldcast_dashboard.cli.warp import warp
from fieldcast_dashboard.wording import for_terminal

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, Command] = {
    "serve": serve,
    "inspect": inspect,
    "verify": verify,
    "forecast": forecast,
    "report": report,
    "warp": warp,
    "fetch": fetch,
    "live": live,
    "methods": methods,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Calibrated, spatially coherent forecast fields. Without a command, opens the dashboard."""
    if version:
        print(f"fieldcast {fieldcast.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        start_server(Job())


def main() -> None:
    tolerate_narrow_encodings()
    # At the usual 700, a fifth of the imports' time goes to collections that find nothing.
    gc.set_threshold(20_000)
    try:
        app(prog_name="fieldcast")
    except FieldcastError as error:
        print(f"Error: {for_terminal(error.message)}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except MemoryError:
        sys.exit("Error: this needs more memory than there is. Use --area, or fewer --members.")
