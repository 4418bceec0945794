"""Picking the rows of a table by what some of their cells say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from twin.core.errors import InputError, suggest
from twin.core.options import TableOptions
from twin.readers.tables.cells import Cells
from twin.readers.tables.columns import require_column
from twin.readers.tables.delimited import Columns
from twin.readers.tables.numbers import as_text
from twin.readers.tables.words import tidy


def take_picked(cells: Cells, columns: Sequence[int], options: TableOptions) -> Columns:
    """Some columns, in the rows that `where` keeps."""
    picks = options.where or {}
    rows, taken = cells.take([*columns, *(require_column(cells, name) for name in picks)])
    if not picks:
        return rows, taken
    is_kept = np.ones(len(rows), bool)
    for (name, wanted), column in zip(picks.items(), taken[len(columns) :], strict=True):
        places, distinct = pd.factorize(as_text(column))
        words, keys = [tidy(word) for word in distinct.tolist()], {_key(value) for value in wanted}
        present = [words[i] for i in np.unique(places[is_kept])]
        is_kept &= np.array([_key(word) in keys for word in words], bool)[places]
        if not is_kept.any():
            problem = f"no row has {wanted[0]!r} in column {name!r}, as `where` asks"
            raise InputError(cells.where, problem, suggest(str(wanted[0]), present[:1000]))
    return rows[is_kept], [column[is_kept].reset_index(drop=True) for column in taken[: len(columns)]]


def _key(value: str | float) -> str | float:
    try:
        return float(value)
    except ValueError:
        return tidy(str(value)).casefold()
