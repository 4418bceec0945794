"""The Kalman filter's update, for any set of readings."""

import numpy as np

from twin.core.arrays import Array


def corrected(z: Array, P: Array, readings: Array, variances: Array) -> tuple[Array, Array]:
    """The estimate and its covariance after readings of its first entries. One that is not finite is skipped."""
    seen = np.flatnonzero(np.isfinite(readings))
    rows = P[seen]
    gain = np.linalg.solve(rows[:, seen] + np.diag(variances[seen]), rows).T
    P = P - gain @ rows
    return z + gain @ (readings[seen] - z[seen]), (P + P.T) / 2
