"""The modulating baseline."""

import numpy as np

from twin.controllers.building.base import BuildingController
from twin.controllers.building.setpoints import Setpoints, or_neighbours
from twin.controllers.options import BandOptions
from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.models.dynamics import Linearisation
from twin.operation.situation import BuildingForecast, Situation

_MOST_SENSITIVITY = 1.6


class Loops:
    """A heating and a cooling loop for each zone, in shares of full power, whose integrals stop at the limits.

    Setpoints and readings may be batches.
    """

    def __init__(self, model: BuildingModel, linear: Linearisation) -> None:
        self._full_w = np.array([model.heating_max_w, -model.cooling_max_w])
        self._kp, self._ki = np.stack([tuned(linear, model.u_max), tuned(linear, -model.u_min)], axis=1)
        self.reset()

    def reset(self) -> None:
        self._integrals = np.zeros_like(self._full_w)

    def follow(self, applied_w: Array) -> None:
        """Be ready to take over without a bump, from the recent mean power."""
        shares = np.clip(applied_w / np.where(self._full_w, self._full_w, np.inf), 0, 1)
        self._integrals = self._integrals + 0.1 * (np.nan_to_num(shares) - self._integrals)

    def __call__(self, low: Array, high: Array, readings: Array) -> Array:
        errors = np.stack([low - readings, readings - high], axis=-2)
        is_flat_out = (self._kp * errors + self._integrals >= 1) & (errors > 0)
        self._integrals = np.clip(self._integrals + self._ki * errors * ~is_flat_out, 0, 1)
        return (np.clip(self._kp * errors + self._integrals, 0, 1) * self._full_w).sum(-2)


class PiController(BuildingController):
    def __init__(self, model: BuildingModel, options: BandOptions) -> None:
        super().__init__(model)
        linear = model.to_casadi().linearise()
        self._setpoints, self._loops = Setpoints(model, linear, options), Loops(model, linear)
        self.horizon_steps = self._setpoints.steps

    def reset(self) -> None:
        super().reset()
        self._loops.reset()

    def observe(self, situation: Situation[BuildingForecast]) -> None:
        self._check(situation)
        self._loops.follow(situation.applied)

    def act(self, situation: Situation[BuildingForecast]) -> Array:
        self._check(situation)
        self.setpoints_k = low, high = self._setpoints(situation.forecast.lower_k, situation.forecast.upper_k)
        return self._within_cap(self._loops(low, high, or_neighbours(situation.measured, low)), situation)


def tuned(linear: Linearisation, full: Array) -> Array:
    """Each zone's proportional gain, and the largest integral gain per step that keeps its loop robust.

    A loop is tuned on the response to all zones acting together, which is the strongest that it can meet.
    """
    z = np.exp(1j * np.geomspace(1e-3, np.pi, 80))
    responses = np.array(
        [linear.C @ np.linalg.solve(point * np.eye(len(linear.A)) - linear.A, linear.B @ full) for point in z]
    )
    gains = np.zeros((2, len(linear.C)))
    for zone, response in enumerate(responses.T):
        if abs(response[-1]) > 1e-12:
            kp = np.geomspace(1e-4, 1, 60)[:, None] / np.abs(response[np.angle(z) > 0.5]).min()
            kp, ki = np.broadcast_arrays(kp, kp * np.geomspace(1e-3, 0.5, 25))
            difference = 1 + (kp[..., None] + ki[..., None] * z / (z - 1)) * response
            is_stable = np.abs(np.unwrap(np.angle(difference))[..., -1]) < 1
            is_robust = is_stable & (np.abs(difference).min(-1) > 1 / _MOST_SENSITIVITY)
            best = np.argmax(ki * is_robust)
            gains[:, zone] = kp.flat[best], ki.flat[best]
    return gains
