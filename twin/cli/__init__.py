"""The `twin` command. Each command imports what it needs only when it runs, so that help is instant."""

import sys
import warnings
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from twin.cli.terminal import show_error, show_warning
from twin.core.errors import InputError
from twin.version import __version__

# Each is a file here, with a function or a group named `command`.
_COMMANDS = (
    "demo",
    "record",
    "fit",
    "evaluate",
    "check",
    "export",
    "run",
    "validate",
    "sweep",
    "new",
    "list_",
    "reproduce",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Digital twins for control that keep the laws of thermodynamics. Start with: twin demo"""
    if version:
        typer.echo(f"pcnode-twin {__version__}")
        raise typer.Exit


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """A user's code must not choose our exit code, since 0 would look like a pass."""

    @wraps(command)
    def run(**options: Any) -> None:
        try:
            command(**options)
        except SystemExit as stop:
            problem = f"code that it ran called sys.exit({stop.code!r})"
            raise InputError("the command", problem, "A controller must not end the program.") from stop

    return run


for _name in _COMMANDS:
    _command = import_module(f"twin.cli.{_name}").command
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_name)
    else:
        app.command(_name.rstrip("_"))(_guarded(_command))


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exits 0 on success, 1 when a check or an expectation fails, and 2 on bad input."""
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            app(arguments, prog_name="twin")
        except InputError as error:
            show_error(error)
            sys.exit(2)
        except MemoryError:
            show_error(InputError("the command", "the memory ran out", "Use a shorter period or a longer step."))
            sys.exit(2)
