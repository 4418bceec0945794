"""Finding columns by name, whatever the case and spacing, and the time column by its content."""

import re
from collections.abc import Callable, Sequence

from twin.core.errors import InputError, suggest
from twin.core.options import TableOptions, as_tuple
from twin.readers.tables.cells import Cells
from twin.readers.tables.parts import named_parts
from twin.readers.tables.words import CLOCK, bare, fold, is_number, is_stamp

_TIME_NAME = re.compile(r"time|date|yyyymmdd|last(changed|updated)|stamp|epoch|zeit|datum|mtu|^ts?$")
_END = re.compile(
    r"(?<![a-z])(end|ending|ende|until|bis|to)(?![a-z])|end(time|date)|(hour|period|interval|time|date)end|validto"
)
_START = re.compile(r"start|begin|from|von")


def names_the_end(time_name: str) -> bool:
    """Whether a time column's name, like "Hour ending", says that it holds the ends of intervals."""
    return _END.search(time_name.casefold()) is not None and _START.search(time_name.casefold()) is None


def find_column(cells: Cells, name: str) -> int | None:
    """The place of the column with this name, or else with one that differs only in form or by a unit."""
    forms: list[tuple[Callable[[str], str], str]] = [(str, name), (fold, fold(name)), (bare, fold(name))]
    for form, wanted in forms:
        matches = [i for i, other in enumerate(cells.names) if form(other) == wanted]
        if len(matches) > 1:
            alike = " and ".join(repr(cells.names[i]) for i in matches[:3])
            raise InputError(cells.where, f"several columns answer to {name!r}: {alike}", "Rename all but one.")
        if matches:
            return matches[0]
    return None


def require_column(cells: Cells, name: str) -> int:
    """The place of a column that must be there."""
    if (place := find_column(cells, name)) is None:
        raise no_such_column(cells.where, name, cells.names)
    return place


def no_such_column(where: object, name: str, names: Sequence[str]) -> InputError:
    remedy = suggest(name, filter(None, names))
    if not name.isascii() and not all(other.isascii() for other in names):
        remedy += " If letters look wrong, set `encoding`."
    return InputError(where, f"there is no column {name!r}", remedy)


def time_columns(cells: Cells, options: TableOptions) -> list[int]:
    """The column of times, or those of its parts."""
    if cells.is_indexed_by_time:
        return [0]
    names = as_tuple(options.time) or cells.export.time
    found = [find_column(cells, name) for name in names]
    columns = [i for i in found if i is not None]
    if len(columns) < len(names):
        # An index, or a column saved from one, often has no name.
        if cells.names[0] or not _mostly(is_stamp, cells.sample(0)):
            raise no_such_column(cells.where, names[found.index(None)], cells.names)
        return [0]
    if len(columns) > 1:
        return columns
    parts = {part: i for part, i in named_parts(cells.names).items() if _mostly(_is_small, cells.sample(i))}
    of_day = [parts[part] for part in ("hour", "minute", "second", "period") if part in parts]
    of_day = of_day if parts.keys() & {"hour", "period"} else _holding(cells, CLOCK.fullmatch)[:1]
    if not columns and {"month", "day"} <= parts.keys() and not _holding(cells, _is_written):
        return [parts[part] for part in ("year", "month", "day") if part in parts] + of_day
    column = columns[0] if columns else _guess(cells)
    sample = cells.sample(column)
    if _mostly(CLOCK.fullmatch, sample):
        return [*_holding(cells, is_stamp)[:1], column]
    if _mostly(_is_day, sample) and len(set(sample)) < len(sample):
        return [column, *(_holding(cells, CLOCK.fullmatch)[:1] or of_day)]
    return [column]


def end_column(cells: Cells, start: int) -> int | None:
    """The column that says until when each row holds, beside the one that says from when."""
    ends = [i for i in _holding(cells, is_stamp) if names_the_end(cells.names[i])]
    return ends[0] if len(ends) == 1 and not names_the_end(cells.names[start]) else None


def holds_numbers(cells: Cells, column: int) -> bool:
    sample = cells.sample(column)
    return any(map(is_number, sample)) and not _mostly(is_stamp, sample)


def _guess(cells: Cells) -> int:
    dated = _holding(cells, is_stamp)
    named = [i for i, name in enumerate(cells.names) if _TIME_NAME.search(fold(name)) and cells.sample(i)]
    written = [i for i in dated if not _mostly(is_number, cells.sample(i))]
    candidates = written or [i for i in named if i in dated] or named or dated
    if not candidates:
        remedy = "Name it with `time`, and give `time_format` if its form is unusual."
        raise InputError(cells.where, "no column of dates and times was found", remedy)
    # A database may repeat the bounds of its query in every row, which bear names like these.
    candidates = [
        i for i in candidates if fold(cells.names[i]) not in ("start", "stop") or len(set(cells.sample(i))) > 1
    ] or candidates
    return min(candidates, key=lambda i: (names_the_end(cells.names[i]), "utc" not in cells.names[i].casefold()))


def _is_day(cell: str) -> bool:
    return (
        is_stamp(cell)
        and ":" not in cell.removesuffix(" 00:00:00")
        and not (is_number(cell) and len(cell) > 8 and cell.count(".") < 2)
    )


def _is_written(cell: str) -> bool:
    return is_stamp(cell) and ":" in cell


def _is_small(cell: str) -> bool:
    return re.fullmatch(r"\d{1,4}([.,]0+)?", cell) is not None


def _holding(cells: Cells, test: Callable[[str], object]) -> list[int]:
    return [i for i in range(len(cells.names)) if _mostly(test, cells.sample(i))]


def _mostly(test: Callable[[str], object], sample: Sequence[str]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)
