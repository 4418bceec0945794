"""A building in a closed loop, in watts and kelvin."""

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import checked
from twin.core.units import ZERO_CELSIUS
from twin.operation.conditions import Conditions
from twin.plants.course import Course
from twin.plants.runs import History, Run
from twin.plants.simulator import BuildingPlant

_BATCH = 2048  # steps whose balances are worked out at once


class BuildingRun(Run):
    """It starts at the first row of `conditions`, and can step up to their last.

    Args:
        seed: Fixes the sensors' noise and whatever is random in the plant.
        initial_k: The zones' temperatures at the start, one for all or one each. By default 21 °C, or the
            nearest temperature in the comfort band.
        sensor_noise_k: The standard deviation of the readings; by default, the plant's own.
    """

    def __init__(
        self,
        plant: BuildingPlant,
        conditions: Conditions,
        *,
        seed: int = 0,
        initial_k: ArrayLike | None = None,
        sensor_noise_k: float | None = None,
    ) -> None:
        self.course = Course(plant, conditions, plant.forcing(conditions.weather, seed))
        self.sensor_noise_k = plant.sensor_noise_k if sensor_noise_k is None else sensor_noise_k
        rows, zones = len(conditions.index), len(plant.zones)
        self._noise = np.random.default_rng([seed, 1]).normal(0.0, self.sensor_noise_k, (rows, zones))
        if initial_k is None:
            initial_k = np.clip(ZERO_CELSIUS + 21, conditions.lower_k[0], conditions.upper_k[0])
        x = self.course.settled_state(np.broadcast_to(initial_k, zones), 0)
        super().__init__(x, self.course.readings(x, 0) + self._noise[0], np.zeros(zones))

    @property
    def time_s(self) -> float:
        """Unix time."""
        return float(self.course.times_s[self.row])

    def step(self, power_w: ArrayLike) -> None:
        """Command a signed power in each zone for one step. The plant keeps it within its limits."""
        course, row = self.course, self.row
        commanded = checked(power_w, self.applied.shape, "the commanded power").copy()
        power, heat = course.drive(self.state, commanded, row)
        x, applied = course.plant.step(self.state, power, course.forcing[row], heat)
        self._record(x, course.readings(x, row + 1) + self._noise[row + 1], applied, power, heat)

    def history(self, since: int = 0) -> History:
        states, measured, applied, power, heat = self._columns(since)
        batches = np.split(np.arange(len(power)), range(_BATCH, len(power), _BATCH))
        balances = [self.course.balance(states[rows], power[rows], heat[rows], rows + since) for rows in batches]
        supplied, produced = np.concatenate(balances, axis=1)
        return History(states, measured, self.course.plant.energy(states), applied, supplied, produced)
