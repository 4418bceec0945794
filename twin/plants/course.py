"""A building plant under given conditions: the one place where faults act."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.operation.conditions import Conditions
from twin.plants.simulator import BuildingPlant

Rows = int | NDArray[np.intp]


class Course:
    """It holds no state of the plant. Methods take one row of the conditions, or a batch of rows and states.

    Attributes:
        forcing: The plant's forcing in each row.
        times_s: The Unix time of each row.
    """

    def __init__(self, plant: BuildingPlant, conditions: Conditions, forcing: Array) -> None:
        self.plant, self.conditions, self.forcing = plant, conditions, forcing
        self.times_s = conditions.index.as_unit("ms").asi8 / 1e3
        self._zones = len(plant.zones)
        self._outdoors_k = conditions.weather["temp_air"].to_numpy(dtype=float)[:, None] + ZERO_CELSIUS

    def settled_state(self, zone_temperatures_k: ArrayLike, rows: Rows) -> Array:
        """The state after a day at these temperatures, in the mean forcing of the day from each row on."""
        totals = self._forcing_totals
        end = np.minimum(rows + max(1, round(86400 / self.plant.dt)), len(self.forcing))
        mean = (totals[end] - totals[rows]) / np.asarray(end - rows)[..., None]
        return self.plant.settled_state(np.asarray(zone_temperatures_k, dtype=float), mean)

    def drive(self, x: Array, power_w: Array, rows: Rows) -> tuple[Array, Array]:
        """The power that reaches the plant when `power_w` is commanded, and the further heat into each zone."""
        heat_w, faults = self.conditions.occupancy_w.take(rows, axis=0), self.conditions.faults
        if faults is None:
            return power_w, heat_w
        within_limits = np.minimum(np.maximum(power_w, -self.plant.cooling_max_w), self.plant.heating_max_w)
        power_w, openings = within_limits * faults.available[rows], faults.opening_w_per_k[rows]
        if not openings.any():
            return power_w, heat_w
        # The draught is that at the end of the step, so that no opening can cool a zone below the outdoors.
        shut = self.plant.step(x, power_w, self.forcing[rows], heat_w)[0][..., : self._zones]
        coupling = np.eye(self._zones) + openings[..., None] * self._kelvin_per_watt
        draught = np.linalg.solve(coupling, (openings * (self._outdoors_k[rows] - shut))[..., None])
        return power_w, heat_w + draught[..., 0]

    def balance(self, x: Array, power_w: Array, heat_w: Array, rows: Rows) -> tuple[Array, Array]:
        """The energy in J and the entropy in J/K of the step that `drive` prepared, openings included."""
        supplied, produced = self.plant.balance(x, power_w, self.forcing[rows], heat_w)
        if (faults := self.conditions.faults) is None:
            return supplied, produced
        draught, openings = heat_w - self.conditions.occupancy_w[rows], faults.opening_w_per_k[rows]
        difference, outdoors = draught / np.where(openings > 0, openings, np.inf), self._outdoors_k[rows]
        mixing = draught * difference / (outdoors * (outdoors - difference))
        return supplied, produced + self.plant.dt * mixing.sum(-1)

    def readings(self, x: Array, rows: Rows) -> Array:
        """What the thermometers show before their noise, in K; NaN where one is out."""
        faults, zones = self.conditions.faults, x[..., : self._zones]
        return zones if faults is None else zones + faults.sensor_error_k[rows]

    @cached_property
    def _forcing_totals(self) -> Array:
        return np.cumsum(np.pad(self.forcing, ((1, 0), (0, 0))), axis=0)

    @cached_property
    def _kelvin_per_watt(self) -> Array:
        """How far each zone (row) warms in a step for a watt into each zone (column)."""
        heat_w = np.vstack([np.zeros(self._zones), np.eye(self._zones)])
        forcing = np.repeat(self.forcing[:1], len(heat_w), axis=0)
        x = self.plant.settled_state(np.full(heat_w.shape, ZERO_CELSIUS + 21), forcing)
        after = self.plant.step(x, 0 * heat_w, forcing, heat_w)[0][:, : self._zones]
        return (after[1:] - after[0]).T
