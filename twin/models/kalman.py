"""The Kalman filter's update, for any set of readings."""

import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array


def kalman_gain(P: Array, seen: slice | NDArray[np.intp], variances: Array | float) -> Array:
    """How far each state moves for each unit of surprise in the readings of the states `seen`."""
    rows = P[seen]
    return np.asarray(np.linalg.solve(rows[:, seen] + variances * np.eye(len(rows)), rows).T, dtype=float)


def corrected(z: Array, P: Array, readings: Array, variances: Array) -> tuple[Array, Array]:
    """The estimate and its covariance after readings of its first entries. One that is not finite is skipped."""
    seen = np.flatnonzero(np.isfinite(readings))
    gain = kalman_gain(P, seen, variances[seen])
    P = P - gain @ P[seen]
    return z + gain @ (readings[seen] - z[seen]), (P + P.T) / 2
