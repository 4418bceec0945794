"""The CasADi backend: scalar symbolic expressions."""

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Tensor
from twin.iph.ops import Ops


class CasadiOps(Ops):
    math = ca

    def constant(self, value: ArrayLike) -> Tensor:
        rows = np.atleast_2d(np.asarray(value, dtype=float))
        return ca.SX(ca.DM(rows)) if rows.size else ca.SX(*rows.shape)

    def join(self, scalars: Sequence[Tensor], like: Tensor) -> Tensor:
        return ca.horzcat(ca.SX(1, 0), *scalars)

    def maximum(self, a: Tensor, b: Tensor) -> Tensor:
        return ca.fmax(a, b)

    def minimum(self, a: Tensor, b: Tensor) -> Tensor:
        return ca.fmin(a, b)

    def absolute(self, x: Tensor) -> Tensor:
        return ca.fabs(x)

    def where(self, condition: Tensor, a: Tensor, b: Tensor) -> Tensor:
        return ca.if_else(condition, a, b)

    def split(self, vector: Tensor) -> list[Tensor]:
        return [vector[0, i] for i in range(vector.shape[1])]

    def total(self, vector: Tensor) -> Tensor:
        return ca.sum2(vector)

    def log_cosh(self, x: Tensor) -> Tensor:
        # Unlike |x|, this has a slope of one at zero, which keeps the second derivative right there.
        size = ca.copysign(1.0, x) * x
        return size + ca.log1p(ca.exp(-2 * size)) - float(np.log(2.0))

    def newton(self, residual: Callable[[Tensor], Tensor], guess: Tensor, iterations: int, reused: int = 0) -> Tensor:
        z, anchor = (ca.SX.sym("z", *guess.shape) for _ in range(2))
        error = residual(z).T
        slopes = ca.jacobian(error, z)
        fresh = z - ca.solve(slopes, error).T
        for _ in range(iterations - reused):
            last, guess = guess, ca.substitute(fresh, z, guess)
        for _ in range(reused):
            stale = z - ca.solve(ca.substitute(slopes, z, anchor), error).T
            guess = ca.substitute(stale, ca.horzcat(z, anchor), ca.horzcat(guess, last))
        return guess


CASADI = CasadiOps()
