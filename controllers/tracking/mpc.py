"""Nonlinear MPC for any system."""

import casadi as ca
import numpy as np

from twin.controllers.base import steps_in
from twin.controllers.tracking.base import TrackingController
from twin.controllers.tracking.bounds import Bounds
from twin.controllers.tracking.ipopt import ipopt
from twin.controllers.tracking.options import NonlinearMpcOptions
from twin.core.arrays import Array
from twin.iph.casadi_ops import CASADI
from twin.models.base import spans
from twin.models.explicit import ExplicitStep
from twin.models.sensors import Sensors
from twin.models.system_model import SystemModel
from twin.operation.situation import Situation, TargetForecast

_DEFAULT_STEPS = 30
_RATE_WEIGHT = 20.0  # damps the approach, and stands in for what lies beyond the horizon
_VIOLATION_WEIGHT = 1e3


class NonlinearMpc(TrackingController):
    """Multiple shooting with IPOPT, from the last solution. If it fails, the input nearest to zero acts.

    The inputs' bounds are hard. All others are soft, so that a solution always exists.
    """

    def __init__(self, model: SystemModel, options: NonlinearMpcOptions) -> None:
        sensors = options.sensors(model)
        super().__init__(sensors, options, sensors.names, with_bias=True)
        self.horizon_steps = steps = _DEFAULT_STEPS if options.horizon is None else steps_in(options.horizon, model.dt)
        self._x0 = model.x0
        self._x_span = spans(model.x_min, model.x_max)
        self._u_span = spans(model.u_min, model.u_max)
        n, m = len(model.states), len(model.inputs)
        bounds = Bounds(sensors, options.bounds)
        (low, self._u_low), (high, self._u_high) = (np.split(ends, [n]) for ends in (bounds.low, bounds.high))
        self._solver = self._program(sensors, options.smoothing, bounds.derived)
        free, endless = np.full(n, np.inf), np.full(n + len(bounds.derived_low), np.inf)
        self._limits = {
            "lbx": np.tile(np.r_[self._u_low / self._u_span, -free, 0.0], steps),
            "ubx": np.tile(np.r_[self._u_high / self._u_span, free, np.inf], steps),
            "lbg": np.tile(np.r_[np.zeros(n), self._scaled(low), bounds.derived_low, -endless], steps),
            "ubg": np.tile(np.r_[np.zeros(n), endless, self._scaled(high), bounds.derived_high], steps),
        }
        self._inputs = m
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._start: dict[str, Array] = {}

    def act(self, situation: Situation[TargetForecast]) -> Array:
        self._require(situation, targets=self.horizon_steps + 1, steps=self.horizon_steps)
        self.observe(situation)
        steps, x, forecast = self.horizon_steps, self._estimator.x, situation.forecast
        known = [
            x,
            self._estimator.bias,
            situation.applied,
            forecast.target[1 : steps + 1],
            forecast.disturbances[:steps],
        ]
        parameters = np.concatenate([np.ravel(part) for part in known])
        start = self._start or {"x0": np.tile(np.r_[np.zeros(self._inputs), self._scaled(x), 0.0], steps)}
        self._start = {}
        reason = "the forecast is not finite"
        if np.isfinite(parameters).all():
            found = self._solver(p=parameters, **start, **self._limits)
            rows = {name: found[name].full().reshape(steps, -1) for name in ("x", "lam_x", "lam_g")}
            if self._solver.stats()["success"] and np.isfinite(rows["x"]).all():
                self._start = {f"{name}0": np.vstack([v[1:], v[-1]]).ravel() for name, v in rows.items()}
                return np.clip(rows["x"][0, : self._inputs] * self._u_span, self._u_low, self._u_high)
            reason = f"IPOPT ended with {self._solver.stats()['return_status']}"
        self._fall_back(reason)
        return np.clip(0.0, self._u_low, self._u_high)

    def _scaled(self, x: Array) -> Array:
        return (x - self._x0) / self._x_span

    def _program(self, sensors: Sensors, smoothing: float, bounded: ca.Function) -> ca.Function:
        """Each step has its scaled inputs, the scaled state at its end, and one slack."""
        model, steps = sensors.model, self.horizon_steps
        n, m, step = len(model.states), len(model.inputs), ExplicitStep(model).to_casadi()
        symbols, target_span = model.symbols(), spans(*map(np.asarray, sensors.target_range()))
        tracked = sensors.tracked(*symbols, ops=CASADI) / target_span
        watched = ca.Function("watched", [s.T for s in symbols], [tracked, bounded(*symbols)])

        blocks, now = ca.SX.sym("w", m + n + 1, steps), ca.SX.sym("x", n)
        bias, applied = ca.SX.sym("bias", m), ca.SX.sym("applied", m)
        targets, ahead = ca.SX.sym("target", steps), ca.SX.sym("d", len(model.disturbances), steps)
        state, last, cost, constraints = now, applied / self._u_span, 0, []
        before = watched(now, applied, ahead[:, 0])[0]
        for k in range(steps):
            inputs, end, slack = blocks[:m, k], blocks[m : m + n, k], blocks[-1, k]
            reached = step(state, inputs * self._u_span + bias, ahead[:, k])
            state = self._x0 + self._x_span * end
            value, limited = watched(state, inputs * self._u_span, ahead[:, k])
            soft = ca.vertcat(end, limited)
            constraints += [end - self._scaled(reached), soft + slack, soft - slack]
            miss, rate = value - targets[k] / target_span, value - before
            cost += 10 * (miss**2 + _RATE_WEIGHT * rate**2 + smoothing * ca.sumsqr(inputs - last))
            cost += _VIOLATION_WEIGHT * slack
            before, last = value, inputs
        parameters = ca.vertcat(now, bias, applied, targets, ca.vec(ahead))
        return ipopt("mpc", {"x": ca.vec(blocks), "p": parameters, "f": cost, "g": ca.vertcat(*constraints)})
