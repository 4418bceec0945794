"""The part of a user's frame that one prediction needs, checked."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from twin.core.description import Description
from twin.core.errors import InputError
from twin.core.record import Record
from twin.core.schema import parse_duration
from twin.readers.records import read_record

HISTORY = timedelta(days=28)
"""How far back a prediction looks. The estimator has long forgotten what came before."""


def prediction_window(
    description: Description, dt: float, frame: pd.DataFrame, start: Any, horizon: str | timedelta
) -> tuple[Record, int, pd.DatetimeIndex]:
    """The record around `start`, the row of `start` in it, and the times to predict, on the frame's clock."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError("frame", f"got a {type(frame).__name__}", "Give a pandas DataFrame, indexed by time.")
    step = pd.Timedelta(seconds=dt)
    steps = _steps(horizon, step)
    frame_clock = getattr(frame.index, "tz", None)
    clock = frame_clock or description.data.timezone or description.site.timezone
    moment = _moment(start, clock)
    record = read_record(description, frame, dt=dt, measured_until=moment)

    first, last = record.index[[0, -1]].tz_convert(clock)
    row, off_grid = divmod(moment - first, step)
    if not 0 <= row < len(record):
        raise InputError("start", f"{moment} is outside the frame", f"Choose a time from {first} to {last}.")
    if off_grid:
        problem = f"{moment} is not on the model's grid of {dt / 60:g} min"
        raise InputError("start", problem, f"Use {moment - off_grid}.")
    if row + steps > len(record):
        problem = f"it ends at {last}, but power and weather are needed up to {moment + (steps - 1) * step}"
        raise InputError("frame", problem, "Extend it with planned power and a forecast, or shorten the horizon.")
    since = max(0, row - HISTORY // step)
    record, row = record[since : row + steps], row - since
    _check_known(record, row, clock)

    index = pd.date_range(moment + step, periods=steps, freq=step, name=frame.index.name)
    if isinstance(frame.index, pd.DatetimeIndex):
        index = (index if frame_clock else index.tz_localize(None)).as_unit(frame.index.unit)
    return record, row, index


def _steps(horizon: str | timedelta, step: pd.Timedelta) -> int:
    try:
        steps = parse_duration(horizon) // step
    except ValueError as error:
        raise InputError("horizon", str(error)) from None
    if steps < 1:
        raise InputError("horizon", f"{horizon!r} is under one step", f"Use {step.total_seconds():g}s or more.")
    return steps


def _moment(start: Any, clock: Any) -> pd.Timestamp:
    try:
        moment = pd.NaT if isinstance(start, int | float | np.number) else pd.Timestamp(start)
        if moment is not pd.NaT:
            return moment.tz_convert(clock) if moment.tz else moment.tz_localize(clock)
    except (ValueError, TypeError):
        pass
    remedy = 'Write it like "2020-01-13 06:00", with an offset if the clocks change then.'
    raise InputError("start", f"{start!r} is not one moment in time", remedy)


def _check_known(record: Record, row: int, clock: Any) -> None:
    for zone, readings in zip(record.zones, record.temperatures[: row + 1].T, strict=True):
        if np.isnan(readings).all():
            problem = f"the zone {zone!r} has no usable temperature in the {HISTORY.days} days up to the start"
            raise InputError("frame", problem, "Give at least one reading, or choose a later start.")
    power = zip(record.zones, (record.heating + record.cooling).T, strict=True)
    needed = {f"the power of {zone!r}": values for zone, values in power}
    needed |= {f"the weather ({name})": column.to_numpy() for name, column in record.weather.items()}
    for what, values in needed.items():
        if len(gaps := np.flatnonzero(np.isnan(values[row:]))):
            when = record.index[row + gaps[0]].tz_convert(clock)
            problem = f"{what} is not known for {len(gaps)} of the steps to predict, first at {when}"
            raise InputError("frame", problem, "Fill the gap, or end the horizon before it.")
