"""Tables with a row for each day and a column for each hour, as some markets and thermostats write them."""

import re
from collections.abc import Callable, Sequence

import pandas as pd

from twin.readers.tables.delimited import Columns
from twin.readers.tables.numbers import as_text
from twin.readers.tables.words import CLOCK, is_number, is_stamp

_NUMBERED = re.compile(r"(\D*?)[ _]?(\d\d?)(?::00)?([AB]?)")  # 3A and 3B are the hour that the clocks double
_HOUR = re.compile(r"(hour|hr|he?|stunde|heure|h?ora)?", re.IGNORECASE)


def hours_down(
    names: Sequence[str],
    sample: Callable[[int], list[str]],
    take: Callable[[Sequence[int]], Columns],
    expected: Sequence[str],
) -> pd.DataFrame | None:
    """Such a table with a row for each hour. None for any other, or if one of the hours is asked for by its name.

    "temp_00" to "temp_23" become "temp", and "Hour 1" to "Hour 24" become "value". Columns of words are kept.
    """
    numbered: dict[str, dict[tuple[int, str], int]] = {}
    for i, name in enumerate(names):
        if found := _NUMBERED.fullmatch(name):
            quantity = "value" if _HOUR.fullmatch(found[1]) else found[1]
            numbered.setdefault(quantity, {})[int(found[2]), found[3]] = i
    hourly = {name: places for name, places in numbered.items() if 24 <= len(places) <= 26 and max(places)[0] <= 25}
    used = [i for places in hourly.values() for i in places.values()]
    if not used or any(names[i] in expected for i in used):
        return None
    words = [i for i in range(len(names)) if i not in used and any(is_stamp(c) or not is_number(c) for c in sample(i))]
    if not _are_days([sample(i) for i in words]):
        return None
    cells = {
        i: as_text(column).reset_index(drop=True) for i, column in zip(words + used, take(words + used)[1], strict=True)
    }
    parts = []
    for hour in sorted({hour for places in hourly.values() for hour in places}):
        values = pd.DataFrame({name: cells[places[hour]] for name, places in hourly.items() if hour in places})
        part = pd.DataFrame({names[i] or "date": cells[i] for i in words}).assign(hour=str(hour[0])).join(values)
        parts.append(part[(values != "").any(axis=1)])
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def _are_days(columns: list[list[str]]) -> bool:
    """Whether rows differ by their dates and words, with no time of day. If not, 24 columns may well be 24 rooms."""
    cells = [cell.removesuffix(" 00:00:00") for column in columns for cell in column]
    rows = list(zip(*columns, strict=False))
    has_clock = any(CLOCK.fullmatch(cell) or re.search(r"\d:\d|\d{9}|\dT\d", cell) for cell in cells)
    return any(map(is_stamp, cells)) and not has_clock and len(set(rows)) == len(rows)
