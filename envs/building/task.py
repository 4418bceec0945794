"""The building task, on any plant."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError
from twin.core.units import ZERO_CELSIUS
from twin.envs.building.actions import action_space, commanded_w
from twin.envs.building.observations import Observer
from twin.envs.building.options import AgentOptions, ResetOptions
from twin.envs.task import NOISE_ROWS, Observation, Task, Transition, noise_table
from twin.models.building import NetworkModel
from twin.models.building.building import Rows
from twin.operation.conditions import Conditions
from twin.operation.situation import BuildingForecast, Situation
from twin.operation.terms import outside_band_k
from twin.plants.course import Course
from twin.plants.simulator import BuildingPlant
from twin.plants.twin_plant import TwinPlant

_VARIANTS = 16


class Episode(NamedTuple):
    x: Array
    readings_k: Array
    """A sensor that is out keeps showing its last reading."""
    power_w: Array
    row: Any
    last_row: Any
    stream: Any
    """Picks the episode's noise, and its variant of the plant."""


class BuildingTask(Task):
    """Episodes of `steps` steps, from any of the rows `starts`. A building is valid everywhere, so none terminates.

    Attributes:
        first_c: The zones' temperature at the start, if it is not to be drawn.
    """

    reset_options = ResetOptions

    def __init__(
        self,
        plant: BuildingPlant,
        conditions: Conditions,
        starts: Rows,
        steps: int,
        options: AgentOptions,
        seed: int = 0,
    ) -> None:
        self.plant, self.conditions, self.options, self.steps = plant, conditions, options, steps
        self._starts, self._zones = starts, len(plant.zones)
        self.first_c: float | None = None
        forcing = plant.forcing(conditions.weather, seed)
        self.courses = [Course(variant, conditions, forcing) for variant in _variants(plant, options.randomise)]
        self.observer = Observer(plant, conditions, options)
        self.observation_names, self.horizon_steps = self.observer.names, int(self.observer.leads[-1]) + 1
        self.action_space, self.draws = action_space(options.action, self._zones), 2 + self._zones
        deviation = plant.sensor_noise_k if options.sensor_noise_k is None else options.sensor_noise_k
        self.noise_k = deviation * noise_table(self._zones) if deviation else None

    def begin(self, draws: Array, options: ResetOptions) -> Episode:
        starts = self._starts
        if options.start is not None:
            days = self.conditions.index[starts]
            starts = starts[(days.month == options.start.month) & (days.day == options.start.day)]
            if len(starts) == 0:
                raise InputError("start", f"no episode of this set begins on {options.start:%d %B}", "Try another day.")
        row, stream = starts[(draws[..., 0] * len(starts)).astype(int)], (draws[..., 1] * NOISE_ROWS).astype(int)
        lower, upper = self.conditions.lower_k[row], self.conditions.upper_k[row]
        zones = lower + np.minimum(upper - lower, 4.0) * (0.75 * draws[..., 2:3] + 0.25 * draws[..., 2:])
        if (stated := self.first_c if options.temperature_c is None else options.temperature_c) is not None:
            if np.size(stated) not in (1, self._zones):
                raise InputError("temperature_c", "it does not fit the zones", f"Give one, or {self._zones}.")
            zones = np.broadcast_to(np.add(stated, ZERO_CELSIUS), zones.shape)
        (x,) = self._by_variant(stream, lambda course, zones, row: (course.settled_state(zones, row),), zones, row)
        row = row if row.ndim else int(row)  # Python's integers are several times quicker than NumPy's
        return Episode(x, self._read(x, row, stream, zones), 0 * zones, row, row + self.steps, stream)

    def step(self, episode: Episode, action: Array) -> Transition:
        x, readings, _, row, last_row, stream = episode
        power = commanded_w(self.options.action, action, readings, self.plant.heating_max_w, self.plant.cooling_max_w)
        x, power, production = self._by_variant(stream, _advanced, x, power, row)
        reward, info = self.earned(x[..., : self._zones], power, row)
        info["entropy_production_w_k"] = production
        if self.options.reward is not None:
            reward = self.options.reward(info)
        row = row + 1
        after = Episode(x, self._read(x, row, stream, readings), power, row, last_row, stream)
        return Transition(after, reward, row < 0, row >= last_row, info)

    def earned(
        self, zones_k: Tensor, power_w: Tensor, row: Any, constant: Callable[[Any], Tensor] = np.asarray
    ) -> tuple[Tensor, dict[str, Tensor]]:
        """The reward of the step from `row`, and its parts. `constant` makes an array of the backend in use."""
        conditions, hours = self.conditions, self.plant.dt / 3600
        energy = conditions.terms.consumed_w(power_w) * (hours / 1e3)
        cost = energy * constant(conditions.price_per_kwh[row])
        band = (constant(limit.take(row + 1, axis=0)) for limit in (conditions.lower_k, conditions.upper_k))
        discomfort = outside_band_k(zones_k, *band).sum(-1) * (hours / self._zones)
        info = {"cost": cost, "discomfort_kh": discomfort, "energy_kwh": energy, "power_w": power_w}
        return -cost - conditions.terms.discomfort_price * discomfort, info | {"temperature_c": zones_k - ZERO_CELSIUS}

    def observe(self, episode: Episode) -> Observation:
        return self.observer(episode.row, episode.readings_k, episode.stream)

    def decide(self, policy: Callable[[Observation], Any], situation: Situation[BuildingForecast]) -> Array:
        known, forecast = np.isfinite(situation.measured), situation.forecast
        others = situation.measured[known].mean() if known.any() else (forecast.lower_k[0] + forecast.upper_k[0]) / 2
        readings = np.where(known, situation.measured, others)
        action = policy(self.observer.of_situation(situation, readings))
        return commanded_w(self.options.action, action, readings, self.plant.heating_max_w, self.plant.cooling_max_w)

    def picture(self, episode: Episode) -> NDArray[np.uint8]:
        from twin.envs.pictures import building_picture

        return building_picture(self.plant, self.conditions, episode.row, episode.x[: self._zones], episode.power_w)

    def _read(self, x: Array, row: Any, stream: Any, before: Array) -> Array:
        readings = self.courses[0].readings(x, row)
        if self.noise_k is not None:
            readings = readings + self.noise_k[(stream + row) % NOISE_ROWS]
        return readings if self.conditions.faults is None else np.where(np.isnan(readings), before, readings)

    def _by_variant(self, stream: Any, work: Callable[..., tuple[Array, ...]], *arrays: Any) -> tuple[Array, ...]:
        """`work(course, *arrays)`, with each episode on its own variant of the plant."""
        if len(self.courses) == 1 or np.ndim(stream) == 0:
            return work(self.courses[np.ravel(stream)[0] % len(self.courses)], *arrays)
        groups = [np.flatnonzero(stream % len(self.courses) == number) for number in range(len(self.courses))]
        parts = [work(course, *(a[group] for a in arrays)) for course, group in zip(self.courses, groups, strict=True)]
        order = np.argsort(np.concatenate(groups))
        return tuple(np.concatenate(results)[order] for results in zip(*parts, strict=True))


def _advanced(course: Course, x: Array, power_w: Array, row: Any) -> tuple[Array, Array, Array]:
    (power_w, heat_w), forcing = course.drive(x, power_w, row), course.forcing.take(row, axis=0)
    x, power_w = course.plant.step(x, power_w, forcing, heat_w)
    return x, power_w, course.plant.entropy_production(x, forcing)


def _variants(plant: BuildingPlant, spread: float) -> list[BuildingPlant]:
    if not spread:
        return [plant]
    if not (isinstance(plant, TwinPlant) and isinstance(plant.model, NetworkModel)):
        raise InputError("randomise", "only a heat network has parameters to vary", "Leave it out for this plant.")
    rng = np.random.default_rng(0)
    return [TwinPlant(plant.model.perturbed(rng, spread)) for _ in range(_VARIANTS)]
