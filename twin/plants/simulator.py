"""Our own plants, which are pure: they can be copied, batched, given faults, and audited for energy."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from twin.core.arrays import Array, Tensor
from twin.core.site import Site
from twin.core.units import ZERO_CELSIUS
from twin.iph.ops import NUMPY, Ops
from twin.operation.conditions import Conditions
from twin.plants.plant import Command, Plant, Reading, Span

_THERMOSTAT_GAIN = 0.85  # of that which would close the error in one step


class Simulator(Plant):
    """A building as equations. A subclass gives them on batches along leading axes, with no state of its own.

    Its state vector starts with the zones' air temperatures, in K. `heat_w` is further heat into each zone's air.

    Attributes:
        heating_max_w, cooling_max_w: The largest power of each zone; both are zero or more.
        forcings: Its forcing in each row of the conditions.
    """

    actuations, is_pure, takes_disturbances = ("power", "setpoint"), True, True
    site: Site
    heating_max_w: Array
    cooling_max_w: Array
    ops: Ops = NUMPY

    @abstractmethod
    def forcing(self, weather: pd.DataFrame, seed: int) -> Array:
        """All that drives the plant besides its power, a row for each row of weather on the plant's grid.

        `seed` fixes whatever is random in it, such as what the occupants do.
        """

    @abstractmethod
    def settled_state(self, zone_temperatures_k: Array, forcing: Array) -> Array:
        """The state that is reached when the zones are held at these temperatures."""

    @abstractmethod
    def advance(self, x: Tensor, power_w: Tensor, forcing: Tensor, heat_w: Tensor) -> tuple[Tensor, Tensor]:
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

    def prepare(self, conditions: Conditions, site: Site, seed: int) -> None:
        self.conditions, self.forcings = conditions, self.forcing(conditions.weather, seed)
        self._totals = np.cumsum(np.pad(self.forcings, ((1, 0), (0, 0))), axis=0)
        self._outdoors_k = conditions.weather["temp_air"].to_numpy(dtype=float)[:, None] + ZERO_CELSIUS

    def reset(self, span: Span, zones_k: Array) -> Reading:
        """The state after a day at these temperatures, in the mean forcing of the day to come."""
        end = np.minimum(span.first + max(1, round(86400 / self.dt)), len(self.forcings))
        mean = (self._totals[end] - self._totals[span.first]) / np.asarray(end - span.first)[..., None]
        x = self.settled_state(zones_k, mean)
        return Reading(x[..., : len(self.zones)], 0 * zones_k, None, x)

    def step(self, before: Reading, command: Command, row: Any) -> Reading:
        power_w = self.thermostat(before, command, row) if command.power_w is None else command.power_w
        (power_w, heat_w), forcing = self._disturbed(before.state, power_w, row), self.forcings.take(row, axis=0)
        x, delivered_w = self.advance(before.state, power_w, self.ops.constant(forcing), self.ops.constant(heat_w))
        return Reading(x[..., : len(self.zones)], delivered_w, None, x)

    def thermostat(self, before: Reading, command: Command, row: Any) -> Array:
        """The power that modulating thermostats ask for, which see within the step where the last power leads.

        With no setpoints, they keep to the edges of the comfort band.
        """
        heating_k = self.conditions.lower_k[row + 1] if command.heating_k is None else command.heating_k
        cooling_k = self.conditions.upper_k[row + 1] if command.cooling_k is None else command.cooling_k
        ahead_k = self.step(before, Command(before.power_w), row).zones_k
        heating_w = before.power_w + (heating_k - ahead_k) * self._thermostat_w_per_k[0]
        cooling_w = before.power_w + (cooling_k - ahead_k) * self._thermostat_w_per_k[1]
        return np.clip(heating_w, 0, self.heating_max_w) + np.clip(cooling_w, -self.cooling_max_w, 0) * (heating_w <= 0)

    def audit(self, x: Array, power_w: Array, rows: Any) -> tuple[Array, Array]:
        """The `balance` of the steps from these rows, with any open windows."""
        power_w, heat_w = self._disturbed(x, power_w, rows)
        supplied, produced = self.balance(x, power_w, self.forcings[rows], heat_w)
        if (faults := self.conditions.faults) is None:
            return supplied, produced
        draught, openings = heat_w - self.conditions.occupancy_w[rows], faults.opening_w_per_k[rows]
        difference, outdoors = draught / np.where(openings > 0, openings, np.inf), self._outdoors_k[rows]
        mixing = draught * difference / (outdoors * (outdoors - difference))
        return supplied, produced + self.dt * mixing.sum(-1)

    def _disturbed(self, x: Array, power_w: Array, rows: Any) -> tuple[Array, Array]:
        """The power that faults leave, and further heat: scheduled occupancy, and the draught of open windows."""
        heat_w, faults = self.conditions.occupancy_w.take(rows, axis=0), self.conditions.faults
        if faults is None:
            return power_w, heat_w
        power_w, openings = power_w * faults.available[rows], faults.opening_w_per_k[rows]
        if not openings.any():
            return power_w, heat_w
        # The draught is that at the end of the step, so that no opening can cool a zone below the outdoors.
        shut = self.advance(x, power_w, self.forcings[rows], heat_w)[0][..., : len(self.zones)]
        coupling = np.eye(len(self.zones)) + openings[..., None] * self._kelvin_per_watt
        draught = np.linalg.solve(coupling, (openings * (self._outdoors_k[rows] - shut))[..., None])
        return power_w, heat_w + draught[..., 0]

    def _rises_k(self, power_w: Array, heat_w: Array) -> tuple[Array, Array]:
        """How far each row of power and heat warms the zones in one step, and in two."""
        power_w, heat_w = (np.pad(values, ((1, 0), (0, 0))) for values in (power_w, heat_w))
        forcing = np.repeat(self.forcings[:1], len(heat_w), axis=0)
        x = self.settled_state(np.full(heat_w.shape, ZERO_CELSIUS + 21), forcing)
        first = self.advance(x, power_w, forcing, heat_w)[0]
        second = self.advance(first, power_w, forcing, heat_w)[0]
        return (first[1:] - first[0])[:, : len(self.zones)], (second[1:] - second[0])[:, : len(self.zones)]

    @cached_property
    def _kelvin_per_watt(self) -> Array:
        """How far each zone (row) warms in a step for a watt into each zone (column)."""
        return self._rises_k(np.zeros((len(self.zones),) * 2), np.eye(len(self.zones)))[0].T

    @cached_property
    def _thermostat_w_per_k(self) -> Array:
        """For heating and for cooling. An emitter that lags has most of its effect in the second step."""
        power_w = np.array([self.heating_max_w, -self.cooling_max_w]) / 10
        first, second = np.abs(self._rises_k(power_w, 0 * power_w))
        return _THERMOSTAT_GAIN * np.abs(power_w) / np.maximum(np.maximum(first, second / 2), 1e-12)
