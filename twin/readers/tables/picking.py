"""Picking the rows of a table by what some of their cells say."""

import re
from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.core.errors import InputError, suggest
from twin.core.options import TableOptions
from twin.readers.tables.cells import Cells
from twin.readers.tables.columns import require_column
from twin.readers.tables.delimited import Columns
from twin.readers.tables.numbers import as_text
from twin.readers.tables.words import bare, is_number, tidy

_NAMING = re.compile(
    "name|id$|sensor|point|field|type|series|metric|tag|topic|sequence|zone|room|node|channel|variable"
)


def take_picked(cells: Cells, columns: Sequence[int], options: TableOptions) -> Columns:
    """Some columns, in the rows that `where` keeps."""
    picks: dict[str, Sequence[str | float] | re.Pattern[str]] = dict(options.where or {})
    for name in cells.names:
        if bare(name) in cells.export.keep and bare(name) not in map(bare, picks):
            picks[name] = re.compile(cells.export.keep[bare(name)])
    rows, taken = cells.take([*columns, *(require_column(cells, name) for name in picks)])
    if not picks:
        return rows, taken
    is_kept = np.ones(len(rows), bool)
    for (name, wanted), column in zip(picks.items(), taken[len(columns) :], strict=True):
        places, distinct = pd.factorize(as_text(column))
        words = [tidy(word) for word in distinct.tolist()]
        if isinstance(wanted, re.Pattern):  # the rows that such an export is usually read for
            wanted = list(filter(wanted.fullmatch, words)) or words
            if others := sorted(set(filter(None, words)).difference(wanted)):
                left = f"rows whose {name!r} is {' or '.join(map(repr, others[:5]))} were left out"
                cells.notes.append(f"{left}; `where` picks others")
        keys = {_key(value) for value in wanted}
        present = [words[i] for i in np.unique(places[is_kept])]
        is_kept &= np.array([_key(word) in keys for word in words], bool)[places]
        if len(rows) and not is_kept.any():
            problem = f"no row has {wanted[0]!r} in column {name!r}, as `where` asks"
            raise InputError(cells.where, problem, suggest(str(wanted[0]), present[:1000]))
    return rows[is_kept], [column[is_kept].reset_index(drop=True) for column in taken[: len(columns)]]


def splitting_columns(cells: Cells, clock: Sequence[int]) -> dict[str, list[str]]:
    """The columns that tell rows of the same time apart, each with what it holds. Words are preferred to numbers."""
    others = [i for i, name in enumerate(cells.names) if name and i not in clock][:40]
    _, taken = cells.take([*clock, *others])
    codes = [pd.factorize(as_text(column)) for column in taken]

    def joined(groups: NDArray[np.intp], i: int) -> NDArray[np.intp]:
        return pd.factorize(groups * len(codes[i][1]) + codes[i][0])[0]

    groups = reduce(joined, range(1, len(clock)), codes[0][0])
    found: dict[str, list[str]] = {}
    few = [i for i in range(len(clock), len(codes)) if 1 < len(codes[i][1]) <= len(groups) / 3]
    for i in sorted(
        few,
        key=lambda i: (
            is_number(tidy(codes[i][1][0])),
            not _NAMING.search(bare(cells.names[others[i - len(clock)]])),
            -len(codes[i][1]),
        ),
    ):
        name, is_word = cells.names[others[i - len(clock)]], not is_number(tidy(codes[i][1][0]))
        if groups.max(initial=0) + 1 >= 0.95 * len(groups) or not (is_word or _NAMING.search(bare(name))):
            continue
        if (finer := joined(groups, i)).max() > 1.1 * groups.max():
            groups, found[name] = finer, [tidy(word) for word in codes[i][1][:200].tolist()]
    return found


def _key(value: str | float) -> str | float:
    try:
        return float(value)
    except ValueError:
        return tidy(str(value)).casefold()
