"""A moving-horizon estimator, which keeps the states within their bounds."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from twin.controllers.tracking.estimator import Estimator
from twin.controllers.tracking.ipopt import ipopt
from twin.core.arrays import Array
from twin.iph.casadi_ops import CASADI
from twin.models.base import spans
from twin.models.explicit import ExplicitStep
from twin.models.sensors import Sensors


class _Moment(NamedTuple):
    """The filter's belief before the readings, the readings, and the u and d of the step that led there."""

    mean: Array
    covariance: Array
    readings: Array
    drive: Array
    estimate: Array


class MovingHorizon(Estimator):
    """The most probable course of the state over the last `steps`, with the noise that the Kalman filter assumes.

    The filter's belief at the window's start stands for all that came before. For a linear system with no
    bound in play, the two estimates are the same. If the solver fails, the filter's is used.
    """

    def __init__(self, sensors: Sensors, feedback: Sequence[str], noise: Array, with_bias: bool, steps: int) -> None:
        self._past: deque[_Moment] = deque(maxlen=steps + 1)
        super().__init__(sensors, feedback, noise, with_bias)
        model = sensors.model
        self._center = np.r_[model.x0, 0 * model.u_min]
        self._scale = np.r_[spans(model.x_min, model.x_max), spans(model.u_min, model.u_max)]
        free = np.full(len(model.inputs), np.inf)
        low, high = (
            (np.r_[x, u] - self._center) / self._scale for x, u in zip(self._bounds, (-free, free), strict=True)
        )
        endless = np.full(len(low), np.inf)
        self._limits = {
            "lbx": np.tile(np.r_[low, -endless], steps + 1),
            "ubx": np.tile(np.r_[high, endless], steps + 1),
        }
        self._solver = self._program(steps)

    def reset(self) -> None:
        super().reset()
        self._past.clear()

    def _correct(self, readings: Array, u: Array, d: Array) -> str | None:
        belief = np.r_[self.x, self.bias], self._P
        super()._correct(readings, u, d)
        self._past.append(_Moment(*belief, readings, np.r_[u, d], np.r_[self.x, self.bias]))
        # Until the window is full, its first moment is repeated, with no step and no readings in between.
        first, missing = self._past[0], int(self._past.maxlen or 0) - len(self._past)
        moments = [first._replace(readings=np.nan * readings)] * missing + list(self._past)
        rows = [
            np.r_[k > missing, moment.drive, np.nan_to_num(moment.readings), np.isfinite(moment.readings)]
            for k, moment in enumerate(moments)
        ]
        known = np.r_[self._scaled(first.mean), self._root(first.covariance).ravel("F"), np.ravel(rows)]
        guess = np.ravel([np.r_[self._scaled(moment.estimate), 0 * self._scale] for moment in moments])
        found = self._solver(x0=guess, p=known, lbg=0, ubg=0, **self._limits)["x"].full().reshape(len(moments), 2, -1)
        if not self._solver.stats()["success"]:
            return f"the estimator's IPOPT ended with {self._solver.stats()['return_status']}"
        x, self.bias = np.split(self._center + self._scale * found[-1, 0], [len(self.x)])
        self.x = x.clip(*self._bounds)
        return None

    def _scaled(self, z: Array) -> Array:
        return (z - self._center) / self._scale

    def _root(self, covariance: Array) -> Array:
        """L with L Lᵀ the scaled covariance, which is singular where the system has an invariant."""
        values, vectors = np.linalg.eigh(covariance / np.outer(self._scale, self._scale))
        return vectors * np.sqrt(values.clip(0))

    def _program(self, steps: int) -> ca.Function:
        """Each moment has its scaled state and bias, and the standard normal noise that led to them."""
        model, size, count = self._sensors.model, len(self._scale), len(self._variances)
        n, m, step = len(model.states), len(model.inputs), ExplicitStep(model).to_casadi()
        blocks, mean, root = ca.SX.sym("w", 2 * size, steps + 1), ca.SX.sym("mean", size), ca.SX.sym("root", size, size)
        edges = np.cumsum([0, 1, m, len(model.disturbances), count, count]).tolist()
        rows, cost, constraints = ca.SX.sym("row", edges[-1], steps + 1), 0, []
        for k in range(steps + 1):
            z, noise = blocks[:size, k], blocks[size:, k]
            is_step, u, d, readings, is_read = ca.vertsplit(rows[:, k], edges)
            if k == 0:
                constraints.append(z - mean - root @ noise)
            else:
                before = self._center + self._scale * blocks[:size, k - 1]
                after = self._scaled(ca.vertcat(step(before[:n], u + before[n:], d), before[n:]))
                constraints.append(z - ca.if_else(is_step, after + self._root(self._Q) @ noise, blocks[:size, k - 1]))
            shown = self._sensors.readings((self._center + self._scale * z)[:n].T, u.T, d.T, CASADI).T
            cost += ca.sumsqr(noise) + ca.sum1(is_read * (shown - readings) ** 2 / self._variances)
        known = ca.vertcat(mean, ca.vec(root), ca.vec(rows))
        return ipopt("estimator", {"x": ca.vec(blocks), "p": known, "f": cost, "g": ca.vertcat(*constraints)})
