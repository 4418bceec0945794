"""What a building environment steps: a twin, or a simulator that stands in for reality."""

from abc import ABC, abstractmethod

import pandas as pd

from twin.core.arrays import Array
from twin.core.site import Site


class BuildingPlant(ABC):
    """A building that takes a signed power for each zone.

    A plant holds no state of its own. Its methods take batches along leading axes, and its state vector
    starts with the zones' air temperatures, in K. `heat_w` is further heat into each zone's air.

    Attributes:
        heating_max_w, cooling_max_w: The largest power of each zone; both are zero or more.
        sensor_noise_k: The standard deviation of its thermometers.
    """

    zones: tuple[str, ...]
    site: Site
    dt: float
    area_m2: float | None
    heating_max_w: Array
    cooling_max_w: Array
    sensor_noise_k: float = 0.0

    @abstractmethod
    def forcing(self, weather: pd.DataFrame, seed: int) -> Array:
        """All that drives the plant besides its power, a row for each row of weather on the plant's grid.

        `seed` fixes whatever is random in it, such as what the occupants do.
        """

    @abstractmethod
    def settled_state(self, zone_temperatures_k: Array, forcing: Array) -> Array:
        """The state that is reached when the zones are held at these temperatures."""

    @abstractmethod
    def step(self, x: Array, power_w: Array, forcing: Array, heat_w: Array) -> tuple[Array, Array]:
        """The next state, and the mean power that was delivered to each zone when `power_w` was asked for."""

    @abstractmethod
    def energy(self, x: Array) -> Array:
        """The stored heat in J, up to a constant."""

    @abstractmethod
    def entropy_production(self, x: Array, forcing: Array) -> Array:
        """In W/K, at this instant."""

    @abstractmethod
    def balance(self, x: Array, power_w: Array, forcing: Array, heat_w: Array) -> tuple[Array, Array]:
        """For the same step: the energy that crossed the boundary in J, and the entropy produced in J/K.

        The energy is summed from the flows, not taken from the change of state, so the two can be compared.
        """
