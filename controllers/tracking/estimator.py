"""An extended Kalman filter for any system."""

from collections.abc import Sequence

import casadi as ca
import numpy as np
from scipy.linalg import block_diag, orth

from twin.core.arrays import Array
from twin.iph.batches import Rows, traced
from twin.iph.casadi_ops import CASADI
from twin.models.base import spans
from twin.models.dynamics import Dynamics
from twin.models.kalman import corrected
from twin.models.sensors import Sensors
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

    def __init__(self, sensors: Sensors, feedback: Sequence[str], noise: Array, with_bias: bool) -> None:
        sensors.require(feedback, "feedback")
        model, self._sensors, self._is_used = sensors.model, sensors, np.isin(sensors.names, feedback)
        x, u, d = model.symbols()
        after, shown = (
            model.scheme.quick(ca.horzcat(x, u, d, model.dt).T)[: x.numel()],
            sensors.readings(x, u, d, CASADI),
        )
        self._step, self._slopes = model.stepper(), Rows(traced([x, u, d], [ca.jacobian(after, ca.horzcat(x, u))]))
        self._shown = Rows(traced([x, u, d], [shown, ca.jacobian(shown, x)]))
        directions = free_directions(model.to_casadi())
        free, biases = directions @ directions.T, with_bias * np.diag(spans(model.u_min, model.u_max) ** 2)
        self._Q, self._first = block_diag(_STATE**2 * free, _BIAS**2 * biases), block_diag(free, 0.01 * biases)
        self._variances = noise**2 + (_SENSOR * spans(sensors.low, sensors.high)) ** 2
        self._bounds = model.system.limits(model.states)
        self._simulator = model.simulator() if sensors.read == "outputs" else None
        self.reset()

    def reset(self) -> None:
        self.x, self.bias = self._sensors.model.x0, np.zeros(len(self._sensors.model.inputs))
        self._P = self._first
        self._d: Array | None = None

    def update(self, situation: Situation[TargetForecast]) -> str | None:
        """Take in the step that has ended, and the new readings. Gives the reason if a fallback had to."""
        u, d, failure = situation.applied, situation.forecast.disturbances[0].copy(), None
        readings = np.where(self._is_used, situation.measured, np.nan)
        if self._d is not None and not self._predict(u, self._d):
            failure = "the model has no step from the estimate under the last inputs, so the estimator began anew"
            self.reset()
        if self._d is None and self._simulator is not None and np.isfinite(drive := np.r_[u, d]).all():
            self.x = self._simulator.first_state(readings[None], drive[None])
        unsolved, self._d = self._correct(readings, u, d if self._d is None else self._d), d
        return failure or unsolved

    def _predict(self, u: Array, d: Array) -> bool:
        after, slopes = self._step(self.x, u + self.bias, d)[0], self._slopes(np.r_[self.x, u + self.bias, d][None])
        if not np.isfinite(after.sum() + slopes.sum()):
            return False
        A = np.vstack([slopes.reshape(len(after), -1), np.eye(len(self._P))[len(after) :]])
        self.x, self._P = after, A @ self._P @ A.T + self._Q
        return True

    def _correct(self, readings: Array, u: Array, d: Array) -> str | None:
        count, found = len(readings), np.nan_to_num(self._shown(np.r_[self.x, u, d][None])[0])
        # What should be read goes before the state, as further entries that depend on it.
        both = np.vstack([np.pad(found[count:].reshape(count, -1), ((0, 0), (0, len(u)))), np.eye(len(self._P))])
        z, P = corrected(np.r_[found[:count], self.x, self.bias], both @ self._P @ both.T, readings, self._variances)
        (x, self.bias), self._P = np.split(z[count:], [len(self.x)]), P[count:, count:]
        self.x = x.clip(*self._bounds)
        return None
