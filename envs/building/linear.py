"""The step of a heat network at constant efficiencies, as matrices. They are read off the plain step."""

from itertools import accumulate, pairwise
from operator import truediv
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.envs.building.table import Table
from twin.plants.course import Course

Stepped = tuple[Array, Array, tuple[Any, Any, Any, Any, Any], Any]
"""The next state, its zones, what a task's `rewarded` takes, and the entropy production."""


class LinearStep:
    """It multiplies [x, heating shares, cooling shares, a row of the table]. Cooling shares are below zero.

    `one` and `many` take the state, the signed shares, the row, and the stream, which picks the variant of the plant.
    They give the next state, its zones, the arguments of `BuildingTask.rewarded`, and the entropy production.
    """

    def __init__(self, courses: list[Course]) -> None:
        plant: Any = courses[0].plant
        conditions, nodes, zones = courses[0].conditions, len(plant.model.states), len(plant.zones)
        band = (np.roll(limit, -1, axis=0) for limit in (conditions.lower_k, conditions.upper_k))
        given = np.hstack([plant.model.with_heat(plant.forcings, conditions.occupancy_w), *band])
        varies = (given != given[0]).any(0)
        columns = [given[:, varies], np.ones(len(given)), conditions.price_per_kwh]
        self._table = Table(np.column_stack(columns), plant.dt)
        self._nodes, self._zones, self._zone_hours = nodes, zones, plant.dt / 3600 / zones

        # A step from each unit vector gives a column. What never varies joins the column of the table's one.
        is_kept = np.r_[np.ones(nodes + 2 * zones, dtype=bool), varies]
        steady = np.r_[np.zeros(nodes + 2 * zones), given[0]] * ~is_kept
        probes = np.vstack([np.eye(len(is_kept))[is_kept], steady, 0 * steady])
        x, heating, cooling, d, *band_k = np.hsplit(
            probes, np.cumsum([nodes, zones, zones, len(plant.model.d0), zones])
        )
        power_w, self._matrices = heating * plant.heating_max_w - cooling * plant.cooling_max_w, []
        counts = [nodes, zones, zones, varies.sum() + 2]
        signs = np.repeat([1, 1, -1, 1], counts)
        self._least, self._most = np.repeat([[-np.inf, 0, -1, -np.inf], [np.inf, 1, 0, np.inf]], counts, axis=1)
        for course in courses:
            plant, parts = course.plant, _outcome(course, x, power_w, d, *band_k)
            self._advance = _matrix(plant.advance(x, power_w, d, 0 * power_w)[0]) * signs
            outcome = _matrix(np.hstack(parts)) * signs
            self._matrices.append(outcome @ np.vstack([self._advance, np.eye(len(probes))[nodes:]]))
        self._outcome = csr_array(np.roll(outcome[nodes:], -nodes, axis=1))
        edges = list(accumulate(part.shape[1] for part in parts))
        self._heat, self._beyond, self._celsius, self._power, _ = (slice(*pair) for pair in pairwise(edges))
        self._rest = [slice(start - nodes, stop - nodes) for start, stop in pairwise([nodes, *edges])]

    def one(self, x: Array, share: Array, row: int, stream: int) -> Stepped:
        """One product, and then Python, which is quicker than NumPy for a few numbers."""
        given, matrix = self._table.one(row), self._matrices[stream % len(self._matrices)]
        after = matrix.dot(np.minimum(np.maximum(np.concatenate((x, share, share, given)), self._least), self._most))
        values, outside_k = after.tolist(), 0.0
        for kelvin in values[self._beyond]:
            if kelvin > 0:
                outside_k += kelvin
        production, kwh = sum(map(truediv, values[self._heat], values)), values[-1]
        earned = kwh * given.item(-1), outside_k * self._zone_hours, kwh, after[self._power], after[self._celsius]
        return after[: self._nodes], after[: self._zones], earned, production if production > 0 else 0.0

    def many(self, x: Array, share: Array, rows: Any, streams: Any) -> Stepped:
        """Episodes run along the last axis here, so that every operation has long, contiguous rows."""
        nodes, zones, width = self._nodes, self._zones, self._advance.shape[1]
        work = np.empty((width + nodes, len(x)))  # what is multiplied, and then the next state
        before, heating, cooling = work[:width], work[nodes : nodes + zones], work[nodes + zones : nodes + 2 * zones]
        before[:nodes], cooling[:], before[nodes + 2 * zones :] = x.T, share.T, self._table.many(rows).T
        cooling.clip(0.0, 1.0, out=heating)
        cooling.clip(-1.0, 0.0, out=cooling)
        if len(self._matrices) == 1:  # in two products, a batch needs a third of the arithmetic
            x, rest = np.matmul(self._advance, before, out=work[width:]), self._outcome @ work[nodes:]
        else:
            x, rest = np.vsplit(self._by_variant(before, streams % len(self._matrices)), [nodes])
        surroundings_k, heat, beyond_k, celsius, power_w, (kwh,) = (rest[part] for part in self._rest)
        heat[:nodes] /= x
        heat[nodes:] /= surroundings_k
        discomfort_kh = beyond_k.clip(0.0, np.inf, out=beyond_k).sum(0) * self._zone_hours
        earned = kwh * before[-1], discomfort_kh, kwh, power_w.T, celsius.T
        return x.T, x[:zones].T, earned, np.maximum(heat.sum(0), 0.0)

    def _by_variant(self, before: Array, variants: Any) -> Array:
        after = np.empty((len(self._matrices[0]), len(variants)))
        for variant, matrix in enumerate(self._matrices):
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
    return np.column_stack([(probed[:-2] - probed[-1]).T, probed[-2], 0 * probed[-1]])
