"""From an agent's action to an order: first an entry or two for each zone, then one for each store."""

from typing import Any

import gymnasium as gym
import numpy as np

from twin.core.arrays import Tensor
from twin.core.units import ZERO_CELSIUS
from twin.operation.terms import positive_part
from twin.plants.course import Course
from twin.plants.order import Order

_HEATING_SETPOINT_K, _COOLING_SETPOINT_K, _SETPOINT_RANGE_K = ZERO_CELSIUS + 21, ZERO_CELSIUS + 25, 5.0
_PROPORTIONAL_BAND_K = 1.0


def action_space(mode: str, course: Course) -> gym.Space[Any]:
    """With valves, the stores are left to their own logic."""
    zones = len(course.zones)
    if mode == "valve":
        return gym.spaces.MultiDiscrete([3] * zones)
    size = zones * (2 if mode == "setpoint" else 1) + len(course.equipment.stores)
    return gym.spaces.Box(-1.0, 1.0, (size,), np.float32)


def order_of(mode: str, action: Tensor, readings_k: Tensor, course: Course) -> Order:
    """For NumPy and PyTorch alike. An action beyond its range counts as the nearest one inside.

    Setpoints come with the power that a proportional thermostat would make of them.
    """
    heating_w, cooling_w = course.ops.constant(course.heating_max_w), course.ops.constant(course.cooling_max_w)
    if mode == "valve":
        position = action.clip(0, 2).round()
        return Order((position == 1) * heating_w - (position == 2) * cooling_w)
    share, stores_w, setpoints_k, zones = action.clip(-1, 1), {}, None, len(heating_w)
    for name, store in reversed(course.equipment.stores.items()):
        least, most = store.control_w()
        stores_w[name], share = (least + (most - least) * (share[..., -1:] + 1) / 2,) * 2, share[..., :-1]
    if mode == "setpoint":
        heating_k = _HEATING_SETPOINT_K + _SETPOINT_RANGE_K * share[..., :zones]
        cooling_k = _COOLING_SETPOINT_K + _SETPOINT_RANGE_K * share[..., zones:]
        below, above = (heating_k - readings_k) / _PROPORTIONAL_BAND_K, (readings_k - cooling_k) / _PROPORTIONAL_BAND_K
        share, crossed = below.clip(0, 1) - above.clip(0, 1), positive_part(heating_k - cooling_k) / 2
        setpoints_k = heating_k - crossed, heating_k - crossed + positive_part(cooling_k - heating_k)
    heating = positive_part(share)
    return Order(heating * heating_w + (share - heating) * cooling_w, setpoints_k, stores_w)
