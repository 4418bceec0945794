"""Energy prices from a table, such as a day-ahead export."""

import re
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.options import Decimal, Missing, PriceOptions, PriceUnit, Where, as_tuple
from twin.core.schema import validate
from twin.files.disk import PathLike
from twin.readers import faults
from twin.readers.memory import within_memory
from twin.readers.series import as_index, check_size, fill_gaps, is_stamped_at_end, locator
from twin.readers.signals import DAY, HOUR, Signal, grid_over, runs, seconds, usual_step
from twin.readers.tables import number_columns, require_column, warn
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.columns import end_column, time_columns
from twin.readers.tables.table import Table, interval_ends, load_table
from twin.readers.tables.words import UNIT, bare, fold

_PER_KWH = {"kWh": 1, "ct/kWh": 100, "MWh": 1000}
_NAMES = ("dayahead", "price|preis|prix|prijs|pris|prezzo|precio|hinta|tarif|lb?mp", "[km]wh")  # the likeliest first
_NO_PRICE = re.compile(
    r"version|area|flag|type|status|code|(pt|node|point|price|zone)id$|volume|load|demand|loss|congest"
)
_CENTS = re.compile(r"(?<![a-z])(c|ct|cts|(?:euro?)?cents?|¢|p|pence|rp|rappen|[öøo]re|snt|gr)(?![a-z])")
_PER_ENERGY = re.compile(r"[^\s(\[]* ?(?:/|\b(?:per|pro|par|je)\b) ?[km]wh", re.IGNORECASE)


@within_memory
def read_prices(
    path: PathLike,
    *,
    timezone: str | None = None,
    column: str | None = None,
    unit: PriceUnit | None = None,
    stamps: Literal["start", "end"] | None = None,
    time: str | tuple[str, ...] | None = None,
    time_format: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Missing = (),
    where: Where | None = None,
    origin: datetime | str | None = None,
) -> pd.Series:
    """Prices per kWh, on a regular, aware index of interval starts. NaN marks a gap of over 6 h.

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
    notes = list(table.notes)
    if (is_code := faults.codes(values)).any() and not is_code.all():
        notes.append(
            f"error codes like {values[is_code][0]:g} were dropped: {is_code.sum()}, from row {table.rows[is_code][0]}"
        )
        values = np.where(is_code, np.nan, values)
    unit = _unit(cells, name, table.units[name], values, unit, notes)

    signal = _held(cells, table, values / _PER_KWH[unit], options)
    step = _finest_step(signal)
    check_size(cells.where, np.array([signal.times[0], signal.ends[-1]]), step)
    grid = grid_over(signal.times, step, end=max(signal.ends[-1] - step, signal.times[-1]))
    place_of = locator(times, table.rows, cells.place)
    prices, filled = fill_gaps("prices", grid, step, signal.means(grid, step), place_of, hold=True)
    warn(cells.where, [*notes, *filled])
    return pd.Series(prices, as_index(grid, options.timezone or table.zone), name="price")


def _held(cells: Cells, table: Table, values: Array, options: PriceOptions) -> Signal:
    """Each price with the time until which it holds: as its row says, or for one step, or until it changes."""
    times, clock = seconds(table.times), time_columns(cells, options)
    step, at_end = usual_step(times), is_stamped_at_end(table, options.stamps)
    if not at_end and len(clock) == 1 and (column := end_column(cells, clock[0])) is not None:
        following = np.append(times[1:], np.inf)
        ends = np.fmin(interval_ends(cells, table, column, options), following)
        ends = np.where(np.isfinite(ends) & (ends > times), ends, np.minimum(times + step, following))
        # An end is often written as the last second or minute of its interval.
        ends = np.where(following - ends <= 60, following, np.ceil(ends / 60) * 60)
        return Signal(times, ends, values).without(np.isnan(values))
    signal = Signal.from_readings(times, values, step=step, stamped_at_end=at_end)
    pauses = np.diff(times)
    if at_end or np.sum(pauses > 1.5 * pauses.min(initial=np.inf)) < 3 or (np.diff(values) == 0).any():
        return signal
    # Many rows are left out, and no price is repeated: a row is written when the price changes.
    is_tariff = np.mean(pauses == step) <= 0.5 or step > HOUR
    longest = np.append(np.where(is_tariff | (pauses < DAY), pauses, step), min(step, pauses[-1]))
    return Signal.from_changes(times, values, end=np.inf, longest=longest)


def _price_column(cells: Cells, options: PriceOptions) -> str:
    # An export may start with days whose prices are not known, so a name counts for more than the first cells.
    if cells.export.price:
        return next(name for name in cells.names if bare(name) == cells.export.price)
    numeric = [name for name in number_columns(cells, options) if not _NO_PRICE.search(bare(name))]
    empty = [name for i, name in enumerate(cells.names) if not cells.sample(i) and not _NO_PRICE.search(bare(name))]
    for names in (numeric, numeric + empty):
        for pattern in _NAMES:
            if len(matches := [name for name in names if re.search(pattern, fold(name))]) == 1:
                return matches[0]
    if len(numeric) == 1:
        return numeric[0]
    problem = f"any of {', '.join(map(repr, numeric[:12]))} may be the price" if numeric else "no column holds prices"
    raise InputError(cells.where, problem, "Name one with `column`.")


def _unit(cells: Cells, name: str, stated: str, values: Array, given: PriceUnit | None, notes: list[str]) -> PriceUnit:
    """The given unit, or else that in the header, in a column of units or in the title."""
    in_cells = {cell for i in range(len(cells.names)) for cell in cells.sample(i) if UNIT.fullmatch(cell)}
    in_title = {found for line in cells.title.lines for found in _PER_ENERGY.findall(line)}
    size, remedy = np.nanquantile(np.abs(values), 0.75), 'Set `unit` to "MWh", "kWh" or "ct/kWh"'
    named = (
        {unit for text in texts if (unit := _unit_in(text))} for texts in ([f"{name} {stated}"], in_cells, in_title)
    )
    unit = next((units.pop() for units in named if len(units) == 1), None)
    if given is not None:
        notes += [f"the file states the unit {unit}, but `unit` is {given}, which was used"] * (
            unit not in (None, given)
        )
        return given
    if unit is None and size > 2:
        problem = f"column {name!r} states no unit, and {size:.3g} may be per MWh or in ct/kWh"
        raise InputError(cells.where, problem, f"{remedy}.")
    if (unit == "MWh" and 0 < size < 1) or (unit == "kWh" and size > 10):
        notes.append(f"prices near {size:.3g} are {'low' if size < 1 else 'high'} for a {unit}. {remedy}")
    return unit or "kWh"


def _unit_in(text: str) -> PriceUnit | None:
    text = text.casefold()
    return "MWh" if "mwh" in text else None if "kwh" not in text else "ct/kWh" if _CENTS.search(text) else "kWh"


def _finest_step(signal: Signal) -> float:
    """Markets have moved from hours to quarter-hours, and one file may hold both. A tariff has blocks of any length."""
    lengths = signal.ends - signal.times
    common = float(np.gcd.reduce(np.round([HOUR, *signal.times, *signal.ends]).astype(np.int64)))
    if common >= 300 and np.ptp(lengths) > 0 and lengths.min() < 20 * HOUR:
        return common
    starts, counts = runs(lengths)
    return min([usual_step(signal.times, default=lengths[0]), *lengths[starts[counts >= 4]]])
