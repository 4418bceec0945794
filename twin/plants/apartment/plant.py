"""The reference apartment as a plant."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.site import Site
from twin.core.units import ZERO_CELSIUS
from twin.operation.generated_weather import DUBENDORF
from twin.plants.apartment import fabric
from twin.plants.apartment import forcing as columns
from twin.plants.simulator import Simulator

_LONGEST_SUBSTEP_S = 225.0
_COLD_WATER_K = ZERO_CELSIUS + 16
_WATER_SIDE_K = 3.0  # between the water and the panel, at the design heating power
_G_VALUE, _BLINDS_STOP = 0.33, 0.8
_SUN_ONTO = {"": 0.25, ".floor.0": 0.6, ".wall.0": 0.15}


class ReferenceApartment(Simulator):
    """The plant "apartment-reference", which no twin can match exactly.

    Its walls have layers, its convection is nonlinear, and its occupants lower the blinds on warm days and
    open the windows when it is too hot. Its panels give no more than their water allows, and all either heat or cool.
    """

    zones, area_m2 = fabric.ZONES, float(fabric.FLOOR_M2.sum())
    zone_areas_m2 = dict(zip(zones, fabric.FLOOR_M2.tolist(), strict=True))  # noqa: RUF012
    neighbours = {zones[0]: zones[1:2], zones[1]: zones[::2], zones[2]: zones[1:2]}  # noqa: RUF012
    heating_max_w, cooling_max_w = fabric.HEATING_W, fabric.COOLING_W
    label, sensor_noise_k = "a simulator of ours that stands in for reality", 0.05

    def __init__(self, dt: float = 900.0, site: Site = DUBENDORF) -> None:
        self.dt, self.site, self._substeps = dt, site, math.ceil(dt / _LONGEST_SUBSTEP_S)
        capacities, links = fabric.fabric()
        self._capacities = np.array(list(capacities.values()))
        n, place = len(capacities), {name: i for i, name in enumerate([*capacities, *fabric.SURROUNDINGS])}
        self._ends = np.array([(place[link.a], place[link.b]) for link in links]).T
        self._across = np.eye(len(place))[self._ends[0]] - np.eye(len(place))[self._ends[1]]
        self._to_nodes = self._across[:, :n].copy()
        self._conductances, self._exponents = np.array([link[2:] for link in links]).T

        def onto(part: str) -> Array:
            return np.eye(n)[[place[zone + part] for zone in self.zones]]

        self._air, self._panels = onto(""), onto(".panel")
        self._sunlit = sum(share * onto(part) for part, share in _SUN_ONTO.items())

    def forcing(self, weather: pd.DataFrame, seed: int) -> Array:
        return columns.apartment_forcing(weather, self.site, self.dt, seed)

    def settled_state(self, zone_temperatures_k: Array, forcing: Array) -> Array:
        K, hidden = self._across.T * self._conductances @ self._across, slice(3, len(self._capacities))
        pull = zone_temperatures_k @ K[:3, hidden] + forcing[..., columns.SURROUNDINGS_K] @ K[-2:, hidden]
        return np.concatenate([zone_temperatures_k, -pull @ np.linalg.inv(K[hidden, hidden])], axis=-1)

    def advance(self, x: Array, power_w: Array, forcing: Array, heat_w: Array) -> tuple[Array, Array]:
        steps = list(self._course(x, power_w, forcing, heat_w))
        return steps[-1][0], sum((step[1] for step in steps[1:]), steps[0][1]) / len(steps)

    def energy(self, x: Array) -> Array:
        return x @ self._capacities

    def entropy_production(self, x: Array, forcing: Array) -> Array:
        return self._production(*self._flows(x, forcing[..., columns.SURROUNDINGS_K], _opened(x, forcing)))

    def _flows(self, x: Array, surroundings: Array, opened: Array) -> tuple[Array, Array]:
        """The heat through each link, of which the first three are the windows, and the temperatures of their ends."""
        T = np.concatenate([x, surroundings], axis=-1)
        differences = T.dot(self._across.T)
        flows = self._conductances * differences * np.abs(differences) ** self._exponents
        flows[..., :3] *= opened
        return flows, T

    def _production(self, flows: Array, T: Array) -> Array:
        return (flows * (1 / T[..., self._ends[1]] - 1 / T[..., self._ends[0]])).sum(-1)

    def balance(self, x: Array, power_w: Array, forcing: Array, heat_w: Array) -> tuple[Array, Array]:
        supplied, produced = np.zeros((2, *x.shape[:-1]))
        for _, _, sources, flows, T in self._course(x, power_w, forcing, heat_w):
            supplied += sources.sum(-1) + flows @ self._across[:, -2:].sum(-1)
            produced += self._production(flows, T)
        return supplied * self.dt / self._substeps, produced * self.dt / self._substeps

    def _course(self, x: Array, power_w: Array, forcing: Array, heat_w: Array) -> Iterator[tuple[Array, ...]]:
        """For each Euler substep: the next state, the panels' power, all sources, the links' flows and their ends."""
        asked = np.minimum(np.maximum(power_w, -self.cooling_max_w), self.heating_max_w)
        heats = asked.sum(-1, keepdims=True) >= 0
        least_w, most_w = np.minimum(asked, 0.0) * ~heats, np.maximum(asked, 0.0) * heats
        water = np.where(heats, forcing[..., columns.WARM_WATER_K], _COLD_WATER_K)

        rooms, sun = x[..., :3] - ZERO_CELSIUS, forcing[..., columns.SUN_W_M2]
        surroundings = forcing[..., columns.SURROUNDINGS_K]
        warmth = np.maximum(_ramp(surroundings[..., :1] - ZERO_CELSIUS, 5, 18), _ramp(rooms, 24.5, 26.5))
        blinds = forcing[..., columns.BLIND_HABIT] * _ramp(sun, 80, 250) * (0.45 + 0.55 * warmth)
        gains = (heat_w + forcing[..., columns.OCCUPANTS_W]) @ self._air
        gains = gains + (_G_VALUE * fabric.GLAZING_M2 * sun * (1 - _BLINDS_STOP * blinds)) @ self._sunlit
        opened, water_w_per_k = _opened(x, forcing), self.heating_max_w / _WATER_SIDE_K
        kelvin_per_watt = self.dt / self._substeps / self._capacities

        for _ in range(self._substeps):
            flows, T = self._flows(x, surroundings, opened)
            possible = (water - x.dot(self._panels.T)) * water_w_per_k
            delivered = np.minimum(np.maximum(possible, least_w), most_w)
            sources = gains + delivered.dot(self._panels)
            x = x + (sources - flows.dot(self._to_nodes)) * kelvin_per_watt
            yield x, delivered, sources, flows, T


def _opened(x: Array, forcing: Array) -> Array:
    """How far the windows are open: for airing, or for relief when it is too hot."""
    outdoors = forcing[..., columns.SURROUNDINGS_K][..., :1]
    relief = _ramp(x[..., :3] - ZERO_CELSIUS, 26, 28) * _ramp(x[..., :3] - outdoors, 0, 2)
    return np.maximum(forcing[..., columns.AIRING], 0.6 * relief * forcing[..., columns.AT_HOME])


def _ramp(value: Array, low: float, high: float) -> Array:
    return np.minimum(np.maximum((value - low) / (high - low), 0.0), 1.0)
