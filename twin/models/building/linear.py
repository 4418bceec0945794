"""The linear algebra of a heat network. Fitting differentiates these same functions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.core.arrays import Array

SHIFT = 0.85
"""Doubling is slow for the eigenvalues λ near one. The map to (λ − SHIFT) / (1 − SHIFT λ) moves them away."""


class Stencil(NamedTuple):
    """Where values go in the matrix W whose product with [x, u, d] is the heat into each node."""

    value: NDArray[np.intp]
    cell: NDArray[np.intp]  # in the flattened W
    sign: Array


def stencil(
    nodes: Sequence[str],
    sources: Sequence[str],
    links: Sequence[tuple[str, str]],
    ports: Sequence[tuple[str, str]],
) -> Stencil:
    """The stencil for the values of `links` (node, other), followed by those of `ports` (node, source).

    What a link takes from one node it gives to the other, which is the first law.
    """
    column = {name: i for i, name in enumerate([*nodes, *sources])}
    entries = []
    for k, (node, other) in enumerate(links):
        i, j = column[node], column[other]
        entries += [(k, i, j, 1), (k, i, i, -1)]
        if j < len(nodes):
            entries += [(k, j, i, 1), (k, j, j, -1)]
    entries += [(k, column[node], column[source], 1) for k, (node, source) in enumerate(ports, len(links))]
    value, row, col, sign = np.array(entries, dtype=np.intp).reshape(-1, 4).T
    return Stencil(value.copy(), row * len(column) + col, sign.astype(float))


def mean_decay(rates: Array) -> Array:
    """(1 − e^−r) / r: the mean of e^−rt for t from 0 to 1."""
    rates = np.maximum(rates, 1e-300)
    return -np.expm1(-rates) / rates


class Modes(NamedTuple):
    """The modes of C ẋ = −K x + q, which is symmetric in the coordinates √C x."""

    rates: Array  # per step
    shapes: Array

    @classmethod
    def of(cls, symmetric: Array) -> "Modes":
        return cls(*np.linalg.eigh(symmetric))

    def response(self, share: float = 1.0) -> Array:
        """The integral of the matrix exponential over that share of a step, which makes the step exact."""
        return (self.shapes * share * mean_decay(share * self.rates)) @ self.shapes.T

    def mean_response(self) -> Array:
        """The mean of `response` over the step."""
        rates = np.maximum(self.rates, 1e-300)
        series = 1 / 2 - rates / 6 + rates**2 / 24
        return (self.shapes * np.where(rates < 1e-4, series, (1 - mean_decay(rates)) / rates)) @ self.shapes.T


def scan(A: Array, v: Array, restarts: ArrayLike = ()) -> Array:
    """x[k] = A x[k − 1] + v[k], but x[k] = v[k] in the first row and in the rows `restarts`.

    Neighbouring steps are merged in pairs, so the work is linear in the rows and the depth logarithmic.
    A diagonal A may be given as a vector.
    """
    times = np.multiply if A.ndim == 1 else np.matmul
    restarts = np.asarray(restarts, dtype=np.intp)
    if len(v) <= max(8, len(A)):  # so few steps cost less than the square of A
        x, afresh = v.copy(), {0, *restarts.tolist()}
        for row in range(len(v)):
            if row not in afresh:
                x[row] += times(A, x[row - 1])
        return x
    x, merged, pairs = np.empty_like(v), times(v[:-1:2], A.T), restarts
    if len(restarts):
        merged[restarts[restarts % 2 == 1] // 2] = 0.0
        pairs = restarts[restarts < 2 * len(merged)] // 2
    merged += v[1::2]
    x[0], x[1::2] = v[0], scan(times(A, A), merged, pairs)
    np.add(v[2::2], times(x[1:-1:2], A.T), out=x[2::2])
    if len(restarts):
        x[restarts] = v[restarts]
    return x


def steady_covariance(A: Array, Q: Array, measured: int, variance: float) -> Array:
    """A Kalman filter's covariance before a reading of the first `measured` states, in the long run.

    This is the doubling algorithm for the Riccati equation, after a shift that leaves its solution alone.
    """
    identity, stretch = np.eye(len(A), dtype=A.dtype), 1 - SHIFT**2
    unshifted = np.linalg.inv(identity - SHIFT * A)
    seen = unshifted[:measured].T / variance
    inverse = np.linalg.inv(identity - SHIFT * A + SHIFT**2 * (Q @ seen) @ identity[:measured]).T
    transition = (stretch * inverse - identity) / SHIFT
    P, information = stretch * unshifted @ Q @ inverse, stretch * inverse[:, :measured] @ seen.T
    for _ in range(24):
        inverse = np.linalg.inv(identity + information @ P)
        ahead = inverse @ transition
        P, doubled = P + transition.T @ P @ ahead, transition @ ahead
        if np.abs(doubled).max() < 1e-5:
            break
        transition, information = doubled, information + transition @ inverse @ information @ transition.T
    return (P + P.T) / 2
