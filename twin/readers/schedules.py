"""A column of a table as a schedule: in the unit that is asked for, and without error codes."""

import numpy as np
import pandas as pd

from twin.core.errors import InputError
from twin.core.units import UNITS
from twin.readers import faults
from twin.readers.signals import seconds, usual_step
from twin.readers.tables import warn
from twin.readers.units import stated_unit


def as_schedule(table: pd.DataFrame, where: object, unit: str | None) -> pd.Series:
    """The first column of what `read_table` gave. A unit that it states is converted to `unit`."""
    column = table.iloc[:, 0]
    name, values, notes = str(column.name), column.to_numpy(), []
    is_code = faults.codes(values)
    is_code &= is_code.mean() < 0.1  # a schedule may well say 9999 for no limit
    for is_unknown, what in ((is_code, "error codes"), (np.isnan(values), "empty cells")):
        if is_unknown.any():
            count = f"{is_unknown.sum()}, from {table.index[is_unknown.argmax()]:%Y-%m-%d %H:%M} UTC"
            notes.append(f"column {name!r} has {what}, where the value before them holds: {count}")
    values = np.where(is_code, np.nan, values)
    if unit is not None:
        wanted, written = UNITS[unit], table.attrs["units"][name]
        if (stated := stated_unit(written, wanted.quantity)) is not None:
            step = usual_step(seconds(table.index.tz_convert(None).to_numpy()))
            values = UNITS[stated].convert(values, step) / wanted.factor + wanted.zero
        elif written:
            raise InputError(where, f"column {name!r} is in {written}, but {unit} is needed", "Convert it.")
        elif unit == "W" and 0 < (top := np.nanmax(np.abs(values), initial=0)) < 20:
            notes.append(f'column {name!r} never exceeds {top:.3g} W. If it is in kW, call it "{name} (kW)"')
    warn(str(where), notes)
    return pd.Series(values, table.index, name=name)
