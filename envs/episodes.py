"""The state of a batch: its episodes, their ages and their random streams."""

from typing import Any

import numpy as np

from twin.core.arrays import Array, Mask
from twin.envs.streams import Streams
from twin.envs.task import Episode, Task


class Episodes:
    """Attributes:
    arrays: The task's episode, with a row for each environment. None before the first `begin`.
    is_over: Which have ended. It is replaced and never changed, so a caller may keep it.
    """

    def __init__(self, task: Task, count: int, most_steps: int | None) -> None:
        self._task, self._most_steps, self._ages = task, most_steps, np.zeros(count, dtype=int)
        self.arrays: Episode = None
        self.is_over = np.zeros(count, dtype=bool)
        self.streams = Streams(count)

    def begin(self, chosen: Mask, options: dict[str, Any] | None) -> None:
        """Start a new episode in these rows."""
        task, checked = self._task, self._task.checked_options(options)
        self._put(chosen, task.begin(self.streams.uniform(np.flatnonzero(chosen), task.draws), checked))
        self._ages[chosen], self.is_over = 0, self.is_over & ~chosen

    def step(self, actions: Array, chosen: Mask | None = None) -> tuple[Array, Mask, Mask, dict[str, Any]]:
        """The rewards, terminations, truncations and info of one step, in all rows or the chosen ones."""
        rows = slice(None) if chosen is None else chosen
        before = self.arrays if chosen is None else self.take(chosen)
        after, rewards, terminated, truncated, info = self._task.step(before, actions)
        self._put(chosen, after)
        if self._most_steps is not None:
            self._ages[rows] += 1
            truncated = truncated | (self._ages[rows] >= self._most_steps)
        self.is_over = self.is_over.copy()
        self.is_over[rows] = terminated | truncated
        return np.full(len(actions), rewards, dtype=float), terminated, truncated, info

    def take(self, rows: Any) -> Episode:
        """The episode of one row, or those of a mask."""
        return self.arrays._make(values[rows] for values in self.arrays)

    def _put(self, chosen: Mask | None, new: Episode) -> None:
        if chosen is None or chosen.all():
            self.arrays = new
            return
        self.arrays = new._make(np.array(values, order="K") for values in self.arrays)  # an info may share them
        for values, fresh in zip(self.arrays, new, strict=True):
            values[chosen] = fresh
