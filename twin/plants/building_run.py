"""A building in a closed loop, in watts and kelvin."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array, checked
from twin.core.errors import InputError, suggest
from twin.core.units import ZERO_CELSIUS
from twin.plants.course import Course, Moment
from twin.plants.order import Order
from twin.plants.plant import Span
from twin.plants.runs import History, Run
from twin.plants.simulator import Simulator

_BATCH = 2048  # steps whose balances are worked out at once


class BuildingRun(Run):
    """It starts at the first row of the conditions. Only a run of a pure plant can be forked.

    Args:
        seed: Fixes the sensors' noise.
        initial_k: The zones' temperatures at the start, one for all or one each. By default 21 °C, or the
            nearest temperature in the comfort band.
        sensor_noise_k: The standard deviation of the readings; by default, the plant's own.

    Attributes:
        grid_w: What was taken from the grid in the last step.
    """

    def __init__(
        self,
        course: Course,
        span: Span,
        *,
        seed: int = 0,
        initial_k: ArrayLike | None = None,
        sensor_noise_k: float | None = None,
    ) -> None:
        self.course, conditions, zones = course, course.conditions, len(course.zones)
        deviation = course.plant.sensor_noise_k if sensor_noise_k is None else sensor_noise_k
        self._noise = np.random.default_rng([seed, 1]).normal(0.0, deviation, (len(conditions.index), zones))
        if initial_k is None:
            initial_k = np.clip(ZERO_CELSIUS + 21, conditions.lower_k[0], conditions.upper_k[0])
        self._moment = Moment(
            course.plant.reset(span, np.full(zones, initial_k, dtype=float)), course.equipment.initial
        )
        self._meters: Collection[str] = ()
        self.grid_w: float | None = None
        super().__init__(*self._state_and_readings(0), np.zeros(zones))

    @property
    def stored(self) -> dict[str, Array]:
        """The states of the devices, by name."""
        return self.course.equipment.named(self._moment.stored.copy()) if len(self._moment.stored) else {}

    def step(self, order: Order | ArrayLike) -> None:
        """Follow an order, or just a signed power for each zone, for one step."""
        order = self._checked(order if isinstance(order, Order) else Order(np.nan if order is None else order))
        before = self._moment.stored
        self._moment, meters, offered_w = self.course.step(self._moment, order, self.row)
        self._meters, self.grid_w = meters.electric_w, float(meters.grid_w)
        audit = meters.outside_w, meters.entropy_w_k
        (state, readings), applied_w = self._state_and_readings(self.row + 1), self._moment.reading.power_w
        self._record(state, readings, applied_w, offered_w, tuple(meters.electric_w.values()), before, audit)

    def history(self, since: int = 0) -> History:
        states, measured, applied, offered, electric_w, stored, audit = self._columns(since)
        plant, equipment, stored = self.course.plant, self.course.equipment, np.vstack([stored, self._moment.stored])
        meters, levels = dict(zip(self._meters, electric_w.T, strict=True)), equipment.named(stored)
        if not isinstance(plant, Simulator):
            unknown = np.full(len(states), np.nan)
            return History(states, measured, unknown, applied, unknown[1:], unknown[1:], meters, levels)
        batches = np.split(np.arange(len(applied)), range(_BATCH, len(applied), _BATCH))
        balances = [plant.audit(states[rows], offered[rows], rows + since) for rows in batches]
        supplied, produced = np.concatenate(balances, axis=1)
        if not equipment.is_plain:  # the zones' power then stays inside what is audited
            supplied = supplied + plant.dt * (electric_w.sum(1) + audit[:, 0] - applied.sum(1))
            produced = produced + plant.dt * audit[:, 1]
        stored_j = plant.energy(states) + equipment.energy_j(stored)
        return History(states, measured, stored_j, applied, supplied, produced, meters, levels)

    def _state_and_readings(self, row: int) -> tuple[Array, Array]:
        reading = self._moment.reading
        state = reading.state if self.course.plant.is_pure else np.array(reading.zones_k)
        return state, self.course.sensed(reading.zones_k, row) + self._noise[row]

    def _checked(self, order: Order) -> Order:
        zones, stores = self.course.zones, self.course.equipment.stores
        power_w, setpoints_k, stores_w = order
        if power_w is not None:
            power_w = checked(power_w, (len(zones),), "the commanded power")
        if setpoints_k is not None:
            low, high = checked(setpoints_k, (2, len(zones)), "setpoints_k")
            if low.min() < ZERO_CELSIUS - 100 or (low > high).any():
                raise InputError("setpoints_k", "they cross, or look like °C", "Give heating and then cooling, in K.")
            setpoints_k = low, high
        allowed_w = {}
        for name, watts in stores_w.items():
            if name not in stores:
                raise InputError("stores_w", f"there is no store {name!r}", suggest(name, stores))
            least, most = checked(np.full(2, watts) if np.ndim(watts) == 0 else watts, (2,), f"stores_w, {name}")
            allowed_w[name] = least, most
        return Order(power_w, setpoints_k, allowed_w)
