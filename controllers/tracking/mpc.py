"""Nonlinear MPC for any system."""

import casadi as ca
import numpy as np

from twin.controllers.base import steps_in
from twin.controllers.tracking.base import TrackingController
from twin.controllers.tracking.ipopt import ipopt
from twin.controllers.tracking.options import NonlinearMpcOptions
from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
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

    The bounds of states and outputs are soft, so that a solution always exists; the inputs' are hard.
    """

    def __init__(self, model: SystemModel, options: NonlinearMpcOptions) -> None:
        sensors = options.sensors(model)
        super().__init__(sensors, options, sensors.names, with_bias=True)
        self.horizon_steps = steps = _DEFAULT_STEPS if options.horizon is None else steps_in(options.horizon, model.dt)
        self._x0 = model.x0
        self._x_span = spans(model.x_min, model.x_max)
        self._u_span = spans(model.u_min, model.u_max)
        n, m = len(model.states), len(model.inputs)
        outputs = [name for name in options.bounds if name in model.outputs and name not in model.states + model.inputs]
        low, high = _bounds(model, {name: ends for name, ends in options.bounds.items() if name not in outputs})
        self._u_low, self._u_high = low[n:], high[n:]
        for name in (name for name in outputs if options.bounds[name][0] > options.bounds[name][1]):
            raise InputError("bounds", f"the low end for {name} is above the high one", "Swap them.")
        places = [model.outputs.index(name) for name in outputs]
        y_span = spans(*model.output_range)[places]
        y_low, y_high = np.reshape([options.bounds[name] for name in outputs], (-1, 2)).T / y_span
        self._solver = self._program(sensors, options.smoothing, dict(zip(places, y_span, strict=True)))
        free, endless = np.full(n, np.inf), np.full(n + len(outputs), np.inf)
        self._limits = {
            "lbx": np.tile(np.r_[self._u_low / self._u_span, -free, 0.0], steps),
            "ubx": np.tile(np.r_[self._u_high / self._u_span, free, np.inf], steps),
            "lbg": np.tile(np.r_[np.zeros(n), self._scaled(low[:n]), y_low, -endless], steps),
            "ubg": np.tile(np.r_[np.zeros(n), endless, self._scaled(high[:n]), y_high], steps),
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

    def _program(self, sensors: Sensors, smoothing: float, bounded: dict[int, float]) -> ca.Function:
        """Each step has its scaled inputs, the scaled state at its end, and one slack.

        `bounded` gives the range of each output that has bounds, by its place.
        """
        model, steps = sensors.model, self.horizon_steps
        n, m, step = len(model.states), len(model.inputs), ExplicitStep(model).to_casadi()
        symbols, target_span = model.symbols(), spans(*map(np.asarray, sensors.target_range()))
        outputs = CASADI.split(model.observation(CASADI, *symbols))
        shown = ca.vertcat(*(outputs[place] / span for place, span in bounded.items()))
        watched = ca.Function(
            "watched", [s.T for s in symbols], [sensors.tracked(*symbols, ops=CASADI) / target_span, shown]
        )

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


def _bounds(model: SystemModel, bounds: dict[str, tuple[float, float]]) -> tuple[Array, Array]:
    """Of the states and then the inputs. An entropy can seldom be lowered again, so it is only bound on request.

    So is a state that never moved in training.
    """
    names, is_free = (
        model.states + model.inputs,
        np.isin(model.states, model.system.entropy) | (model.x_min == model.x_max),
    )
    low = np.r_[np.where(is_free, -np.inf, model.x_min), model.u_min]
    high = np.r_[np.where(is_free, np.inf, model.x_max), model.u_max]
    for name, (least, most) in bounds.items():
        if name not in names:
            raise InputError("bounds", f"{name!r} is no state, input or output", suggest(name, names + model.outputs))
        i = names.index(name)
        if max(low[i], least) > min(high[i], most):
            problem = f"[{least:g}, {most:g}] leaves nothing of the model's range for {name}, [{low[i]:g}, {high[i]:g}]"
            raise InputError("bounds", problem, "Widen it.")
        low[i], high[i] = max(low[i], least), min(high[i], most)
    return low, high
