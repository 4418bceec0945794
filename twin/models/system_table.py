"""A user's table for one free run of a system, checked."""

import re
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import DataWarning, InputError, suggest
from twin.models.physics import Physics
from twin.models.system_content import Range, beyond_range

JITTER = 0.25
"""The share of a step by which a row may be early or late, as a logger's clock makes it."""
_CLOCK = re.compile(r"(?i:time|zeit|elapsed|^sec)|^t_?(m?s|min|h)?\b")


class SystemTable:
    """Attributes:
    dt: The time between rows, in s. Without a `time` column or an index of times, it is the model's step.
    drive: The inputs and the disturbances in every row.
    readings: The outputs in the first `settle` rows.
    """

    dt: float
    drive: Array
    readings: Array

    def __init__(self, table: pd.DataFrame, model: Physics, ranges: Mapping[str, Range], settle: int) -> None:
        if not isinstance(table, pd.DataFrame) or not len(table):
            raise InputError("table", f"got a {type(table).__name__} with no rows", "Give a pandas DataFrame.")
        if not isinstance(settle, Integral) or settle < 0:
            raise InputError("settle", f"got {settle!r}", "Give the number of rows that set the state, such as 50.")
        self._index: pd.Index = table.index
        self._outputs: list[str] = list(model.outputs)
        self.dt, self.drive = _step(table, model), _numbers(table, model.system.drives)
        for row, column in np.argwhere(~np.isfinite(self.drive))[:1]:
            where = f"table, row {table.index[row]}"
            raise InputError(where, f"the input {model.system.drives[column]!r} has no value", "Fill the gap.")
        for name, values in zip(model.system.drives, self.drive.T, strict=True):
            for note in beyond_range(name, values, ranges[name].low, ranges[name].high):
                warnings.warn(note, DataWarning, stacklevel=3)
        self.readings = _numbers(table.iloc[:settle], model.outputs) if settle else np.empty((0, len(model.outputs)))
        if settle and not np.isfinite(self.readings).any():
            problem = f"its first {settle} rows hold no reading of {', '.join(model.outputs)}"
            raise InputError("table", problem, "Raise `settle`, or use settle=0 to start from rest.")

    def answer(self, outputs: Array) -> pd.DataFrame:
        """The outputs, on the table's index."""
        for row in np.flatnonzero(~np.isfinite(outputs).all(axis=1))[:1]:
            text = f"The model's equations have no solution at row {self._index[row]}, so its outputs are NaN there."
            warnings.warn(f"{text} Check the inputs' units, or give the states `bounds`.", DataWarning, stacklevel=3)
        return pd.DataFrame(outputs, self._index, self._outputs)


def _numbers(table: pd.DataFrame, names: Sequence[str]) -> Array:
    columns = np.empty((len(table), len(names)))
    for place, name in enumerate(names):
        if (count := list(table.columns).count(name)) != 1:
            remedy = "Keep one." if count else suggest(name, list(map(str, table.columns)))
            raise InputError("table", f"it has {count or 'no'} columns called {name!r}", remedy)
        try:
            columns[:, place] = table[name].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(f"table, column {name!r}", "it holds more than numbers", "Convert it.") from None
    return columns


def _doubt_other_clocks(table: pd.DataFrame, model: Physics) -> None:
    """A fit takes a time column by many names, so a user may think that a run does too."""
    for name, column in table.items():
        if _CLOCK.search(str(name)) and name not in model.outputs + model.system.drives:
            step = column.diff().median() if column.dtype.kind in "fiu" else np.nan
            if not abs(step - model.dt) <= 0.02 * model.dt:
                text = f"The rows are taken to be {model.dt:g} s apart, and the column {name!r} is not read."
                warnings.warn(f"{text} If it is the time, call it `time`, in seconds.", DataWarning, stacklevel=5)


def _step(table: pd.DataFrame, model: Physics) -> float:
    dt, is_indexed = model.dt, table.index.name == "time" or table.index.dtype.kind in "mM"
    if len(table) < 2:
        return dt
    if not ("time" in table.columns or is_indexed):
        _doubt_other_clocks(table, model)
        return dt
    times = pd.Series(table["time"] if "time" in table.columns else table.index)
    if times.dtype.kind not in "mMfiu":
        raise InputError("table, column 'time'", "it holds text", "Convert it to seconds, or with pandas.to_datetime.")
    steps = (times.diff().dt.total_seconds() if times.dtype.kind in "mM" else times.diff()).to_numpy(dtype=float)[1:]
    usual = float(np.nanmedian(steps))
    for row in np.flatnonzero(~(np.abs(steps - usual) < JITTER * usual))[:1]:
        problem = f"it comes {steps[row]:g} s after the row before, and the others {usual:g} s"
        raise InputError(f"table, row {table.index[row + 1]}", problem, "Simulate each unbroken run on its own.")
    rows = dt / steps.mean()
    if abs(rows - max(round(rows), 1)) > 0.02 * rows:
        problem = f"its rows are {steps.mean():g} s apart, which does not divide the model's step of {dt:g} s"
        raise InputError("table", problem, "Give `time` in seconds, or resample the table.")
    if round(rows) > 1:
        text = f"The rows are {steps.mean():g} s apart, so the model is run at that step and not at its own, {dt:g} s."
        warnings.warn(text, DataWarning, stacklevel=4)
    return dt / round(rows)
