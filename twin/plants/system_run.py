"""Any other system in a closed loop, in SI units."""

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array, checked
from twin.core.errors import InputError
from twin.models.sensors import Read, Sensors
from twin.models.system_model import SystemModel
from twin.plants.runs import History, Run


class SystemRun(Run):
    """It takes any number of steps. Targets are the controller's business: they do not act on the plant.

    Args:
        seed: Fixes the sensors' noise.
        initial: The state at the start; by default, the plant's `x0`.
        sensor_noise: The standard deviation of each reading, in its unit.
        read: Whether the states are read, or the outputs.
    """

    def __init__(
        self,
        plant: SystemModel,
        *,
        seed: int = 0,
        initial: ArrayLike | None = None,
        sensor_noise: ArrayLike = 0.0,
        read: Read = "states",
    ) -> None:
        self.plant, self._stepper, self._sensors = plant, plant.stepper(), Sensors(plant, read=read)
        self._seed, self._deviations = seed, np.asarray(sensor_noise, dtype=float)
        x = checked(plant.x0 if initial is None else initial, plant.x0.shape, "the initial state").copy()
        super().__init__(x, self._read(x, plant.u_idle, plant.d0, 0), np.zeros(len(plant.inputs)))

    @property
    def time_s(self) -> float:
        """The time since the start."""
        return self.row * self.plant.dt

    def step(self, u: ArrayLike, d: ArrayLike | None = None) -> None:
        """Hold the inputs, clipped to the plant's limits, for one step. `d` is the plant's `d0` by default."""
        plant, stepper = self.plant, self._stepper
        applied = checked(u, plant.u_min.shape, "the commanded input").clip(plant.u_min, plant.u_max)
        d = plant.d0 if d is None else checked(d, plant.d0.shape, "the disturbances")
        x = stepper(self.state, applied, d)[0]
        if not np.isfinite(x).all():
            problem = f"its equations have no solution in the step from {self.time_s:g} s"
            raise InputError("the plant", problem, "Keep it nearer to the range that it was made for.")
        self._record(x, self._read(x, applied, d, self.row + 1), applied, stepper.supplied[0], stepper.produced[0])

    def history(self, since: int = 0) -> History:
        states, measured, applied, supplied, produced = self._columns(since)
        return History(states, measured, self.plant.energy(states), applied, supplied, produced)

    def _read(self, x: Array, u: Array, d: Array, row: int) -> Array:
        exact = self._sensors.readings(x, u, d)
        if not self._deviations.any():
            return exact
        # The noise depends on the row alone, so that all forks meet the same.
        return exact + self._deviations * np.random.default_rng([self._seed, row]).standard_normal(len(exact))
