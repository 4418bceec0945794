"""One quantity read at any times, and what it says about a regular grid. Nothing is said about its gaps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array

HOUR = 3600.0
DAY = 24 * HOUR


def seconds(times: NDArray[np.datetime64]) -> Array:
    """Seconds since 1970."""
    return times.astype("M8[ms]").astype(np.int64) / 1000


def runs(values: NDArray[np.generic]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of equal values starts, and its length."""
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))[: len(values)]
    return starts, np.diff(starts, append=len(values))


def usual_step(times: Array, default: float = HOUR) -> float:
    """The median time between readings, rounded to the minute if that is near."""
    if len(times) < 2:
        return default
    steps = np.diff(times)
    step = float(np.partition(steps, (len(steps) - 1) // 2)[(len(steps) - 1) // 2])
    minutes = 60.0 * round(step / 60)
    return minutes if abs(step - minutes) <= 0.05 * step else step


def grid_over(times: Array, step: float, *, through: float | None = None, end: float | None = None) -> Array:
    """Regular times over the readings: through a given time, in step with the readings, or on round times."""
    if through is None:
        phases, counts = np.unique(times[:5000] % step, return_counts=True)
        through = phases[counts.argmax()] if 2 * counts.max() > counts.sum() else 0.0
    slack = 0.05 * step
    first = np.ceil((times[0] - slack - through) / step)
    last = np.floor(((times[-1] if end is None else end) + slack - through) / step)
    return through + step * np.arange(first, last + 1)


@dataclass(frozen=True)
class Signal:
    """Known values at rising times (s). Each holds until its end: the next time, unless a gap follows."""

    times: Array
    ends: Array
    values: Array
    is_of_changes: bool = False  # silence then means that the value stayed

    @classmethod
    def from_readings(
        cls, times: Array, values: Array, *, step: float, max_gap: float = 0.0, stamped_at_end: bool = False
    ) -> Self:
        """Readings in a table whose rows are `step` apart. A pause of up to `max_gap` is never a gap."""
        if stamped_at_end:
            mirror = cls.from_readings(-times[::-1], values[::-1], step=step, max_gap=max_gap)
            return cls(-mirror.ends[::-1], -mirror.times[::-1], mirror.values[::-1])
        is_known = ~np.isnan(values)
        times, values = times[is_known], values[is_known]
        pauses = np.diff(times)
        if (pauses == step).all():
            return cls(times, times + step, values)
        # A column may be read less often than its table has rows, but few or rare readings are no rhythm.
        slowest = max(step, HOUR)
        own = min(usual_step(times), slowest) if len(pauses) >= 3 else step
        is_regular = np.mean(np.abs(pauses - own) <= 0.25 * own) >= 0.5
        longest = 1.5 * own if is_regular else min(3 * float(np.quantile(pauses, 0.9)), 1.5 * slowest)
        # The rhythm may also change, as when hourly prices become quarter-hourly.
        _, lengths = runs(pauses)
        is_rhythm = np.repeat(lengths >= 6, lengths) & (pauses <= slowest)
        latest = np.maximum.accumulate(np.where(is_rhythm, np.arange(len(pauses)), -1))
        rhythm = np.where(latest < 0, own, pauses[latest])
        is_joined = (pauses <= max_gap) | (pauses <= np.where(is_regular & (latest >= 0), 1.5 * rhythm, longest))
        ends = np.where(is_joined, times[1:], times[:-1] + np.minimum(rhythm, pauses))
        return cls(times, np.append(ends, times[-1] + rhythm[-1]), values)

    @classmethod
    def from_changes(cls, times: Array, values: Array, *, end: float, longest: float | Array = np.inf) -> Self:
        """Readings written when they changed. Each holds until the next, a NaN too, but at most `longest`."""
        ends = np.minimum(np.append(times[1:], max(end, times[-1] + 1)), times + longest)
        is_known = ~np.isnan(values)
        return cls(times[is_known], ends[is_known], values[is_known], is_of_changes=True)

    def held_at(self, times: Array) -> tuple[Array, Array]:
        """The reading that holds at each time, or NaN, and until when it holds."""
        if len(self.times) == 0:
            return np.full(len(times), np.nan), times
        last = np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)
        holds = (self.times[last] <= times) & (times < self.ends[last])
        return np.where(holds, self.values[last], np.nan), self.ends[last]

    def without(self, is_dropped: NDArray[np.bool_]) -> "Signal":
        """The signal with gaps in place of some readings."""
        kept = ~is_dropped
        return replace(self, times=self.times[kept], ends=self.ends[kept], values=self.values[kept])

    def means(self, starts: Array, step: float | Array) -> Array:
        """The mean from each start over one step; NaN where a gap takes more than a twentieth of it."""
        if len(self.times) == 0:
            return np.full(len(starts), np.nan)
        first = np.maximum(np.searchsorted(self.times, starts, "right") - 1, 0)
        is_inside = (self.times[first] <= starts) & (starts + step <= self.ends[first])
        if is_inside.all():
            return self.values[first]
        last = np.maximum(np.searchsorted(self.times, starts + step, "right") - 1, 0)
        lengths = self.ends - self.times
        before = np.clip(starts - self.times[first], 0, lengths[first])
        within = np.clip(starts + step - self.times[last], 0, lengths[last])

        def integral(values: Array) -> Array:
            total = np.concatenate([[0], np.cumsum(values * lengths)])
            return total[last] - total[first] + values[last] * within - values[first] * before

        covered = integral(np.ones(len(lengths)))
        means = integral(self.values) / np.where(covered >= 0.95 * step, covered, np.nan)
        return np.where(is_inside, self.values[first], np.clip(means, self.values.min(), self.values.max()))

    def at(self, times: Array, slack: float = 0.0) -> Array:
        """The value at each time: on the line between joined readings, or that of one within `slack`."""
        if len(self.times) == 0:
            return np.full(len(times), np.nan)
        before = np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)
        after = np.minimum(before + 1, len(self.times) - 1)
        since, until = times - self.times[before], self.times[after] - times
        is_between = (since >= 0) & (until > 0) & (self.ends[before] >= self.times[after])
        nearest = np.where(np.abs(since) <= np.abs(until), before, after)
        near = np.where(np.abs(self.times[nearest] - times) <= slack, self.values[nearest], np.nan)
        if self.is_of_changes:
            near = np.where((since >= 0) & (times < self.ends[before]), self.values[before], near)
        return np.where(is_between, np.interp(times, self.times, self.values), near)
