"""One column as its files hold it: how several files make one, and how long each reading holds."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.sources import Data
from twin.core.units import UNITS
from twin.readers.signals import DAY, HOUR, Signal, usual_step

# How long a silent sensor is believed in a log of changes. A switch or a meter may rest for a season.
_LONGEST_HOLD = {"temperature": 12 * HOUR, "wind": 12 * HOUR, "irradiance": 3 * HOUR}


@dataclass(frozen=True)
class Readings:
    """Values at rising times (s), with NaN where a row has none. `unit` is what the file states, or ""."""

    times: Array
    values: Array
    step: float  # between the table's rows; infinite if there is one row
    unit: str
    where: str
    options: Data
    on_change: bool = False  # true if the kind of file says so; else the values may show it

    def in_unit_of(self, other: "Readings", name: str, quantity: str) -> "Readings":
        """The same readings in the unit that is declared for another file."""
        names = [part.options.unit_of(name, quantity) for part in (self, other)]
        own, wanted = (UNITS[unit] for unit in names)
        if own == wanted:
            return self
        if own.is_energy != wanted.is_energy:
            problem = f"column {name!r} is in {names[0]} here, and in {names[1]} in {other.where}"
            raise InputError(self.where, problem, "An energy and a power cannot be joined. Convert one file.")
        return replace(self, values=own.convert(self.values, 1.0) / wanted.factor + wanted.zero)

    def signal(self, name: str, quantity: str, dt: float, end: float, notes: list[str], *, is_mean: bool) -> Signal:
        """`dt` is the step of the grid that it is meant for, and `end` the last time in any of the files."""
        max_gap = None if self.options.max_gap is None else self.options.max_gap.total_seconds()
        at_end = is_mean and self.options.stamps == "end"
        is_energy = quantity == "power" and UNITS[self.options.unit_of(name, quantity)].is_energy
        if at_end or (is_energy and is_mean) or not (self.on_change or _shows_only_changes(self.times, self.values)):
            step, max_gap = self.step if np.isfinite(self.step) else dt, dt / 3 if max_gap is None else max_gap
            step = max(step, _rhythm(self.times[~np.isnan(self.values)])) if is_energy else step
            return Signal.from_readings(self.times, self.values, step=step, max_gap=max_gap, stamped_at_end=at_end)
        # A blank among many is a row that another column caused. A rare one is a sensor that went away.
        is_kept = ~np.isnan(self.values) | (self.on_change or np.isnan(self.values).mean() < 0.3)
        times, values = self.times[is_kept], self.values[is_kept]
        longest = np.full(len(times), _LONGEST_HOLD.get(quantity, np.inf) if max_gap is None else max_gap)
        if max_gap is None:
            longest[(quantity == "irradiance") & (values < 10)] = DAY
            if not self.on_change:
                notes.append(f"{name}: it is written when it changes, so a reading holds until the next one.")
        return Signal.from_changes(times, values, end=end + dt, longest=longest)


def _rhythm(times: Array) -> float:
    """The time between a meter's readings if it is steady, like that of a daily total in an hourly table. Else 0."""
    step = usual_step(times)
    return step if len(times) > 4 and np.mean(np.diff(times) == step) > 0.8 else 0.0


def _shows_only_changes(times: Array, values: Array) -> bool:
    """Whether readings come at uneven times, and hardly ever repeat the one before, although values do recur."""
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    if len(times) < 4 or np.mean(np.diff(values) == 0) > 0.03:
        return False
    step = usual_step(times)
    rests = np.diff(times)[values[:-1] == 0]  # a sensor of sun or power may keep a rhythm, but fall silent at zero
    if len(rests) >= 3 and np.median(rests) > 3 * step:
        return True
    uneven = np.mean(np.abs(np.diff(times) - step) > 0.25 * step)
    return bool(uneven > 0.1 and len(np.unique(values)) <= (0.9 if uneven > 0.5 else 0.3) * len(values))


def merged(name: str, parts: list[Readings], timezone: str, notes: list[str]) -> Readings:
    """A column from all files. Where they overlap the later one counts, but two different sensors are refused."""
    if len(parts) == 1:
        return parts[0]
    known = [replace(p, times=p.times[~np.isnan(p.values)], values=p.values[~np.isnan(p.values)]) for p in parts]
    disputes = [_disputed(name, *pair) for pair in combinations([part for part in known if len(part.times)], 2)]
    if len(disputed := np.unique(np.concatenate([[], *disputes]))):
        count = f"{len(disputed):,} readings, from {local_time(disputed[0], timezone)}"
        notes.append(f"{name}: overlapping files disagree on {count}. The later file's were kept.")
    times, values = np.concatenate([p.times for p in parts]), np.concatenate([p.values for p in parts])
    order = np.lexsort((~np.isnan(values), times))
    is_last = np.diff(times[order], append=np.inf) > 0
    times, values = times[order][is_last], values[order][is_last]
    return replace(parts[0], times=times, values=values, step=min(part.step for part in parts))


def _disputed(name: str, earlier: Readings, later: Readings) -> Array:
    """The times of the later file at which the earlier one says something else."""
    if later.times[0] > earlier.times[-1] or earlier.times[0] > later.times[-1]:
        return np.empty(0)
    theirs = Signal.from_readings(earlier.times, earlier.values, step=usual_step(earlier.times)).at(later.times)
    is_same_time = np.isin(later.times, earlier.times)
    # Between its readings, a sensor may be as far off the line as it moves from one to the next.
    moves = np.quantile(np.abs(np.diff(earlier.values)), 0.9) if len(earlier.values) > 1 else 0.0
    differs = np.abs(theirs - later.values) > 1e-3 * np.abs(theirs) + np.where(is_same_time, 1e-8, 2 * moves)
    shared = ~np.isnan(theirs)
    is_alongside = shared.sum() > max(0.5 * min(len(earlier.times), len(later.times)), 10)
    if (is_alongside and differs.sum() > 0.2 * shared.sum()) or (differs & ~is_same_time).sum() > 0.2 * shared.sum():
        problem = f"column {name!r} is in {earlier.where} too, for the same period but with other values"
        remedy = 'If these are two sensors, tell them apart under `files`: { path = "…", prefix = "outdoor." }.'
        raise InputError(later.where, problem, remedy)
    return later.times[differs & is_same_time]


def local_time(time: float, timezone: str) -> str:
    return f"{pd.Timestamp(time, unit='s', tz=timezone):%Y-%m-%d %H:%M}"
