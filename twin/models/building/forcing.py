"""From weather and measured signals to a building's disturbances."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.core.arrays import Array
from twin.core.channels import places
from twin.core.units import ZERO_CELSIUS
from twin.iph.ops import NUMPY
from twin.models.building.content import BuildingContent
from twin.models.building.known_heat import SignalHeat, clock_features, features, neural_heat, signal_effect, week_slots
from twin.models.building.sun import Sun, Where
from twin.models.building.values import SUN

Columns = Mapping[str, ArrayLike]


class Forcing:
    """A building's disturbances on one time grid. What depends on time alone is worked out once, so calls are quick."""

    def __init__(self, content: BuildingContent, index: pd.DatetimeIndex) -> None:
        self._parts_of_sun = Sun(content.description.site, index, content.dt)
        self._content, names = content, content.disturbances
        self._boundaries = dict(zip(content.boundaries, places(names, content.boundaries), strict=True))
        self._gains = dict(zip(content.zones, places(names, content.gains), strict=True))
        self._sun = slice(names.index(SUN[0]), names.index(SUN[-1]) + 1)
        self._outdoors = content.temperatures["temp_air"].typical
        stand_ins = content.boundaries.values()
        self._follows = np.array([1.0, *(boundary.follows_outdoors for boundary in stand_ins)])
        self._typical = np.array(content.typical_disturbances)

        local = self._parts_of_sun.middles
        self._courses = {name: np.array(course)[week_slots(local)] for name, course in content.signals.items()}
        self._clock = clock_features(local)
        if network := content.neural_heat:
            outputs = [network.outputs_w[zone] for zone in content.zones]
            self._layers = [np.array(layer) for layer in (network.weights, network.biases, outputs)]

    def __call__(
        self, temp_air_c: ArrayLike, ghi: ArrayLike, rows: Where = slice(None), boundaries_c: Columns | None = None
    ) -> Array:
        """The disturbances, `(..., disturbances)`, for weather that is given at those rows of the grid.

        `boundaries_c` may hold any boundary, in °C, and any of the model's signals, in the unit of its record.
        Those that are left out take their typical course. The gains hold all the heat that is known.
        """
        sun = self._parts_of_sun(ghi, rows)
        swing = np.add(temp_air_c, ZERO_CELSIUS - self._outdoors)
        d = np.empty((*np.broadcast(sun[..., 0], swing).shape, len(self._typical)))
        d[...] = self._typical
        d[..., : len(self._follows)] += swing[..., None] * self._follows
        d[..., self._sun] = sun
        columns = {} if boundaries_c is None else boundaries_c
        for name, column in self._boundaries.items():
            if name in columns:
                d[..., column] = np.asarray(columns[name]) + ZERO_CELSIUS
        for term in self._content.signal_heat:
            d[..., self._gains[term.zone]] += term.weight * self.effect(term, d, rows, columns)
        if network := self._content.neural_heat:
            seen = self.features(network.signals, d, rows, columns)
            d[..., list(self._gains.values())] += neural_heat(NUMPY, seen, *self._layers)
        return d

    def signal(self, name: str, rows: Where, columns: Columns) -> Array:
        """A signal as it is given, with its typical course wherever it is not."""
        typical = self._courses[name][rows]
        if name not in columns:
            return np.asarray(typical)
        given = np.asarray(columns[name], dtype=float)
        return np.where(np.isnan(given), typical, given)

    def effect(self, term: SignalHeat, d: Array, rows: Where, columns: Columns) -> Array:
        """The heat of a term for a weight of one, in the weather that `d` holds."""
        above_zone = d[..., 0] - self._content.temperatures[term.zone].typical
        return signal_effect(term.acts_as, self.signal(term.signal, rows, columns), above_zone, d[..., self._sun])

    def features(self, sizes: tuple[tuple[str, float], ...], d: Array, rows: Where, columns: Columns) -> Array:
        """What the neural heat reads, in the weather that `d` holds."""
        scaled = [self.signal(name, rows, columns) / size for name, size in sizes]
        return features(d[..., 0] - self._outdoors, d[..., self._sun][..., -1], self._clock[rows], scaled)
