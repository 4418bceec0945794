"""What one step at full power does to the zones. The first axis of a side is heating, and then cooling."""

import numpy as np

from twin.core.arrays import Array, Mask
from twin.models.building import BuildingModel
from twin.models.dynamics import Linearisation

SIDES = np.array([[1.0], [-1.0]])


def pulse_k(model: BuildingModel, linear: Linearisation, seconds: float) -> Array:
    """`(steps, sides, zones)`: how far each zone has moved its side's way, in each step of that time."""
    states = [np.array([model.u_max, -model.u_min]) @ linear.B.T]
    while len(states) < round(seconds / model.dt):
        states.append(states[-1] @ linear.A.T)
    return np.array(states)[..., : len(model.zones)]


def lagging(model: BuildingModel, linear: Linearisation) -> Mask:
    """By side, the zones that a step of power moves further in the next step than in its own."""
    first, second = pulse_k(model, linear, 2 * model.dt)
    return second > first
