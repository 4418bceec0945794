"""An extended Kalman filter for any system."""

import casadi as ca
import numpy as np
from scipy.linalg import block_diag, orth

from twin.controllers.kalman import corrected
from twin.controllers.tracking.options import TrackingOptions
from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.models.base import spans
from twin.models.dynamics import Dynamics
from twin.operation.situation import Situation, TargetForecast

# As shares of each range: the error of a reading, and what a step adds to a state and to an input's bias.
_SENSOR, _STATE, _BIAS = 1e-4, 3e-4, 3e-3


def sampled_points(dynamics: Dynamics, count: int = 32) -> list[Array]:
    """Columns of x, u and d from the model's range, for finding out its structure."""
    rng = np.random.default_rng(0)
    ranges = ((dynamics.x_min, dynamics.x_max), (dynamics.u_min, dynamics.u_max), (dynamics.d0, dynamics.d0))
    return [rng.uniform(low, high, (count, len(low))).T for low, high in ranges]


def free_directions(dynamics: Dynamics) -> Array:
    """Columns that span the ways in which the state can move, each as long as the states' ranges."""
    points, span = sampled_points(dynamics), spans(dynamics.x_min, dynamics.x_max)[:, None]
    rates = dynamics.rhs.map(points[0].shape[1])(*points).full() / span
    return span * orth(np.nan_to_num(rates), 1e-9)


class Estimator:
    """The state and, `with_bias`, an unknown constant added to each input, which removes any offset.

    Corrections only move the state as the model itself could, so they keep invariants such as V − αq.
    """

    def __init__(self, dynamics: Dynamics, options: TrackingOptions, feedback: list[str], *, with_bias: bool) -> None:
        for name in (options.state, *feedback, *options.sensor_noise):
            if name not in dynamics.states:
                raise InputError("state", f"{name!r} is not a state of the model", suggest(name, dynamics.states))
        self._dynamics, self._is_used = dynamics, np.isin(dynamics.states, feedback)
        x_span, u_span = spans(dynamics.x_min, dynamics.x_max), spans(dynamics.u_min, dynamics.u_max)
        x, u, d = dynamics.step.sx_in()
        after = dynamics.step(x, u, d)
        self._step = ca.Function("step", [x, u, d], [after, ca.jacobian(after, ca.vertcat(x, u))])
        directions = free_directions(dynamics)
        free, biases = directions @ directions.T, with_bias * np.diag(u_span**2)
        self._Q, self._first = block_diag(_STATE**2 * free, _BIAS**2 * biases), block_diag(free, 0.01 * biases)
        stated = np.array([options.sensor_noise.get(name, 0.0) for name in dynamics.states])
        self._variances = stated**2 + (_SENSOR * x_span) ** 2
        self.reset()

    def reset(self) -> None:
        self.x, self.bias = self._dynamics.x0, np.zeros(len(self._dynamics.inputs))
        self._P = self._first
        self._d: Array | None = None

    def update(self, situation: Situation[TargetForecast]) -> None:
        """Take in the step that has ended, and the new readings."""
        if self._d is not None:
            after, slopes = (part.full() for part in self._step(self.x, situation.applied + self.bias, self._d))
            if np.isfinite(after.sum() + slopes.sum()):
                A = np.vstack([slopes, np.eye(len(self._P))[len(after) :]])
                self.x, self._P = after.ravel(), A @ self._P @ A.T + self._Q
            else:
                self.reset()
        readings = np.where(self._is_used, situation.measured, np.nan)
        z, self._P = corrected(np.r_[self.x, self.bias], self._P, readings, self._variances)
        self.x, self.bias = np.split(z, [len(self.x)])
        self._d = situation.forecast.disturbances[0].copy()
