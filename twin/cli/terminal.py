"""Messages, tables and progress bars. Users' text is printed as it is, never read as markup."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

from twin.core.progress import Progress
from twin.reports.numbers import NO_VALUE, NO_VALUE_NOTE

_CONTROL_CHARACTERS = dict.fromkeys([*range(9), *range(11, 32), *range(127, 160)], "\ufffd")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Once nobody reads on, as after `| head`, the command still writes its files and gives its exit code."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def _console(*, stderr: bool = False) -> Console:
    console = _Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200  # a log has no right edge at which to cut a table
    return console


def _text(text: object, style: str = "") -> Text:
    return Text(str(text).translate(_CONTROL_CHARACTERS), style=style)


def say(text: str, style: str = "") -> None:
    """Print a line of the result."""
    _console().print(_text(text, style), soft_wrap=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    """Print a table whose first column names the rows."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD)
    for number, name in enumerate(header):
        table.add_column(_text(name), justify="right" if number else "left", overflow="fold")
    for row in (rows := list(rows)):
        table.add_row(*map(_text, row))
    if title:
        say(f"\n{title}", "bold")
    _console().print(table)
    if any(NO_VALUE in list(row) for row in rows):
        say(NO_VALUE_NOTE, "dim")


def show_error(error: Exception) -> None:
    _console(stderr=True).print(_text("Error: ", "bold red") + _text(error), soft_wrap=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _console(stderr=True).print(_text("Note: ", "yellow") + _text(message), soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, which leaves no trace; in a log, a line for each stage."""
    from rich import progress

    console = _console(stderr=True)
    label = progress.TextColumn("{task.description}", markup=False)
    columns = (label, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task, stages = bar.add_task("Starting"), set()

        def report(stage: str, done: float) -> None:
            if stage not in stages and not console.is_terminal:
                console.print(_text(f"{stage} …"))
            stages.add(stage)
            # At 100 % rich would stop the clock, although more stages follow.
            bar.update(task, description=str(_text(stage)), completed=min(100 * done, 99.9))

        yield report
