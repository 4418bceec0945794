"""`twin new`. Each file here is one kind of starter, with a function named `command`."""

from importlib import import_module
from pkgutil import iter_modules

import typer

command = typer.Typer(no_args_is_help=True, help="Write a commented file to start from.")

for _module in iter_modules(__path__):
    command.command(_module.name)(import_module(f"{__name__}.{_module.name}").command)
