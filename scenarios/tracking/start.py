"""The state in which a system's scenario begins."""

import numpy as np

from twin.controllers.tracking.estimator import free_directions
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.models.base import spans
from twin.models.system_model import SystemModel


def first_state(plant: SystemModel, initial: dict[str, float]) -> Array:
    """With outputs given, the state nearest to rest that shows them.

    With states, the others stay typical, or follow those that they are tied to.
    """
    if not initial.keys() <= set(plant.states):
        return _showing(plant, initial)
    given = [plant.states.index(name) for name in initial]
    directions, wanted = free_directions(plant.to_casadi()), np.array(list(initial.values()))
    x = plant.x0 + directions @ np.linalg.pinv(directions[given], rcond=1e-12) @ (wanted - plant.x0[given])
    x = np.where(np.abs(x - plant.x0) < 1e-9 * (plant.x_max - plant.x_min), plant.x0, x)
    x[given] = wanted
    for name, value, low, high in zip(plant.states, x, *plant.system.limits(plant.states), strict=True):
        if not low <= value <= high:
            raise InputError("initial", f"{name} = {value:g} is outside its bounds", f"Use {low:g} to {high:g}.")
    return x


def _showing(plant: SystemModel, initial: dict[str, float]) -> Array:
    if not initial.keys() <= set(plant.outputs):
        raise InputError("initial", "it mixes outputs and hidden states", "Give only outputs, or only states.")
    wanted = np.array([initial.get(name, np.nan) for name in plant.outputs])
    x = plant.simulator().first_state(wanted[None], np.r_[plant.u_idle, plant.d0][None])
    misses = np.abs(plant.output(x, plant.u_idle, plant.d0) - wanted) / spans(*plant.output_range)
    for place in np.flatnonzero(misses > 1e-3)[:1]:
        problem = f"no state of the plant shows {plant.outputs[place]} = {wanted[place]:g}"
        raise InputError("initial", problem, "Check its unit and the states' bounds.")
    return x
