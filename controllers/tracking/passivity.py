"""Energy shaping and damping injection, from the learned Hamiltonian. docs/passivity.md derives it."""

import casadi as ca
import numpy as np
from scipy.linalg import null_space, orth

from twin.controllers.tracking.base import TrackingController
from twin.controllers.tracking.estimator import sampled_points
from twin.controllers.tracking.options import EnergyShapingOptions
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.iph.casadi_ops import CASADI
from twin.models.base import spans
from twin.models.dynamics import Dynamics
from twin.models.sensors import Sensors
from twin.models.system_model import SystemModel
from twin.operation.situation import Situation, TargetForecast

_ADDED_STIFFNESS = 2.0  # times the system's own
_NO_SPRING = 1e-3
_DAMPING_RATIO = 0.9
_NEWTON_STEPS = 4
_SAMPLES = 32


class EnergyShaping(TrackingController):
    """g u = F* − k (q − q*) − c v, where the force F* holds the target, g is the input's gain, and v = q̇.

    Of the states, it reads by default only the position and the momentum; the entropy that F* depends on is estimated.
    """

    def __init__(self, model: SystemModel, options: EnergyShapingOptions) -> None:
        dynamics, sensors = model.to_casadi(), options.sensors(model)
        self._place, self._offset, self._slope = _position(sensors)
        self._law = _shaping(dynamics, self._place)
        driven = np.array(model.states)[dynamics.linearise(continuous=True).B.any(axis=1)].tolist()
        feedback = sensors.names if sensors.read == "outputs" else (model.states[self._place], *driven)
        super().__init__(sensors, options, feedback, with_bias=False)
        self._limits = np.array([model.u_min[0], model.u_max[0]])
        *_, gain, stiffness, mass = map(float, self._law(model.x0, model.x0[self._place], model.d0))
        # A free mass or an upright pendulum has no spring to go by. The force's range then sets the scale.
        spanning = abs(gain) * np.ptp(self._limits) / spans(model.x_min, model.x_max)[self._place]
        usual = _ADDED_STIFFNESS * abs(stiffness) + spanning * (stiffness < _NO_SPRING * spanning)
        self._stiffness = usual if options.stiffness is None else options.stiffness
        if stiffness + self._stiffness < 0:
            problem = f"{self._stiffness:g} does not outweigh the system's own, {stiffness:g}"
            raise InputError("stiffness", problem, "Raise it, or leave it out.")
        damping = 2 * _DAMPING_RATIO * np.sqrt((stiffness + self._stiffness) * mass)
        # Held for a step, a stronger damper would reverse the motion.
        self._damping = min(damping, mass / dynamics.dt) if options.damping is None else options.damping

    def act(self, situation: Situation[TargetForecast]) -> Array:
        self._require(situation, targets=1, steps=1)
        self.observe(situation)
        x, target = self._estimator.x, (situation.forecast.target[0] - self._offset) / self._slope
        holding, speed, excess, gain, *_ = map(float, self._law(x, target, situation.forecast.disturbances[0]))
        if not np.isfinite(holding + speed + excess + gain) or gain == 0:
            self._fall_back(f"the model has no state of rest at the target, {situation.forecast.target[0]:g}")
            return np.clip([0.0], *self._limits)
        error = x[self._place] - target
        # The spring saturates on its own, so that what the limits leave of the damper still opposes the motion.
        spring = np.clip(holding - self._stiffness * error, *np.sort(gain * self._limits)) - holding
        self.storage = float(excess - spring * error - (spring**2 / (2 * self._stiffness) if self._stiffness else 0))
        return np.clip([(holding + spring - self._damping * speed) / gain], *self._limits)


def _position(sensors: Sensors) -> tuple[int, float, float]:
    """The place of the state q that the target is for, with the offset and the slope of what is tracked against it."""
    model = sensors.model
    symbols = model.symbols()
    slopes = ca.jacobian(sensors.tracked(*symbols, ops=CASADI), ca.horzcat(*symbols))
    slopes = ca.evalf(slopes).full().ravel() if slopes.is_constant() else np.zeros(0)
    if len(places := np.flatnonzero(slopes)) != 1 or places[0] >= len(model.states):
        problem = f"{sensors.target!r} is not a position, or a multiple of one with an offset"
        raise InputError("pbc", problem, 'Name a position that a force drives, or use "mpc".')
    place, slope = int(places[0]), float(slopes[places[0]])
    return place, sensors.tracked(model.x0, model.u_idle, model.d0).item() - slope * model.x0[place], slope


def _force_port(dynamics: Dynamics, place: int) -> tuple[Array, ca.Function]:
    """The rates that a unit force adds, and (x, d) → the force that a unit of the input gives."""
    x, u, d = dynamics.rhs.sx_in()
    points = sampled_points(dynamics, _SAMPLES)
    rates, costates = (
        dynamics.rhs.map(_SAMPLES)(*points).full()[place],
        dynamics.costate.map(_SAMPLES)(points[0]).full(),
    )
    column = ca.jacobian(dynamics.rhs(x, u, d), u)
    if len(dynamics.inputs) == 1 and not ca.depends_on(column, u):
        effect = ca.Function("effect", [x, d], [column])
        port = effect(dynamics.x0, dynamics.d0).full()
        powers = (port.T @ costates)[0]
        port = port * (rates @ powers) / (powers @ powers + 1e-300)
        gain = ca.Function("gain", [x, d], [port.T @ column / ((port**2).sum() + 1e-300)])
        effects, gains = (function.map(_SAMPLES)(points[0], points[2]).full() for function in (effect, gain))
        pairs = (((port.T @ costates)[0], rates), (port * gains, effects))
        if port.any() and all(np.abs(a - b).max() <= 1e-6 * np.abs(b).max() for a, b in pairs):
            return port, gain
    problem = f"it needs one input whose power is the input times a gain times the rate of {dynamics.states[place]!r}"
    raise InputError("pbc", problem, 'Name a position that a force drives as `state`, or use "mpc".')


def _shaping(dynamics: Dynamics, place: int) -> ca.Function:
    """(x, q*, d) → F*, v, the energy above that at rest less the work of F*, the gain, and the stiffness and mass."""
    x, target, span = ca.SX.sym("x", len(dynamics.states)), ca.SX.sym("target"), spans(dynamics.x_min, dynamics.x_max)
    (port, gain), d = _force_port(dynamics, place), ca.SX.sym("d", len(dynamics.disturbances))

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
    speed = port.T @ dynamics.costate(x)
    return ca.Function("law", [x, target, d], [holding, speed, excess, gain(x, d), stiffness, mass])
