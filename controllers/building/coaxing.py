"""Getting a sluggish thermostat to give the power that a plan wants."""

import numpy as np

from twin.controllers.building.pulses import SIDES, lagging, pulse_k
from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.models.dynamics import Linearisation

_LONGEST_LAG_S = 4 * 3600
_MOST_K = 2.0


class Coaxing:
    """How far to move each setpoint beyond the temperature that the plan expects.

    Behind a slow emitter, even full power hardly moves a zone within a step. A thermostat that is set to the planned
    temperature then sees no error, and gives little. So each step moves the setpoint on by the warmth that the missing
    power would have brought, and back if too much came. A plant that gives what was planned is left alone.
    """

    def __init__(self, model: BuildingModel, linear: Linearisation) -> None:
        full_w = np.maximum([model.heating_max_w, model.cooling_max_w], 1e-9)
        self._k_per_w = lagging(model, linear) * pulse_k(model, linear, _LONGEST_LAG_S).max(0) / full_w
        self.reset()

    def reset(self) -> None:
        self._beyond_k = np.zeros_like(self._k_per_w)
        self._asked_w: Array | None = None

    def learn(self, applied_w: Array) -> None:
        if self._asked_w is not None:
            missing_w = SIDES * np.nan_to_num(self._asked_w - applied_w) * (SIDES * self._asked_w > 0)
            self._beyond_k, self._asked_w = np.clip(self._beyond_k + self._k_per_w * missing_w, 0, _MOST_K), None

    def __call__(self, setpoints_k: tuple[Array, Array], power_w: Array) -> tuple[Array, Array]:
        """Neither setpoint goes more than half of the way to the other."""
        (heating_k, cooling_k), self._asked_w = setpoints_k, power_w
        up_k, down_k = np.minimum(self._beyond_k, (cooling_k - heating_k) / 2) * (SIDES * power_w > 0)
        return heating_k + up_k, cooling_k - down_k
