"""A linear program over the stages of a plan, written as expressions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from twin.core.arrays import Array

Numbers = Array | float


class Term(NamedTuple):
    """In stage k: `weights[k] @ variable[k − lag]`, where the variable's columns begin at `first`.

    The weights are `(stages or 1, rows, width)`. With no lag, they are `(stages, rows, stages × width)`, and reach
    the variable in every stage.
    """

    first: int
    weights: Array
    lag: int | None = 0


@dataclass(frozen=True, slots=True)
class Linear:
    """Some rows in each stage, each a linear function of the variables. It broadcasts like a `(stages, rows)` array."""

    __array_ufunc__ = None  # so that an array on the left leaves the operation to this class

    terms: tuple[Term, ...]
    constant: Array

    def __add__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.terms + other.terms, self.constant + other.constant)
        return Linear(self.terms, self.constant + other)

    def __mul__(self, factor: Numbers) -> "Linear":
        each = factor if isinstance(factor, float) else np.asarray(factor, dtype=float)[..., None]
        return Linear(tuple(Term(f, w * each, lag) for f, w, lag in self.terms), self.constant * factor)

    def __sub__(self, other: Any) -> "Linear":
        return self + other * -1.0

    def __rsub__(self, other: Any) -> "Linear":
        return self * -1.0 + other

    __radd__, __rmul__ = __add__, __mul__

    def total(self) -> "Linear":
        """The sum of the rows."""
        return self.through(np.ones((1, self.constant.shape[1])))

    def through(self, matrix: Array) -> "Linear":
        """`matrix @ rows` in each stage."""
        return Linear(tuple(Term(f, matrix @ w, lag) for f, w, lag in self.terms), self.constant @ matrix.T)

    def before(self, first: ArrayLike) -> "Linear":
        """The value in the stage before, and `first` in the first."""
        terms = tuple(Term(f, np.roll(w, 1, axis=0), (lag or 0) + 1) for f, w, lag in self.terms)
        constant = np.roll(self.constant, 1, axis=0)
        constant[0] = first
        return Linear(terms, constant)

    def columns(self) -> NDArray[np.intp]:
        """Where a variable's own values stand among those of all variables."""
        return self.terms[0].first + np.arange(self.constant.size).reshape(self.constant.shape)

    def at(self, solution: Array) -> Array:
        """Its values, for those of all variables."""
        values, stages = self.constant.copy(), len(self.constant)
        for first, weights, lag in self.terms:
            if lag is None:
                values += weights @ solution[first : first + weights.shape[2]]
            else:
                own = solution[first : first + (stages - lag) * weights.shape[2]].reshape(stages - lag, -1, 1)
                values[lag:] += ((weights[lag:] if len(weights) > 1 else weights) @ own)[..., 0]
        return values


class Program:
    """Minimise `cost @ x + squares @ x²`, with bounds on x and on rows. Variables are best scaled to about one.

    Attributes:
        is_plan: Whether it is to be followed. If not, it only bounds the cost from below, and wear is free.
    """

    def __init__(self, stages: int, *, is_plan: bool = True) -> None:
        self.stages, self.is_plan, self.size = stages, is_plan, 0
        self._bounds: list[Array] = []
        self._rows: list[tuple[Linear, Numbers, Numbers]] = []
        self._costs: list[Linear] = []
        self._squared: list[Linear] = []

    def variable(self, width: int = 1, low: ArrayLike = 0.0, high: ArrayLike = 1.0) -> Linear:
        """So many new variables in each stage."""
        bounds = np.empty((2, self.stages, width))
        bounds[0], bounds[1] = low, high
        self._bounds.append(bounds.reshape(2, -1))
        first, self.size = self.size, self.size + self.stages * width
        return Linear((Term(first, np.eye(width)[None]),), np.zeros((self.stages, width)))

    def require(self, rows: Linear, low: Numbers = -np.inf, high: Numbers = np.inf) -> None:
        self._rows.append((rows, low, high))

    def charge(self, cost: Linear) -> None:
        """Add all rows of all stages to the cost."""
        self._costs.append(cost)

    def wear(self, cost: Linear) -> None:
        """Add a cost that is on no bill, but keeps a plan sensible."""
        if self.is_plan:
            self.charge(cost)

    def charge_squares(self, variable: Linear) -> None:
        """Add the squares of a variable that was only multiplied."""
        self._squared.append(variable)

    @property
    def is_quadratic(self) -> bool:
        return bool(self._squared)

    def bounds(self) -> Array:
        """The least and the most of each variable."""
        return np.concatenate(self._bounds, axis=1)

    def extremes(self, rows: Linear) -> tuple[Array, Array]:
        """The least and the most of some rows, by the bounds of their variables."""
        low, high = self.bounds()
        up, down = (
            Linear(tuple(Term(f, side(w, 0), lag) for f, w, lag in rows.terms), rows.constant / 2)
            for side in (np.maximum, np.minimum)
        )
        return up.at(low) + down.at(high), up.at(high) + down.at(low)

    def cost(self) -> Array:
        vector = np.zeros(self.size)
        for rows in self._costs:
            for first, weights, lag in rows.terms:
                assert lag == 0, "a cost is of its own stage"
                vector[first : first + self.stages * weights.shape[2]].reshape(self.stages, -1)[:] += weights.sum(1)
        return vector

    def squares(self) -> Array:
        vector = np.zeros(self.size)
        for ((first, weights, _),) in (variable.terms for variable in self._squared):
            vector[first : first + self.stages * weights.shape[2]].reshape(self.stages, -1)[:] = (weights**2).sum(1)
        return vector

    def row_bounds(self) -> Array:
        """The least and the most of each row of the matrix."""
        parts = [((low - rows.constant).ravel(), (high - rows.constant).ravel()) for rows, low, high in self._rows]
        return np.concatenate(parts, axis=1)

    def has_matrix_of(self, other: "Program") -> bool:
        """Whether a solver that holds the other's matrix only needs new vectors."""
        ours, theirs = ([term for rows, *_ in program._rows for term in rows.terms] for program in (self, other))
        return (self.size, len(ours)) == (other.size, len(theirs)) and all(
            (a.first, a.lag) == (b.first, b.lag) and (a.weights is b.weights or np.array_equal(a.weights, b.weights))
            for a, b in zip(ours, theirs, strict=True)
        )

    def matrix(self) -> sparse.csr_matrix:
        entries, top = [], 0
        for rows, *_ in self._rows:
            height = rows.constant.shape[1]
            for first, weights, lag in rows.terms:
                width = weights.shape[2]
                weights = np.broadcast_to(weights, (self.stages, height, width))[lag or 0 :]
                stage, row, column = np.nonzero(weights)
                values = weights[stage, row, column]
                column = column if lag is None else column + stage * width
                entries.append((values, top + (stage + (lag or 0)) * height + row, first + column))
            top += self.stages * height
        values, row, column = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_matrix((values, (row, column)), (top, self.size))
