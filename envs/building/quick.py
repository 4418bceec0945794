"""The building task's usual case, a heat network under direct power, in as few array operations as can be."""

from functools import cached_property

import numpy as np

from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.envs.building.observations import INDOOR_SCALE_K, INDOORS_K
from twin.envs.building.task import BuildingTask, Episode
from twin.envs.task import OBSERVATION_LIMIT, Observation, Transition
from twin.models.building import NetworkModel
from twin.plants.twin_plant import TwinPlant


class _Tables:
    """One product takes [x, heating shares, cooling shares, d] to the next temperatures and the links' heat."""

    def __init__(self, task: BuildingTask, plant: TwinPlant, model: NetworkModel) -> None:
        conditions, terms, zones = task.conditions, task.conditions.terms, len(model.zones)
        self.full_w = np.array([model.heating_max_w, model.cooling_max_w])
        ports = np.vstack(
            [model.inputs_from(np.diag(model.heating_max_w)), model.inputs_from(np.diag(-model.cooling_max_w))]
        )
        nodes = np.hstack([model.A, model.B @ ports.T, model.E])
        surroundings = np.eye(len(plant.exchange) - len(nodes), nodes.shape[1], len(nodes) + 2 * zones)
        self.matrix = np.vstack([ends := np.vstack([nodes, surroundings]), plant.exchange @ ends])
        self.nodes, self.ends, self.zones = len(nodes), len(ends), zones
        self.d = model.with_heat(plant.forcings, conditions.occupancy_w)
        ahead = (np.roll(limit, -1, axis=0) for limit in (conditions.lower_k, conditions.upper_k))
        self.stakes = np.column_stack([*ahead, conditions.price_per_kwh])
        efficiencies = [[terms.heating_efficiency], [terms.cooling_efficiency]]
        self.full_kwh = self.full_w / efficiencies * model.dt / 3.6e6
        self.by_zone = np.vstack([self.full_w, self.full_kwh]).T.tolist()
        self.zone_hours, self.discomfort_price = model.dt / 3600 / zones, terms.discomfort_price


class QuickTask(BuildingTask):
    """It gives what `BuildingTask` gives, to which it leaves all other cases."""

    @cached_property
    def _tables(self) -> _Tables | None:
        plant, options = self.plant, self.options
        is_plain = (
            self.action == "power"
            and self.courses[0].equipment.is_plain
            and options.forecast_error == "none"
            and not options.randomise
        )
        if is_plain and self.noise_k is None and self.conditions.faults is None and isinstance(plant, TwinPlant):
            return _Tables(self, plant, plant.model) if isinstance(plant.model, NetworkModel) else None
        return None

    def step(self, episode: Episode, action: Array) -> Transition:
        if (tables := self._tables) is None:
            return super().step(episode, action)
        x, _, _, stored, row, last_row, stream = episode
        stepped = _step_one if action.ndim == 1 else _step_many
        x, zones, power, energy, cost, discomfort, production = stepped(tables, x, action, row)
        info = {
            "cost": cost,
            "discomfort_kh": discomfort,
            "energy_kwh": energy,
            "power_w": power,
            "temperature_c": zones - ZERO_CELSIUS,
            "entropy_production_w_k": production,
        }
        own = self.options.reward
        reward, row = -cost - tables.discomfort_price * discomfort if own is None else own(info), row + 1
        return Transition(
            Episode(x, zones, power, stored, row, last_row, stream), reward, row < 0, row >= last_row, info
        )

    def observe(self, episode: Episode) -> Observation:
        if self._tables is None or episode.x.ndim > 1:
            return super().observe(episode)
        seen = self.observer.table[episode.row].copy()
        for zone, kelvin in enumerate(episode.readings_k.tolist()):
            value = (kelvin - INDOORS_K) / INDOOR_SCALE_K
            seen[zone] = value if abs(value) < OBSERVATION_LIMIT else np.copysign(OBSERVATION_LIMIT, value)
        return seen


def _step_one(tables: _Tables, x: Array, action: Array, row: int) -> tuple:
    """For a few numbers, Python is quicker than NumPy."""
    zones, energy, outside = tables.zones, 0.0, 0.0
    shares, power = [0.0] * (2 * zones), action.tolist()
    for zone, (heating_w, cooling_w, heating_kwh, cooling_kwh) in enumerate(tables.by_zone):
        share = power[zone]
        if share >= 0:
            shares[zone] = share = share if share < 1 else 1.0
            power[zone], energy = share * heating_w, energy + share * heating_kwh
        else:
            shares[zones + zone] = share = -share if share > -1 else 1.0
            power[zone], energy = -share * cooling_w, energy + share * cooling_kwh
    after = tables.matrix.dot(np.concatenate((x, shares, tables.d[row])))
    stakes, temperatures = tables.stakes[row].tolist(), after[:zones]
    for zone, kelvin in enumerate(temperatures.tolist()):
        if kelvin < stakes[zone]:
            outside += stakes[zone] - kelvin
        elif kelvin > stakes[zones + zone]:
            outside += kelvin - stakes[zones + zone]
    production = max(sum((after[tables.ends :] / after[: tables.ends]).tolist()), 0.0)
    discomfort = outside * tables.zone_hours
    return after[: tables.nodes], temperatures, np.array(power), energy, energy * stakes[-1], discomfort, production


def _step_many(tables: _Tables, x: Array, action: Array, row: np.ndarray) -> tuple:
    """Episodes run along the last axis here, so that every operation has long, contiguous rows."""
    nodes, zones = tables.nodes, tables.zones
    before = np.empty((tables.matrix.shape[1], len(x)))
    before[:nodes], before[nodes + 2 * zones :] = x.T, tables.d.take(row, axis=0).T
    shares = before[nodes : nodes + 2 * zones]
    shares[:zones], shares[zones:] = action.T, -action.T
    shares.clip(0.0, 1.0, out=shares)
    after, stakes = tables.matrix @ before, tables.stakes.take(row, axis=0).T.copy()
    power = shares[:zones] * tables.full_w[0, :, None] - shares[zones:] * tables.full_w[1, :, None]
    energy = tables.full_kwh.ravel() @ shares
    outside = np.maximum(np.maximum(stakes[:zones] - after[:zones], after[:zones] - stakes[zones:-1]), 0.0).sum(0)
    production = np.maximum((after[tables.ends :] / after[: tables.ends]).sum(0), 0.0)
    return (
        after[:nodes].T,
        after[:zones].T,
        power.T,
        energy,
        energy * stakes[-1],
        outside * tables.zone_hours,
        production,
    )
