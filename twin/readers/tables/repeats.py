"""Why a table has the same times again and again."""

from collections.abc import Sequence

import numpy as np

from twin.core.errors import InputError
from twin.core.options import TableOptions
from twin.core.sources import LogOptions
from twin.readers.tables.cells import Cells
from twin.readers.tables.picking import splitting_columns
from twin.readers.tables.stamps import Stamps


class RepeatedTimesError(InputError):
    """Many times come again with other values."""


def explain_repeats(
    error: InputError, cells: Cells, clock: Sequence[int], stamps: Stamps, options: TableOptions
) -> InputError:
    """The same error, with the cause where it shows: a clock of twelve hours, or several series in one table."""
    hours = set(np.unique(stamps.wall[~np.isnat(stamps.wall)].astype("M8[h]").astype(np.int64) % 24))
    if len(hours) > 6 and hours <= set(range(1, 13)):
        problem = "the hours only run from 1 to 12: this is a 12-hour clock without AM and PM"
        return InputError(error.where, problem, "Export the table again with a 24-hour clock.")
    for name, held in splitting_columns(cells, clock).items():
        if name not in (options.where or {}):
            problem = f"{error.problem}: column {name!r} tells the rows apart, with {', '.join(map(repr, held[:8]))}"
            remedy = f'Pick rows with `where = {{ "{name}" = "{held[0]}" }}`'
            remedy += (
                f', or read all as a long table, with `names = "{name}"` and `values`.'
                if isinstance(options, LogOptions)
                else "."
            )
            return InputError(error.where, problem, remedy)
    return InputError(error.where, error.problem, error.remedy)
