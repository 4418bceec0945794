"""Readings that no working sensor gives. The rules spare test sequences and coarse sensors."""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array
from twin.core.units import UNITS
from twin.readers.signals import HOUR, Signal, runs
from twin.readers.units import NAMES

Mask = NDArray[np.bool_]

_ERROR_CODES = (-999, -9999, 9999, -99999, 99999, 999999, -32768, 32767, 65535, 2**31 - 1, 2**32 - 1)


def beyond(signal: Signal, limits: tuple[float, float]) -> Mask:
    """Readings outside the possible range."""
    return (signal.values < limits[0]) | (signal.values > limits[1])


def jumps(signal: Signal, size: float) -> Mask:
    """Readings that leap by `size` and straight back, as when a sensor that lost its link reports zero."""
    starts, lengths = runs(signal.values)
    change = np.diff(signal.values[starts])
    is_leap = (np.abs(change) > size) & (signal.times[starts[1:]] - signal.times[starts[1:] - 1] <= HOUR)
    is_away = np.zeros(len(starts), bool)
    is_away[1:-1] = is_leap[:-1] & is_leap[1:] & (change[:-1] * change[1:] < 0)
    if is_away.any():  # a good reading between two dropouts leaps too, but it stays near the usual values
        distance = np.abs(signal.values[starts] - np.median(signal.values))
        is_away[1:] &= distance[1:] > distance[:-1]
    return np.repeat(is_away, lengths)


def codes(values: Array) -> Mask:
    """The numbers that loggers write in place of a reading, like -9999 and 65535."""
    is_code = np.zeros(len(values), bool)
    for code in np.unique(values[np.isin(values, _ERROR_CODES)]):
        # A cooler may really give 999 W: then values just beside it are about as common.
        exactly = values == code
        is_code |= exactly & (np.sum(np.abs(values / code - 1) < 0.01) < 2 * exactly.sum())
    return is_code


def power_codes(signal: Signal) -> Mask:
    """Error codes in a column of power: the usual ones, and lone values far above the rest."""
    size, is_code = np.abs(signal.values), codes(signal.values)
    running = size[~is_code & (size > 0)]
    if len(running) < 100:
        return is_code
    usual = np.partition(running, -3 - len(running) // 1000)[-3 - len(running) // 1000]
    return is_code | (size > max(30 * usual, 9000))


def scale_switch(signal: Signal) -> tuple[int, str] | None:
    """The reading at which a temperature goes over to another scale and stays there, and from which to which."""
    values = signal.values
    for i in np.flatnonzero((np.abs(np.diff(values)) > 12) & (np.diff(signal.times) <= 3 * HOUR))[:100] + 1:
        if not 12 <= i <= len(values) - 12:
            continue
        for old, new in permutations("CFK", 2):
            before, after = UNITS[old].convert(values[i - 12 : i], 1.0), UNITS[new].convert(values[i : i + 12], 1.0)
            is_lasting = abs(np.median(values[i : i + 12]) - values[i]) < abs(values[i] - values[i - 1]) / 2
            is_smooth = abs(after[0] - before[-1]) < 1.5 and np.ptp(after) > 0 and np.ptp(before) > 0
            if is_lasting and is_smooth and np.ptp([*before, *after]) < 20:
                return int(i), f"from {NAMES[old]} to {NAMES[new]}"
    return None


def thousandfold_switch(signal: Signal) -> int | None:
    """The reading from which on a power is about a thousand times smaller or larger, as from W to kW."""
    running = np.flatnonzero(signal.values != 0)
    if len(running) < 48:
        return None
    sizes = np.log10(np.abs(signal.values[running]))
    sums, counts = np.cumsum(sizes - sizes.mean())[:-1], np.arange(1, len(sizes))
    split = int(np.argmax(sums**2 / (counts * counts[::-1]))) + 1
    sides = sizes[:split], sizes[split:]
    if min(map(len, sides)) < 12 or min(map(np.std, sides)) < 0.3 * max(map(np.std, sides)):  # standby hardly varies
        return None
    return int(running[split]) if 2.5 < abs(np.median(sides[0]) - np.median(sides[1])) < 3.5 else None


def flat(signal: Signal, duration: float) -> Mask:
    """Readings that keep exactly one value for `duration` seconds."""
    starts, lengths = runs(signal.values)
    held = np.add.reduceat(signal.ends - signal.times, starts)
    return np.repeat((held >= duration) & (lengths > 1), lengths)


def stuck(signal: Signal, duration: float) -> Mask:
    """Readings that are flat for `duration` seconds, and ten times longer than this sensor's long pauses."""
    starts, _ = runs(signal.values)
    held = np.add.reduceat(signal.ends - signal.times, starts)
    return flat(signal, max(duration, 10 * float(np.quantile(held, 0.9))))


def stuck_power(signal: Signal, duration: float) -> Mask:
    """A meter that otherwise flickers, frozen at part load. Off, standby and full power may last for ever."""
    size = np.abs(signal.values)
    is_part_load = (size > 0.05 * size.max()) & (size < 0.95 * size.max())
    _, lengths = runs(signal.values)
    is_flat = flat(signal, duration) & is_part_load & np.repeat(lengths >= 6, lengths)  # two days may use the same
    changes = (np.diff(signal.values) != 0)[(is_part_load & ~is_flat)[1:]]
    return is_flat & (len(changes) > 50 and changes.mean() > 0.5)
