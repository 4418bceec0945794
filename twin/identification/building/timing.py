"""Whether a record says when its heat came: often enough, and on the clock of its temperatures."""

import numpy as np

from twin.core.arrays import Array
from twin.core.record import Record

_HOUR = 3600.0
_LEAST_READINGS = 5
_LARGEST_SHIFT_S = 3 * _HOUR
_LEAST_CORRELATION, _LEAST_DEVIATIONS, _CLEARLY_MORE = 0.2, 5.0, 1.5


def heat_known_every_h(record: Record) -> float:
    """The hours between the readings of the most coarsely metered zone, or of the whole building."""
    power = record.heating + record.cooling
    return max(_renewed_every_s(watts, record.dt) for watts in (*power.T, power.sum(axis=1))) / _HOUR


def _renewed_every_s(watts: Array, dt: float) -> float:
    """A daily total may be spread over the day's rows, repeated in each, or put into one of them.

    In each case the power moves only at regular times, and then to a new value. A timer comes back to its old ones.
    """
    moves = np.flatnonzero(np.abs(np.diff(watts)) > 1e-6 * np.nanmax(np.abs(watts), initial=0))
    first = moves[(np.diff(moves, prepend=-2) > 1) & (moves + 2 < len(watts))]
    if len(first) < _LEAST_READINGS or len(moves) > 2.2 * len(first):
        return dt
    pauses = np.diff(first) * dt
    usual = float(np.median(pauses))
    is_regular = np.mean(np.abs(pauses - usual) <= 0.1 * usual) > 0.7
    readings = np.where(watts[first + 2] != 0, watts[first + 2], watts[first + 1])
    return usual if is_regular and len(np.unique(readings.round())) >= _LEAST_READINGS else dt


def heat_late_by_h(record: Record) -> float:
    """How long after the rooms begin to warm the record shows the heat, if it clearly does. Otherwise 0.

    A thermostat cannot feign that: it answers a warming with less heat, not with more.
    """
    reach = max(1, round(_LARGEST_SHIFT_S / record.dt))
    bends = np.nan_to_num(np.diff(record.temperatures, 2, axis=0))
    changes = np.nan_to_num(np.diff(record.heating + record.cooling, axis=0))[:-1]
    bends, changes = bends[:, changes.any(axis=0)], changes[:, changes.any(axis=0)]
    if not (scale := np.linalg.norm(bends) * np.linalg.norm(changes)):
        return 0.0
    alike = np.array([np.sum(bends * np.roll(changes, -shift, axis=0)) for shift in range(-reach, reach + 1)]) / scale
    causal, later = alike[: reach + 1], alike[reach + 1 :]
    least = max(_LEAST_CORRELATION, _LEAST_DEVIATIONS / np.sqrt(len(bends)), _CLEARLY_MORE * causal.max())
    return float(later.argmax() + 1) * record.dt / _HOUR if later.max() > least else 0.0
