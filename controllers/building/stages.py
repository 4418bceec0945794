"""The stages of a plan, which grow longer towards its end, and how the inputs move the zones over them."""

import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array
from twin.equipment.program import Linear, Program, Term
from twin.models.dynamics import Linearisation

# Up to each lead in hours, the longest stage in hours. A stage is never shorter than a step.
_LENGTHS = ((0.5, 0.0), (2, 0.25), (4, 0.5), (12, 1), (24, 2), (np.inf, 4))
_MOST_WEIGHTS = 400_000  # beyond this, the states are variables too, which keeps the program sparse


class Stages:
    """Inputs are held over a stage, and temperatures are watched at its end.

    Attributes:
        rows: For each step of the plan, its row of the forecast. A plan that `looks_on` has one more day than
            the forecast, which it takes to be like the last. That gives the state at the end a value.
        lengths: The number of steps in each stage.
    """

    def __init__(self, steps: int, dt: float, *, is_coarse: bool = False, looks_on: bool = False) -> None:
        day = round(86400 / dt)
        self.rows = np.r_[
            np.arange(steps), np.arange(steps - day, steps) if looks_on and 1 <= day <= steps else []
        ].astype(int)
        lengths: list[int] = []
        done = 0
        while done < len(self.rows):
            hours = next(length for lead, length in _LENGTHS if done * dt < 3600 * lead) * is_coarse
            lengths.append(min(max(1, int(3600 * hours / dt)), len(self.rows) - done))
            done += lengths[-1]
        self.lengths: NDArray[np.intp] = np.array(lengths)
        self.ends = np.cumsum(self.lengths)
        self._firsts = self.ends - self.lengths
        self.seconds: Array = dt * self.lengths[:, None].astype(float)

    def __len__(self) -> int:
        return len(self.lengths)

    def mean(self, values: Array) -> Array:
        """Over each stage, as `(stages, columns)`."""
        return np.add.reduceat(self._by_step(values), self._firsts) / self.lengths[:, None]

    def least(self, values: Array) -> Array:
        return np.minimum.reduceat(self._by_step(values), self._firsts)

    def band(self, lower_k: Array, upper_k: Array) -> tuple[Array, Array]:
        """At the end of each stage: the tightest band until the end of the next."""
        lower_k = np.maximum.reduceat(self._by_step(lower_k), self.ends - 1)
        return lower_k, np.maximum(np.minimum.reduceat(self._by_step(upper_k), self.ends - 1), lower_k)

    def _by_step(self, values: Array) -> Array:
        return values.reshape(len(values), -1).take(self.rows, axis=0)


class Response:
    """What the inputs add to the zones' temperatures at the ends of the stages."""

    def __init__(self, linear: Linearisation, full_w: Array, stages: Stages) -> None:
        A, B, self._C = linear.A, linear.B * full_w, linear.C
        self._is_dense = len(stages) ** 2 * len(self._C) * len(full_w) <= _MOST_WEIGHTS
        held = [0 * B]  # after so many steps at full power
        for _ in range(stages.ends[-1] if self._is_dense else stages.lengths.max()):
            held.append(A @ held[-1] + B)
        if self._is_dense:
            rises, since = self._C @ np.array(held), stages.ends[:, None] - stages.ends
            weights = rises[np.maximum(since + stages.lengths, 0)] - rises[np.maximum(since, 0)]
            self._weights = _sparser(weights.transpose(0, 2, 1, 3).reshape(len(stages), len(self._C), -1))
        else:
            lengths = stages.lengths[:1] if stages.lengths.max() == 1 else stages.lengths
            self._weights = _sparser(np.array(held)[lengths])
            self._decays = _sparser(np.array([np.linalg.matrix_power(A, length) for length in lengths]))

    def of(self, program: Program, shares: Linear) -> Linear:
        """For the variable that holds each input's share of its full power."""
        first, zero = shares.terms[0].first, np.zeros((program.stages, len(self._C)))
        if self._is_dense:
            return Linear((Term(first, self._weights, None),), zero)
        rise = program.variable(self._C.shape[1], -np.inf, np.inf)
        moved = Linear((Term(first, self._weights), Term(rise.terms[0].first, self._decays, 1)), rise.constant)
        program.require(rise * -1.0 + moved, 0.0, 0.0)
        return rise.through(self._C)


def _sparser(weights: Array) -> Array:
    return np.where(np.abs(weights) < 1e-8, 0.0, weights)
