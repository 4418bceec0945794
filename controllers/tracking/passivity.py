"""Energy shaping and damping injection, from the learned Hamiltonian. docs/passivity.md derives it."""

import casadi as ca
import numpy as np
from scipy.linalg import null_space, orth

from twin.controllers.base import Controller
from twin.controllers.tracking.estimator import Estimator, sampled_points
from twin.controllers.tracking.options import EnergyShapingOptions
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.models.base import spans
from twin.models.dynamics import Dynamics
from twin.models.system_model import SystemModel
from twin.operation.situation import Situation, TargetForecast

_ADDED_STIFFNESS = 2.0  # times the system's own
_DAMPING_RATIO = 0.9
_NEWTON_STEPS = 4


class EnergyShaping(Controller):
    """u = u* − k (q − q*) − c v, where u* holds the target and v = q̇ is the port's passive output.

    By default it reads only the position and the momentum; the entropy that u* depends on is estimated.
    """

    def __init__(self, model: SystemModel, options: EnergyShapingOptions) -> None:
        dynamics = model.to_casadi()
        driven = dynamics.linearise(continuous=True).B.any(axis=1)
        feedback = options.feedback or (options.state, *np.array(dynamics.states)[driven].tolist())
        self._estimator = Estimator(dynamics, options, list(feedback), with_bias=False)
        self._place, self._limits = dynamics.states.index(options.state), (dynamics.u_min[0], dynamics.u_max[0])
        self._law = _shaping(dynamics, self._place)
        *_, stiffness, mass = map(float, self._law(dynamics.x0, dynamics.x0[self._place]))
        self._stiffness = _ADDED_STIFFNESS * stiffness if options.stiffness is None else options.stiffness
        damping = 2 * _DAMPING_RATIO * np.sqrt((stiffness + self._stiffness) * mass)
        # Held for a step, a stronger damper would reverse the motion.
        self._damping = min(damping, mass / dynamics.dt) if options.damping is None else options.damping

    def reset(self) -> None:
        super().reset()
        self._estimator.reset()

    def observe(self, situation: Situation[TargetForecast]) -> None:
        self._estimator.update(situation)

    def act(self, situation: Situation[TargetForecast]) -> Array:
        self._estimator.update(situation)
        x, target = self._estimator.x, situation.forecast.target[0]
        holding, speed, excess, *_ = map(float, self._law(x, target))
        if not np.isfinite(holding + speed + excess):
            self._fall_back("the model has no state of rest at the target")
            return np.clip([0.0], *self._limits)
        error = x[self._place] - target
        # The spring saturates on its own, so that what the limits leave of the damper still opposes the motion.
        spring = np.clip(holding - self._stiffness * error, *self._limits) - holding
        self.storage = float(excess - spring * error - (spring**2 / (2 * self._stiffness) if self._stiffness else 0))
        return np.clip([holding + spring - self._damping * speed], *self._limits)


def _shaping(dynamics: Dynamics, place: int) -> ca.Function:
    """(x, q*) → u*, v, the energy above that at rest less the work of u*, and the stiffness and mass there."""
    x, target, span = ca.SX.sym("x", len(dynamics.states)), ca.SX.sym("target"), spans(dynamics.x_min, dynamics.x_max)
    port = dynamics.linearise(continuous=True).B
    points = sampled_points(dynamics)
    rates = dynamics.rhs.map(points[0].shape[1])(*points).full()[place]
    outputs = port.T @ dynamics.costate.map(points[0].shape[1])(points[0]).full()
    if len(outputs) != 1 or np.abs(outputs[0] - rates).max() > 1e-6 * np.abs(rates).max():
        problem = f"it needs one input whose power is the input times the rate of {dynamics.states[place]!r}"
        raise InputError("pbc", problem, 'Name a position that a force drives as `state`, or use "mpc".')

    # At rest, the energy is least among the states that are reached without producing entropy.
    reachable = span[:, None] * orth(dynamics.J(dynamics.x0).full() / np.outer(span, span))
    along, free = reachable @ np.linalg.pinv(reachable[[place]]), reachable @ null_space(reachable[[place]])
    curvature = ca.Function("curvature", [x], [ca.hessian(dynamics.energy(x), x)[0]])
    rest = x + ca.DM(along) * (target - x[place])
    along, free, port = map(ca.DM, (along, free, port))
    # Starting from no motion keeps Newton's method away from where a learned energy is flat.
    rest -= free @ ca.DM(np.linalg.pinv(free.full() / span[:, None]) / span) @ (rest - dynamics.x0)
    for _ in range(_NEWTON_STEPS):
        rest -= free @ ca.solve(free.T @ curvature(rest) @ free, free.T @ dynamics.costate(rest))
    holding = along.T @ dynamics.costate(rest)
    excess = dynamics.energy(x) - dynamics.energy(rest) - holding * (x[place] - target)
    stiffness, mass = along.T @ curvature(rest) @ along, 1 / (port.T @ curvature(rest) @ port)
    return ca.Function("law", [x, target], [holding, port.T @ dynamics.costate(x), excess, stiffness, mass])
