"""Nonlinear MPC for any system."""

import casadi as ca
import numpy as np

from twin.controllers.base import Controller, steps_in
from twin.controllers.tracking.estimator import Estimator
from twin.controllers.tracking.options import NonlinearMpcOptions
from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.iph.integrators import rk4
from twin.models.base import spans
from twin.models.dynamics import Dynamics
from twin.models.system_model import SystemModel
from twin.operation.situation import Situation, TargetForecast

_DEFAULT_STEPS = 30
_RATE_WEIGHT = 20.0  # damps the approach, and stands in for what lies beyond the horizon
_VIOLATION_WEIGHT = 1e3
_SOLVER = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "error_on_fail": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-6,
        "max_iter": 200,
        "mu_init": 1e-4,
        "warm_start_init_point": "yes",
        "warm_start_bound_push": 1e-6,
        "warm_start_mult_bound_push": 1e-6,
    },
}


class NonlinearMpc(Controller):
    """Multiple shooting with IPOPT, from the last solution. If it fails, the input nearest to zero acts.

    The states' bounds are soft, so that a solution always exists; the inputs' are hard.
    """

    def __init__(self, model: SystemModel, options: NonlinearMpcOptions) -> None:
        dynamics = model.to_casadi()
        self._estimator = Estimator(dynamics, options, list(options.feedback or dynamics.states), with_bias=True)
        self.horizon_steps = steps = _DEFAULT_STEPS if options.horizon is None else steps_in(options.horizon, model.dt)
        self._x0 = model.x0
        self._x_span = spans(model.x_min, model.x_max)
        self._u_span = spans(model.u_min, model.u_max)
        low, high = _bounds(dynamics, options.bounds)
        n, m = len(model.states), len(model.inputs)
        self._u_low, self._u_high = low[n:], high[n:]
        self._solver = self._program(dynamics, options, model.content().substeps)
        free, x_low, x_high = np.full(n, np.inf), self._scaled(low[:n]), self._scaled(high[:n])
        self._limits = {
            "lbx": np.tile(np.r_[self._u_low / self._u_span, -free, 0.0], steps),
            "ubx": np.tile(np.r_[self._u_high / self._u_span, free, np.inf], steps),
            "lbg": np.tile(np.r_[np.zeros(n), x_low, -free], steps),
            "ubg": np.tile(np.r_[np.zeros(n), free, x_high], steps),
        }
        self._inputs = m
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._estimator.reset()
        self._start: dict[str, Array] = {}

    def observe(self, situation: Situation[TargetForecast]) -> None:
        self._estimator.update(situation)

    def act(self, situation: Situation[TargetForecast]) -> Array:
        self._estimator.update(situation)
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

    def _program(self, dynamics: Dynamics, options: NonlinearMpcOptions, substeps: int) -> ca.Function:
        """Each step has its scaled inputs, the scaled state at its end, and one slack."""
        n, m, steps = len(dynamics.states), len(dynamics.inputs), self.horizon_steps
        # The exported step solves an equation, which is many times dearer to differentiate twice.
        x, u, d = dynamics.rhs.sx_in()
        after = x
        for _ in range(substeps):
            after = rk4(lambda state: dynamics.rhs(state, u, d), after, dynamics.dt / substeps)
        step = ca.Function("step", [x, u, d], [after], {"cse": True})

        blocks, now = ca.SX.sym("w", m + n + 1, steps), ca.SX.sym("x", n)
        bias, applied = ca.SX.sym("bias", m), ca.SX.sym("applied", m)
        targets, ahead = ca.SX.sym("target", steps), ca.SX.sym("d", len(dynamics.disturbances), steps)
        place = dynamics.states.index(options.state)
        state, last, cost, constraints = self._scaled(now), applied / self._u_span, 0, []
        for k in range(steps):
            inputs, end, slack = blocks[:m, k], blocks[m : m + n, k], blocks[-1, k]
            reached = step(self._x0 + self._x_span * state, inputs * self._u_span + bias, ahead[:, k])
            constraints += [end - self._scaled(reached), end + slack, end - slack]
            miss, rate = end[place] - (targets[k] - self._x0[place]) / self._x_span[place], end[place] - state[place]
            cost += 10 * (miss**2 + _RATE_WEIGHT * rate**2 + options.smoothing * ca.sumsqr(inputs - last))
            cost += _VIOLATION_WEIGHT * slack
            state, last = end, inputs
        parameters = ca.vertcat(now, bias, applied, targets, ca.vec(ahead))
        problem = {"x": ca.vec(blocks), "p": parameters, "f": cost, "g": ca.vertcat(*constraints)}
        return ca.nlpsol("mpc", "ipopt", problem, _SOLVER)


def _bounds(dynamics: Dynamics, bounds: dict[str, tuple[float, float]]) -> tuple[Array, Array]:
    """Of the states and then the inputs. An entropy can seldom be lowered again, so it is only bound on request."""
    names = dynamics.states + dynamics.inputs
    is_entropy = np.array([float(dynamics.entropy(row)) != 0 for row in np.eye(len(dynamics.states))])
    low = np.r_[np.where(is_entropy, -np.inf, dynamics.x_min), dynamics.u_min]
    high = np.r_[np.where(is_entropy, np.inf, dynamics.x_max), dynamics.u_max]
    for name, (least, most) in bounds.items():
        if name not in names:
            raise InputError("bounds", f"{name!r} is no state or input", suggest(name, names))
        i = names.index(name)
        if max(low[i], least) > min(high[i], most):
            problem = f"[{least:g}, {most:g}] leaves nothing of the model's range for {name}, [{low[i]:g}, {high[i]:g}]"
            raise InputError("bounds", problem, "Widen it.")
        low[i], high[i] = max(low[i], least), min(high[i], most)
    return low, high
