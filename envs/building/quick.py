"""The building task's usual case, a heat network at constant efficiencies, in as few array operations as can be."""

from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.envs.building.actions import shares_of
from twin.envs.building.table import Table
from twin.envs.building.task import BuildingTask, Episode
from twin.envs.task import Transition
from twin.models.building import NetworkModel
from twin.plants.course import Course
from twin.plants.twin_plant import TwinPlant

# NumPy takes these more quickly than Python's numbers, and this makes a named tuple in half the time.
_ZERO, _ONE, _new = np.array(0.0), np.array(1.0), tuple.__new__


class _Linear:
    """All that is linear in a step, from [x, heating shares, cooling shares, a row of `table`].

    Its matrices are read off the plain step, so they restate no physics.

    Attributes:
        table: For each row of the conditions, what varies of the forcing and the next band; a one; and the price.
        shares: Where the shares stand in what it takes. The other slices are places in what it gives.
    """

    def __init__(self, courses: list[Course]) -> None:
        plant: Any = courses[0].plant
        conditions, nodes, zones = courses[0].conditions, len(plant.model.states), len(plant.zones)
        band = (np.roll(limit, -1, axis=0) for limit in (conditions.lower_k, conditions.upper_k))
        given = np.hstack([plant.model.with_heat(plant.forcings, conditions.occupancy_w), *band])
        varies = (given != given[0]).any(0)
        self.table = Table(np.column_stack([given[:, varies], np.ones(len(given)), conditions.price_per_kwh]), plant.dt)
        self.nodes, self.zones, self.shares = slice(nodes), slice(zones), slice(nodes, nodes + 2 * zones)

        # A step from each unit vector gives a column. What never varies joins the column of the one.
        is_kept = np.r_[np.ones(self.shares.stop, dtype=bool), varies]
        steady = np.r_[np.zeros(self.shares.stop), given[0]] * ~is_kept
        probes = np.vstack([np.eye(len(is_kept))[is_kept], steady, 0 * steady])
        x, heating, cooling, d, *band_k = np.hsplit(
            probes, np.cumsum([nodes, zones, zones, len(plant.model.d0), zones])
        )
        power_w, self._matrices = heating * plant.heating_max_w - cooling * plant.cooling_max_w, []
        for course in courses:
            plant, parts = course.plant, _outcome(course, x, power_w, d, *band_k)
            self._advance, outcome = _matrix(plant.advance(x, power_w, d, 0 * power_w)[0]), _matrix(np.hstack(parts))
            self._matrices.append(outcome @ np.vstack([self._advance, np.eye(len(probes))[nodes:]]))
        self._outcome = csr_array(outcome)
        ends = pairwise([0, *accumulate(part.shape[1] for part in parts)])
        self.ends, self.heat, self.beyond, self.celsius, self.power, _ = (slice(*pair) for pair in ends)
        self.ones, self.zone_hours = np.ones(self.ends.stop), np.full(2 * zones, plant.dt / 3600 / zones)

    def of(self, before: Array, stream: Any) -> Array:
        """Each episode's stream picks its variant of the plant."""
        matrices = self._matrices
        if before.ndim == 1:
            return matrices[stream % len(matrices)].dot(before)  # type: ignore[no-any-return]
        if len(matrices) == 1:  # in two products, a batch needs a third of the arithmetic
            before[self.nodes] = self._advance @ before
            return self._outcome @ before  # type: ignore[no-any-return]
        after, variants = np.empty((len(matrices[0]), len(stream))), stream % len(matrices)
        for variant, matrix in enumerate(matrices):
            group = np.flatnonzero(variants == variant)
            after[:, group] = matrix @ before[:, group]
        return after


def _outcome(course: Course, x: Array, power_w: Array, d: Array, lower_k: Array, upper_k: Array) -> list[Array]:
    """When a step ends in `x`: the links' ends and their heat, the kelvin beyond each limit, °C, the power and kWh."""
    plant: Any = course.plant
    ends_k, zones_k = plant.ends_k(x, d), x[:, : len(course.zones)]
    beyond_k, kwh = np.hstack([lower_k - zones_k, zones_k - upper_k]), course.consumed_w(power_w) * course.dt / 3.6e6
    return [ends_k, ends_k @ plant.exchange, beyond_k, zones_k - ZERO_CELSIUS, power_w, kwh[:, None]]


def _matrix(probed: Array) -> Array:
    """From the results for the unit vectors, for what is steady, and for zero. The price enters nothing."""
    *units, steady, zero = probed
    return np.column_stack([*(units - zero), steady, 0 * zero])


class QuickTask(BuildingTask):
    """It gives what `BuildingTask` gives, to which it leaves all other cases."""

    @cached_property
    def _linear(self) -> _Linear | None:
        is_network = isinstance(self.plant, TwinPlant) and isinstance(self.plant.model, NetworkModel)
        is_plain = self.courses[0].equipment.is_plain and self.conditions.faults is None and self.actuation == "power"
        return _Linear(self.courses) if is_network and is_plain else None

    def step(self, episode: Episode, action: Array) -> Transition:
        """A batch runs along the last axis here, so that every operation has long, contiguous rows."""
        if (linear := self._linear) is None:
            return super().step(episode, action)
        x, readings, _, stored, row, last_row, stream = episode
        is_batch = action.ndim > 1
        if self.action != "power":
            action = shares_of(self.action, np.asfortranarray(action), readings)
        signed, given = action.T, linear.table.many(row).T if is_batch else linear.table.one(row)
        before = np.concatenate((x.T, signed, -signed, given))
        shares = before[linear.shares]
        np.minimum(np.maximum(shares, _ZERO, out=shares), _ONE, out=shares)
        after = linear.of(before, stream)
        x, power_w, kwh = after[linear.nodes].T, after[linear.power].T, after[-1]
        discomfort_kh = linear.zone_hours.dot(np.maximum(after[linear.beyond], _ZERO))
        production = linear.ones.dot(after[linear.heat] / after[linear.ends])
        more = {"entropy_production_w_k": np.maximum(production, 0.0) if is_batch else max(production, 0.0)}
        reward, info = self.rewarded(kwh * before[-1], discomfort_kh, kwh, power_w, after[linear.celsius].T, more)
        row = row + 1
        readings = after[linear.zones].T if self.noise_k is None else self.read(x, row, stream, readings)
        episode = _new(Episode, (x, readings, power_w, stored, row, last_row, stream))
        return _new(Transition, (episode, reward, row < 0, row >= last_row, info))
