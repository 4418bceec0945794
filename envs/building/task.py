"""The building task, on any plant."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array, Tensor
from twin.core.errors import DataWarning, InputError
from twin.core.units import ZERO_CELSIUS
from twin.envs.building.actions import action_and_actuation, action_space, power_of, setpoints_of, stores_of
from twin.envs.building.observations import Observer
from twin.envs.building.options import AgentOptions, ResetOptions
from twin.envs.task import NOISE_ROWS, Observation, Task, Transition, noise_table
from twin.iph.ops import NUMPY, Ops
from twin.models.building import NetworkModel
from twin.models.building.building import Rows
from twin.operation.situation import BuildingForecast, Situation
from twin.operation.terms import bill, outside_band_k
from twin.plants.course import Course, Meters, Moment
from twin.plants.order import Order
from twin.plants.plant import Reading, Span
from twin.plants.simulator import Simulator
from twin.plants.twin_plant import TwinPlant

_VARIANTS = 16
_OBEYED_K = 0.05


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
        self.action, self.actuation = action_and_actuation(options, course)
        self._is_audited, self._own_reward = isinstance(self.plant, Simulator), options.reward
        self._discomfort_price = self.conditions.terms.discomfort_price
        self._zone_hours = np.full(self._zones, course.dt / 3600 / self._zones)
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
        row: Any = starts[(draws[..., 0] * len(starts)).astype(int)]
        stream: Any = (draws[..., 1] * NOISE_ROWS).astype(int)
        lower, upper = self.conditions.lower_k[row], self.conditions.upper_k[row]
        zones = lower + np.minimum(upper - lower, 4.0) * (0.75 * draws[..., 2:3] + 0.25 * draws[..., 2:])
        if (stated := self.first_c if options.temperature_c is None else options.temperature_c) is not None:
            if np.size(stated) not in (1, self._zones):
                raise InputError("temperature_c", "it does not fit the zones", f"Give one, or {self._zones}.")
            if np.max(stated) > 100:
                raise InputError("temperature_c", f"{np.max(stated):g} looks like kelvin", "Give °C.")
            zones = np.broadcast_to(np.add(stated, ZERO_CELSIUS), zones.shape)
        if not row.ndim:
            row, stream = int(row), int(stream)  # Python's integers are several times quicker than NumPy's
        (x,) = self._by_variant(stream, self._first_state, zones, row)
        if stated is not None and not self.can_batch and np.abs(x - zones).max() > _OBEYED_K:
            note = (
                f"This plant starts at {np.round(x - ZERO_CELSIUS, 1).tolist()} °C: it cannot take first temperatures."
            )
            warnings.warn(note, DataWarning, stacklevel=2)
        stored = np.tile(self.courses[0].equipment.initial, (*zones.shape[:-1], 1))
        return Episode(x, self.read(x, row, stream, zones), 0 * zones, stored, row, row + self.steps, stream)

    def step(self, episode: Episode, action: Array) -> Transition:
        x, readings, power, stored, row, last_row, stream = episode
        after = self._by_variant(stream, self._audited, x, readings, power, stored, action, row)
        x, power, stored, used_w, grid_w, production = after
        more = {"entropy_production_w_k": production} if self._is_audited else {}
        if not (equipment := self.courses[0].equipment).is_plain:
            states = equipment.named(stored.copy()).items()
            more |= {"grid_w": grid_w} | {name: state.T[0] if state.shape[-1] == 1 else state for name, state in states}
        reward, info = self.earned(x[..., : self._zones], power, used_w, grid_w, row, more)
        row = row + 1
        episode = Episode(x, self.read(x, row, stream, readings), power, stored, row, last_row, stream)
        return Transition(episode, reward, row < 0, row >= last_row, info)

    def advanced(
        self, course: Course, x: Tensor, readings_k: Tensor, power_w: Tensor, stored: Tensor, action: Tensor, row: Any
    ) -> tuple[Tensor, Tensor, Tensor, Meters]:
        """The next state, the delivered power, the devices' states and the meters, in the backend of the course."""
        if self.actuation == "setpoint":
            order = Order(None, setpoints_of(action, self._zones), stores_of(self.action, action, course))
        else:
            order = Order(
                power_of(self.action, action, readings_k, course), None, stores_of(self.action, action, course)
            )
        before = Moment(Reading(x[..., : self._zones], power_w, None, x), stored)
        (after, stored), meters, _ = course.step(before, order, row)
        return after.state if self.can_batch else after.zones_k, after.power_w, stored, meters

    def earned(
        self,
        zones_k: Tensor,
        power_w: Tensor,
        used_w: Tensor,
        grid_w: Tensor,
        row: Any,
        more: dict[str, Any],
        ops: Ops = NUMPY,
    ) -> tuple[Tensor, dict[str, Tensor]]:
        """The reward of the step from `row`, and its `info`, which `more` joins."""
        conditions, hours, constant = self.conditions, self.plant.dt / 3600, ops.constant
        kwh, price = used_w * (hours / 1e3), constant(conditions.price_per_kwh[row])
        cost = kwh * price if grid_w is used_w else bill(grid_w * (hours / 1e3), price, conditions.feed_in(row))
        lower_k, upper_k = conditions.lower_k.take(row + 1, axis=0), conditions.upper_k.take(row + 1, axis=0)
        outside_k = outside_band_k(zones_k, constant(lower_k), constant(upper_k))
        return self.rewarded(cost, outside_k @ constant(self._zone_hours), kwh, power_w, zones_k - ZERO_CELSIUS, more)

    def rewarded(
        self, cost: Tensor, discomfort_kh: Tensor, kwh: Tensor, power_w: Tensor, celsius: Tensor, more: dict[str, Any]
    ) -> tuple[Tensor, dict[str, Tensor]]:
        info = {
            "cost": cost,
            "discomfort_kh": discomfort_kh,
            "energy_kwh": kwh,
            "power_w": power_w,
            "temperature_c": celsius,
            **more,
        }
        return self._own_reward(info) if self._own_reward else -cost - self._discomfort_price * discomfort_kh, info

    def observe(self, episode: Episode) -> Observation:
        return self.observer(episode.row, episode.readings_k, episode.stored, episode.stream)

    def decide(self, policy: Callable[[Observation], Any], situation: Situation[BuildingForecast]) -> Order:
        known, forecast = np.isfinite(situation.measured), situation.forecast
        others = situation.measured[known].mean() if known.any() else (forecast.lower_k[0] + forecast.upper_k[0]) / 2
        readings = np.where(known, situation.measured, others)
        action = policy(self.observer.of_situation(situation, readings))
        course, setpoints_k = self.courses[0], setpoints_of(action, self._zones) if self.action == "setpoint" else None
        return Order(
            power_of(self.action, action, readings, course), setpoints_k, stores_of(self.action, action, course)
        )

    def picture(self, episode: Episode) -> NDArray[np.uint8]:
        from twin.envs.pictures import building_picture

        return building_picture(self.courses[0], episode.row, episode.x[: self._zones], episode.power_w)

    def close(self) -> None:
        self.plant.close()

    def _first_state(self, course: Course, zones_k: Array, row: Any) -> tuple[Array]:
        reading = course.plant.reset(Span(row, row, row + self.steps), zones_k)
        return (reading.state if self.can_batch else reading.zones_k,)

    def _audited(self, course: Course, *arguments: Any) -> tuple[Array, ...]:
        x, power_w, stored, meters = self.advanced(course, *arguments)
        plant: Any = course.plant
        production = meters.entropy_w_k
        if self._is_audited:
            production = production + plant.entropy_production(x, plant.forcings.take(arguments[-1], axis=0))
        return x, power_w, stored, meters.used_w, meters.grid_w, production

    def read(self, x: Array, row: Any, stream: Any, before: Array) -> Array:
        """What the thermometers show."""
        readings = self.courses[0].sensed(x[..., : self._zones], row)
        if self.noise_k is not None:
            readings = readings + self.noise_k[(stream + row) % NOISE_ROWS]
        return readings if self.conditions.faults is None else np.where(np.isnan(readings), before, readings)

    def _by_variant(self, stream: Any, work: Callable[..., tuple[Array, ...]], *arrays: Any) -> tuple[Array, ...]:
        """`work(course, *arrays)`, with each episode on its own variant of the plant."""
        if len(self.courses) == 1:
            return work(self.courses[0], *arrays)
        if np.ndim(stream) == 0:
            return work(self.courses[stream % len(self.courses)], *arrays)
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
