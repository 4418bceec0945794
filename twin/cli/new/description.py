"""`twin new description`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.starters import write_starter
from twin.cli.terminal import say, show_warning
from twin.core.errors import InputError


def command(
    tables: Annotated[list[Path], typer.Argument(help="The logs of one building, and its weather if that is apart.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: the first table's name, with .toml.")
    ] = None,
    site: Annotated[str | None, typer.Option(help="Degrees north and east, like 48.86,2.35.")] = None,
    timezone: Annotated[str | None, typer.Option(help="The occupants' clock, like Europe/Paris.")] = None,
    origin: Annotated[
        str | None, typer.Option(help="For a log that counts seconds: the time of 0, like 2019-01-01T00:00.")
    ] = None,
) -> None:
    """A building's description, guessed from the names and the values of its logs' columns."""
    from twin.readers.guessing import guess_description
    from twin.readers.guessing.writing import as_value

    output = output or Path(f"{tables[0].stem}.toml")
    guess = guess_description(tables, output.parent, place=_place(site), timezone=timezone, origin=origin)
    for key, value, reason in guess.choices:
        written = "is left out" if value is None else f"= {' '.join(as_value(value).split())}"
        say(f"{key} {written}", "bold")
        say(f"    {reason}")
    write_starter(output, guess.text, f"twin fit {output}")
    for line in guess.missing:
        show_warning(f"Still missing, {line}.")
    if not guess.missing:
        _try_reading(output)


def _place(site: str | None) -> tuple[float, float] | None:
    if site is None:
        return None
    try:
        latitude, longitude = map(float, site.replace(",", " ").split())
    except ValueError:
        remedy = "Give degrees north and east with decimal points, like 48.86,2.35. South and west are negative."
        raise InputError("--site", f"{site!r} is no place", remedy) from None
    return latitude, longitude


def _try_reading(path: Path) -> None:
    """Show now what the fit would say about the data."""
    from twin.readers.description import read_description
    from twin.readers.records import read_record

    try:
        notes = read_record(*read_description(path)).notes
    except InputError as error:
        notes = (f"It cannot be fitted yet. {error}",)
    for note in notes:
        show_warning(note)
