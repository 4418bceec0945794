"""The few array operations that the equations need, so that each is written once for all backends.

A vector is a row, `(..., n)`, and a scalar is `(..., 1)`: NumPy and PyTorch then broadcast over any
leading axes exactly as CasADi treats one 1×n matrix.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array, Tensor


class Ops(ABC):
    """A backend. `math` is its module, for the functions that all three spell alike (exp, log, tanh, …)."""

    math: Any

    @abstractmethod
    def constant(self, value: ArrayLike) -> Tensor:
        """A number, row or matrix."""

    @abstractmethod
    def join(self, scalars: Sequence[Tensor], like: Tensor) -> Tensor:
        """A vector from its entries, with the leading axes of the vector `like`."""

    def maximum(self, a: Tensor, b: Tensor) -> Tensor:
        return self.math.maximum(a, b)

    def minimum(self, a: Tensor, b: Tensor) -> Tensor:
        return self.math.minimum(a, b)

    def absolute(self, x: Tensor) -> Tensor:
        return abs(x)

    def sign(self, x: Tensor) -> Tensor:
        return self.math.sign(x)

    def where(self, condition: Tensor, a: Tensor, b: Tensor) -> Tensor:
        return self.math.where(condition, a, b)

    def positive_part(self, x: Tensor) -> Tensor:
        return self.maximum(x, 0.0)

    def off_zero(self, x: Tensor) -> Tensor:
        """x, with a tiny constant for an exact zero. The slope of its root is then zero there, and not infinite."""
        return self.where(x == 0, 1e-100, x)

    def split(self, vector: Tensor) -> list[Tensor]:
        """The entries of a vector."""
        return [vector[..., i : i + 1] for i in range(vector.shape[-1])]

    def total(self, vector: Tensor) -> Tensor:
        """The sum of a vector's entries."""
        return vector.sum(-1)[..., None]

    def sigmoid(self, x: Tensor) -> Tensor:
        return 0.5 + 0.5 * self.math.tanh(0.5 * x)

    def log_cosh(self, x: Tensor) -> Tensor:
        return self.math.logaddexp(x, -x) - np.log(2.0)

    def newton(self, residual: Callable[[Tensor], Tensor], guess: Tensor, iterations: int, reused: int = 0) -> Tensor:
        """A fixed number of Newton steps towards residual(z) = 0. The last `reused` may keep the Jacobian before."""
        raise NotImplementedError("implicit steps need a backend that can differentiate")


class NumpyOps(Ops):
    math = np

    def constant(self, value: ArrayLike) -> Array:
        return np.asarray(value, dtype=float)

    def join(self, scalars: Sequence[Tensor], like: Tensor) -> Array:
        columns = np.broadcast_arrays(like[..., :1], *scalars)
        return np.concatenate(columns, axis=-1, dtype=float)[..., 1:]

    def __reduce__(self) -> str:
        """Quick paths ask whether their backend is `NUMPY`, so a copy must be that same object."""
        return "NUMPY"


NUMPY = NumpyOps()
