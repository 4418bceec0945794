"""The building task's usual case, a heat network at constant efficiencies, in few array operations."""

from functools import cached_property

import numpy as np

from twin.core.arrays import Array
from twin.envs.building.actions import shares_of
from twin.envs.building.linear import LinearStep
from twin.envs.building.task import BuildingTask, Episode
from twin.envs.task import Transition
from twin.models.building import NetworkModel
from twin.plants.twin_plant import TwinPlant

_new = tuple.__new__  # it makes a named tuple in half the time


class QuickTask(BuildingTask):
    """It gives what `BuildingTask` gives, to which it leaves all other cases."""

    @cached_property
    def _linear(self) -> LinearStep | None:
        is_network = isinstance(self.plant, TwinPlant) and isinstance(self.plant.model, NetworkModel)
        is_plain = self.courses[0].equipment.is_plain and self.conditions.faults is None and self.actuation == "power"
        return LinearStep(self.courses) if is_network and is_plain else None

    def step(self, episode: Episode, action: Array) -> Transition:
        if (linear := self._linear) is None:
            return super().step(episode, action)
        x, readings, _, stored, row, last_row, stream = episode
        share = action if self.action == "power" else shares_of(self.action, np.asfortranarray(action), readings)
        x, zones_k, earned, production = (linear.one if action.ndim == 1 else linear.many)(x, share, row, stream)
        (reward, info), row = self.rewarded(*earned, {"entropy_production_w_k": production}), row + 1
        readings = zones_k if self.noise_k is None else self.read(x, row, stream, readings)
        episode = _new(Episode, (x, readings, info["power_w"], stored, row, last_row, stream))
        return _new(Transition, (episode, reward, row < 0, row >= last_row, info))
