"""What the runs of all plants share. A run is a plant in a closed loop, with its record."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array


class History(NamedTuple):
    """A run so far, in SI units. The first three have a row for each instant; the others, for each step."""

    states: Array
    """The plant's own. A building's start with its zones, in K."""
    measured: Array
    stored_j: Array
    applied: Array
    supplied_j: Array
    """Summed from the flows through the ports, so it can be compared with the change of `stored_j`."""
    entropy_produced_j_k: Array
    """Like `stored_j` and `supplied_j`, it is NaN for a plant that cannot be audited."""
    electric_w: Mapping[str, Array] = {}
    """What each of a building's devices consumed."""
    stored: Mapping[str, Array] = {}
    """Their states, at each instant."""


class Run(ABC):
    """One pass of a plant through a given course.

    Attributes:
        row: The number of steps taken.
        state: The plant's true state, which is not for controllers.
        measured, applied: As in a `Situation`.
    """

    def __init__(self, state: Array, measured: Array, applied: Array) -> None:
        self.row, self.state, self.measured, self.applied = 0, state, measured.copy(), applied
        self._instants: list[tuple[Array, Array]] = [(state, measured)]
        self._steps: list[tuple[ArrayLike, ...]] = []

    def fork(self) -> Self:
        """A run that goes on from here on its own, such as one for each controller after a warm-up."""
        twin = copy(self)
        twin.measured, twin.applied = self.measured.copy(), self.applied.copy()
        twin._instants, twin._steps = list(self._instants), list(self._steps)
        return twin

    def told(self) -> list[tuple[Array, Array]]:
        """The readings and the last applied input at the start of each step so far."""
        applied = [0 * self.applied, *(np.array(step[0]) for step in self._steps)]
        return [(measured.copy(), u) for (_, measured), u in zip(self._instants[:-1], applied, strict=False)]

    @abstractmethod
    def history(self, since: int = 0) -> History:
        """The steps from that row on."""

    def _record(self, state: Array, measured: Array, applied: Array, *more: ArrayLike) -> None:
        self._instants.append((state, measured))
        self._steps.append((applied, *more))
        # Controllers get copies, so that they cannot rewrite the record.
        self.row = self.row + 1
        self.state = state
        self.measured = measured.copy()
        self.applied = applied.copy()

    def _columns(self, since: int) -> list[Array]:
        """The states and the readings at each instant, then all that was recorded in each step."""
        columns = [*zip(*self._instants[since:], strict=True), *zip(*self._steps[since:], strict=True)]
        return [np.array(column) for column in columns]
