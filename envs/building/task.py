"""The building task, on any plant."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError
from twin.core.units import ZERO_CELSIUS
from twin.envs.building.actions import action_space, order_of
from twin.envs.building.observations import Observer
from twin.envs.building.options import AgentOptions, ResetOptions
from twin.envs.task import NOISE_ROWS, Observation, Task, Transition, noise_table
from twin.equipment.device import Flows
from twin.models.building import NetworkModel
from twin.models.building.building import Rows
from twin.operation.situation import BuildingForecast, Situation
from twin.operation.terms import bill, outside_band_k
from twin.plants.course import Course, Moment
from twin.plants.order import Order
from twin.plants.plant import Reading, Span
from twin.plants.simulator import Simulator
from twin.plants.twin_plant import TwinPlant

_VARIANTS = 16


class Episode(NamedTuple):
    x: Array
    """The state of a pure plant, or else the zones' temperatures."""
    readings_k: Array
    """A sensor that is out keeps showing its last reading."""
    power_w: Array
    stored: Array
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

    def __init__(self, course: Course, starts: Rows, steps: int, options: AgentOptions) -> None:
        self.plant, self.conditions, self.options, self.steps = course.plant, course.conditions, options, steps
        self._starts, self._zones, self.can_batch = starts, len(course.zones), course.plant.is_pure
        self.first_c: float | None = None
        self.action = options.action or ("power" if "power" in self.plant.actuations else "setpoint")
        # Our own plants have always met setpoint actions with a proportional thermostat.
        has_thermostats = "setpoint" in self.plant.actuations and not isinstance(self.plant, Simulator)
        self._by_setpoints = self.action == "setpoint" and has_thermostats
        course.checked_actuation("setpoint" if self._by_setpoints else "power")
        self.courses = _variants(course, options.randomise)
        self.observer = Observer(course, options)
        self.observation_names, self.horizon_steps = self.observer.names, int(self.observer.leads[-1]) + 1
        self.action_space, self.draws = action_space(self.action, course), 2 + self._zones
        deviation = self.plant.sensor_noise_k if options.sensor_noise_k is None else options.sensor_noise_k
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
        row = row if row.ndim else int(row)  # Python's integers are several times quicker than NumPy's
        (x,) = self._by_variant(stream, self._first_state, zones, row)
        stored = np.tile(self.courses[0].equipment.initial, (*zones.shape[:-1], 1))
        return Episode(x, self._read(x, row, stream, zones), 0 * zones, stored, row, row + self.steps, stream)

    def step(self, episode: Episode, action: Array) -> Transition:
        x, readings, power, stored, row, last_row, stream = episode
        after = self._by_variant(stream, self._audited, x, readings, power, stored, action, row)
        x, power, stored, used_w, grid_w, production = after
        reward, info = self.earned(x[..., : self._zones], power, used_w, grid_w, row)
        if isinstance(self.plant, Simulator):
            info["entropy_production_w_k"] = production
        if self.options.reward is not None:
            reward = self.options.reward(info)
        row = row + 1
        episode = Episode(x, self._read(x, row, stream, readings), power, stored, row, last_row, stream)
        return Transition(episode, reward, row < 0, row >= last_row, info)

    def advanced(
        self, course: Course, x: Tensor, readings_k: Tensor, power_w: Tensor, stored: Tensor, action: Tensor, row: Any
    ) -> tuple[Tensor, Tensor, Tensor, Flows]:
        """The next state, the delivered power, the devices' states and the flows, in the backend of the course."""
        order = order_of(self.action, action, readings_k, course)
        order = order._replace(power_w=None) if self._by_setpoints else order
        before = Moment(Reading(x[..., : self._zones], power_w, None, x), stored)
        (after, stored), flows, _ = course.step(before, order, row)
        return after.state if self.can_batch else after.zones_k, after.power_w, stored, flows

    def earned(
        self,
        zones_k: Tensor,
        power_w: Tensor,
        used_w: Tensor,
        grid_w: Tensor,
        row: Any,
        constant: Callable[[Any], Tensor] = np.asarray,
    ) -> tuple[Tensor, dict[str, Tensor]]:
        """The reward of the step from `row`, and its parts. `constant` makes an array of the backend in use."""
        conditions, hours = self.conditions, self.plant.dt / 3600
        cost = bill(grid_w * (hours / 1e3), constant(conditions.price_per_kwh[row]), constant(conditions.feed_in(row)))
        band = (constant(limit.take(row + 1, axis=0)) for limit in (conditions.lower_k, conditions.upper_k))
        discomfort = outside_band_k(zones_k, *band).sum(-1) * (hours / self._zones)
        info = {"cost": cost, "discomfort_kh": discomfort, "energy_kwh": used_w * (hours / 1e3), "power_w": power_w}
        return -cost - conditions.terms.discomfort_price * discomfort, info | {"temperature_c": zones_k - ZERO_CELSIUS}

    def observe(self, episode: Episode) -> Observation:
        return self.observer(episode.row, episode.readings_k, episode.stored, episode.stream)

    def decide(self, policy: Callable[[Observation], Any], situation: Situation[BuildingForecast]) -> Order:
        known, forecast = np.isfinite(situation.measured), situation.forecast
        others = situation.measured[known].mean() if known.any() else (forecast.lower_k[0] + forecast.upper_k[0]) / 2
        readings = np.where(known, situation.measured, others)
        action = policy(self.observer.of_situation(situation, readings))
        return order_of(self.action, action, readings, self.courses[0])

    def picture(self, episode: Episode) -> NDArray[np.uint8]:
        from twin.envs.pictures import building_picture

        return building_picture(self.courses[0], episode.row, episode.x[: self._zones], episode.power_w)

    def close(self) -> None:
        self.plant.close()

    def _first_state(self, course: Course, zones_k: Array, row: Any) -> tuple[Array]:
        reading = course.plant.reset(Span(row, row, row + self.steps), zones_k)
        return (reading.state if self.can_batch else reading.zones_k,)

    def _audited(self, course: Course, *arguments: Any) -> tuple[Array, ...]:
        x, power_w, stored, flows = self.advanced(course, *arguments)
        plant, production = course.plant, np.nan
        if isinstance(plant, Simulator):
            production = plant.entropy_production(x, plant.forcings.take(arguments[-1], axis=0))
            production = (
                production if course.equipment.is_plain else production + (flows.entropy_w_k + 0 * flows.grid_w)[..., 0]
            )
        return x, power_w, stored, flows.used_w[..., 0], flows.grid_w[..., 0], production

    def _read(self, x: Array, row: Any, stream: Any, before: Array) -> Array:
        readings = self.courses[0].sensed(x[..., : self._zones], row)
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


def _variants(course: Course, randomise: float | str) -> list[Course]:
    plant, rng = course.plant, np.random.default_rng(0)
    if not randomise:
        return [course]
    if not (isinstance(plant, TwinPlant) and isinstance(model := plant.model, NetworkModel)):
        raise InputError("randomise", "only a heat network has parameters to vary", "Leave it out for this plant.")
    models = [
        model.drawn(rng) if isinstance(randomise, str) else model.perturbed(rng, randomise) for _ in range(_VARIANTS)
    ]
    return [course.on(plant.with_model(varied)) for varied in models]
