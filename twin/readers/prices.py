"""Energy prices from a table, such as a day-ahead export."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.options import Decimal, Missing, PriceOptions, PriceUnit, as_tuple
from twin.core.schema import validate
from twin.files.disk import PathLike
from twin.readers.series import as_index, check_size, fill_gaps, is_stamped_at_end, locator
from twin.readers.signals import Signal, grid_over, runs, seconds, usual_step
from twin.readers.tables import number_columns, require_column, warn
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.table import load_table
from twin.readers.tables.words import fold

_PER_KWH = {"kWh": 1, "ct/kWh": 100, "MWh": 1000}
_NAMES = ("dayahead", "price|preis|prix|prijs|pris|tarif|lmp", "[km]wh")  # the likeliest first
_CENTS = re.compile(r"(?<![a-z])(c|ct|cts|(?:euro?)?cents?|¢|p|pence|rp|rappen|[öøo]re|snt|gr)(?![a-z])")


def read_prices(
    path: PathLike,
    *,
    timezone: str | None = None,
    column: str | None = None,
    unit: PriceUnit | None = None,
    stamps: Literal["start", "end"] | None = None,
    time: str | tuple[str, str] | None = None,
    time_format: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Missing = (),
) -> pd.Series:
    """Prices per kWh, on a regular, aware index of interval starts.

    `timezone` is that of the result, and of stamps that state none. `unit` is what the file's prices are
    for: "kWh", "MWh" or "ct/kWh". All else is detected where it is left out; see docs/data-files.md.
    """
    options = validate(PriceOptions, {key: value for key, value in locals().items() if key != "path"}, "read_prices")
    cells = open_cells(path, options, [column or "price", *as_tuple(time)])
    place = require_column(cells, column or _price_column(cells, options))
    name = cells.names[place]
    table = load_table(cells, {name: place}, options)
    times, values = seconds(table.times), table.values[name]
    if np.isnan(values).all():
        raise InputError(cells.where, f"column {name!r} holds no prices", "Name another with `column`.")
    unit, doubts = (unit, []) if unit else _unit(cells.where, name, f"{name} {table.units[name]}", values)

    at_end = is_stamped_at_end(table, stamps)
    signal = Signal.from_readings(times, values / _PER_KWH[unit], step=usual_step(times), stamped_at_end=at_end)
    step = _finest_step(signal)
    check_size(cells.where, signal.times, step)
    grid = grid_over(signal.times, step, end=max(signal.ends[-1] - step, signal.times[-1]))
    prices, filled = fill_gaps("prices", grid, step, signal.means(grid, step), locator(times, table.rows, cells.place))
    warn(cells.where, [*table.notes, *doubts, *filled])
    return pd.Series(prices, as_index(grid, timezone or table.zone), name="price")


def _price_column(cells: Cells, options: PriceOptions) -> str:
    # An export may start with days whose prices are not known, so a name counts for more than the first cells.
    numeric = number_columns(cells, options)
    for names in (numeric, cells.names):
        for pattern in _NAMES:
            if len(matches := [name for name in names if re.search(pattern, fold(name))]) == 1:
                return matches[0]
    if len(numeric) == 1:
        return numeric[0]
    problem = f"any of {', '.join(map(repr, numeric[:12]))} may be the price" if numeric else "no column holds prices"
    raise InputError(cells.where, problem, "Name one with `column`.")


def _unit(where: str, name: str, header: str, values: Array) -> tuple[PriceUnit, list[str]]:
    header, size = header.casefold(), np.nanquantile(np.abs(values), 0.75)
    remedy = 'Set `unit` to "MWh", "kWh" or "ct/kWh"'
    if "mwh" in header:
        return "MWh", [f"prices near {size:.3g} are low for a MWh. {remedy}"] if 0 < size < 1 else []
    if "kwh" in header and _CENTS.search(header):
        return "ct/kWh", []
    if "kwh" in header:
        return "kWh", [f"prices near {size:.3g} are high for a kWh. {remedy}"] if size > 10 else []
    if size > 2:
        problem = f"column {name!r} states no unit, and {size:.3g} may be per MWh or in ct/kWh"
        raise InputError(where, problem, f"{remedy}.")
    return "kWh", []


def _finest_step(signal: Signal) -> float:
    """Markets have moved from hours to quarter-hours, and one file may hold both."""
    lengths = signal.ends - signal.times
    starts, counts = runs(lengths)
    return min([usual_step(signal.times, default=lengths[0]), *lengths[starts[counts >= 4]]])
