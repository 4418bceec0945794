"""Where the header, the units and the data are among the first rows of a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass

from twin.core.errors import InputError
from twin.readers.tables.titles import Title, read_title
from twin.readers.tables.vendors import export_of
from twin.readers.tables.words import UNIT, bare, is_number, is_stamp, tidy, unit_in

HEAD_ROWS = 300


@dataclass(frozen=True)
class Layout:
    names: list[str]
    units: list[str]  # as the file states them; "" where it does not
    start: int  # the first row below the header and the units
    title: Title


def find_layout(where: object, head: Sequence[Sequence[str]], expected: Sequence[str]) -> Layout:
    """The header is the row above the data with the most `expected` names, or else the most words."""
    rows = {i: cells for i, row in enumerate(head) if any(cells := [tidy(cell) for cell in row])}
    if not rows:
        raise InputError(where, "the table is empty", "Check that it is the right file.")
    known = {bare(name) for name in expected} - {""}
    matches = {i: sum(bare(cell) in known for cell in row) if _words(row) else 0 for i, row in rows.items()}
    earliest = max(rows, key=matches.__getitem__)
    first = _first_data_row({i: row for i, row in rows.items() if i >= earliest})
    above = [i for i in rows if i < first and _words(rows[i])]
    if not above:
        raise InputError(where, "there is no header above the data", "Add a row that names the columns.")

    # A title may be a small table of its own, with more names than the header has.
    title_end = max((i for i in rows if i < first and sum(map(is_number, rows[i])) > 1), default=-1)

    def merit(i: int) -> tuple[int, bool, bool, int, int]:
        return matches[i], not _is_units(rows[i]), i > title_end and _words(rows[i]) > 1, _words(rows[i]), i

    best = rows[max(above, key=merit)]
    header = next(i for i in above if rows[i] == best)  # a logger writes it again at each restart
    names = rows[header]
    names[0] = names[0].lstrip("# ") or names[0]
    below = [row for i, row in rows.items() if i >= first][:10]
    if below and names[0] and all(len(row) == len(names) + 1 and _is_numbered(row) for row in below):
        names = ["", *names]  # R writes no name above the numbers of its rows
    units, start = [unit_in(name) for name in names], header + 1
    for i in above:
        if i > header and _is_units(rows[i]):
            for column, cell in enumerate(rows[i][: len(names)]):
                units[column] = units[column] or cell.strip("()[] ")
            start = i + 1
    if start > max(rows):
        raise InputError(where, "there are no rows below the header", "Check that it is the right file.")
    return Layout(names, units, start, read_title([rows[i] for i in rows if i < header], export_of(names)))


def _first_data_row(rows: dict[int, list[str]]) -> int:
    """The first of two rows running that hold a time and a number. One alone may belong to a title."""
    values = {i: sum(is_number(cell) or is_stamp(cell) for cell in row) for i, row in rows.items()}
    dated = {i: values[i] > 1 and any(map(is_stamp, row)) for i, row in rows.items()}
    order = list(rows)
    for is_data in (dated, {i: count > 1 for i, count in values.items()}):
        for i, following in zip(order, [*order[1:], order[-1]], strict=True):
            if is_data[i] and is_data[following]:
                return i
    return next((i for i in order if dated[i]), order[-1] + 1)


def _is_numbered(row: list[str]) -> bool:
    return row[0].isdecimal() and not is_stamp(row[0]) and is_stamp(row[1]) and row[-1] != ""


def _words(row: list[str]) -> int:
    if any(map(is_stamp, row)):
        return 0
    return len({cell for cell in row if cell and not is_number(cell)})  # a row of data types repeats itself


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row[1:] if cell]
    units = sum(cell[0] in "([" or cell == "-" or UNIT.fullmatch(cell) is not None for cell in cells)
    is_elapsed = row[0].strip("()[]") in ("us", "µs", "μs", "ms", "s", "sec", "min") and not any(map(is_number, cells))
    return is_elapsed or (units > 0 and 3 * units >= len(cells) and not is_number(row[0]))
