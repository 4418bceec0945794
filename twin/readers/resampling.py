"""Weather, prices and schedules on the time grid of a simulation."""

from collections.abc import Collection
from typing import TypeVar

import numpy as np
import pandas as pd

from twin.core import limits
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.readers.signals import DAY, Signal, seconds, usual_step

Data = TypeVar("Data", pd.Series, pd.DataFrame)

_SERIES_ROWS = 12  # fewer may be evenly spaced by chance


def on_grid(
    data: Data,
    index: pd.DatetimeIndex,
    *,
    where: object = "the data",
    dt: float | None = None,
    interpolate: Collection[str] = ("temp_air",),
    hold: bool = False,
) -> Data:
    """Data on interval starts, put on the regular, aware `index`, whose step is `dt` seconds.

    Means are held over shorter steps and averaged over longer ones, so their integrals stay. The columns
    named in `interpolate` are readings of a moment: of the interval's start, or of its end if
    `data.attrs["stamps"]` is "end", as in EPW files, or likewise of its "middle".
    A time that the data do not cover is refused.

    With `hold`, the data are a schedule: each value holds until the next one, however long that takes. The
    last holds for ever, unless the rows are a regular series, which ends one step after it.
    """
    times, starts = _seconds(data.index), _seconds(index)
    step = usual_step(times)
    dt = dt or usual_step(starts, default=step)
    lag = step * {"end": 1.0, "middle": 0.5}.get(data.attrs.get("stamps", ""), 0.0)

    def resampled(column: pd.Series) -> Array:
        values = column.to_numpy(dtype=float)
        signal = _held(times, values) if hold else _regular(times, values, step)
        means = signal.means(starts, dt)
        if np.isnan(means).any():
            first, last = (f"{time:%Y-%m-%d %H:%M}" for time in data.index[[0, -1]].tz_convert(index.tz))
            problem = f"there is no value for {index[np.isnan(means)][0]:%Y-%m-%d %H:%M}"
            if np.isnan(values).all():
                raise InputError(
                    where, f"there is no column for {column.name}", "Name it, or give a file that has one."
                )
            span = f"from {first} to {last}" + (", with gaps" if np.isnan(values).any() else "")
            raise InputError(where, problem, f"The data run {span}: stay within them, or add more.")
        return np.interp(starts, signal.times + lag, signal.values) if column.name in interpolate else means

    if len(times) == 0:
        raise InputError(where, "there are no values", "Check the file and the period.")
    if isinstance(data, pd.Series):
        return pd.Series(resampled(data), index, name=data.name)
    return pd.DataFrame({name: resampled(column) for name, column in data.items()}, index)


def _regular(times: Array, values: Array, step: float) -> Signal:
    if (np.diff(times) == step).all():  # then NaN is a gap, however few the readings around it
        return Signal(times, times + step, values).without(np.isnan(values))
    return Signal.from_readings(times, values, step=step)


def _held(times: Array, values: Array) -> Signal:
    step = usual_step(times)
    is_series = len(times) >= _SERIES_ROWS and np.mean(np.diff(times) == step) > 0.9
    end = times[-1] + (step if is_series else limits.DURATION_DAYS * DAY)
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    return Signal(times, np.append(times[1:], end)[: len(times)], values)


def _seconds(index: pd.DatetimeIndex) -> Array:
    return seconds(index.tz_convert(None).to_numpy())
