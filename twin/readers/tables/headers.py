"""A header that comes again further down, with other columns."""

from collections.abc import Sequence

from twin.readers.tables.delimited import Rows
from twin.readers.tables.words import is_stamp, tidy


def has_other_header(text: str, delimiter: str, names: Sequence[str]) -> bool:
    """Whether the header comes again with its columns in another order, as after a logger's restart."""
    for name in sorted(names, key=len)[-2:]:
        place = -1
        for _ in range(2000):
            if not name or (place := text.find(name, place + 1)) < 0:
                break
            line = text[text.rfind("\n", 0, place) + 1 : place + 20_000].partition("\n")[0]
            if _places_in(line.split(delimiter), names):
                return True
    return False


def following_headers(rows: Rows, names: Sequence[str], notes: list[str]) -> Rows:
    """Rows with their cells in the order of the first header, whichever header they stand under."""
    places: list[int | None] = []
    for number, row in rows:
        if row and not any(is_stamp(tidy(cell)) for cell in row[:3]) and _is_header(row, names):
            places = _places_in(row, names)
            notes += [f"the header comes again on line {number} with other columns, and was followed"] * bool(places)
        else:
            yield number, [row[i] if i is not None and i < len(row) else "" for i in places] if places else row


def _is_header(row: Sequence[str], names: Sequence[str]) -> bool:
    known = set(filter(None, names))
    return len(known.intersection(map(tidy, row))) > max(len(known) / 2, 1)


def _places_in(row: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Where each name stands in a header that differs from the first. Empty for any other row."""
    own = [tidy(cell) for cell in row]
    own[:1] = [cell.lstrip("# ") or cell for cell in own[:1]]
    if own[: len(names)] == list(names) or not _is_header(own, names):
        return []
    return [own.index(name) if name in own else None for name in names]
