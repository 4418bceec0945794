"""From an agent's action to what is commanded: first an entry or two for each zone, then one for each store."""

from typing import Any

import gymnasium as gym
import numpy as np

from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError
from twin.core.units import ZERO_CELSIUS
from twin.envs.building.options import AgentOptions
from twin.plants.course import Course
from twin.plants.plant import Actuation
from twin.plants.simulator import Simulator

_HEATING_SETPOINT_K, _COOLING_SETPOINT_K, _SETPOINT_RANGE_K = ZERO_CELSIUS + 21, ZERO_CELSIUS + 25, 5.0
_PROPORTIONAL_BAND_K = 1.0


def action_and_actuation(options: AgentOptions, course: Course) -> tuple[str, Actuation]:
    """What the agent gives, and what the plant is given. Between setpoints and power is a proportional thermostat."""
    taken = course.plant.actuations
    action = options.action or options.actuation or ("power" if "power" in taken else "setpoint")
    is_passed_on = action == "setpoint" and "setpoint" in taken and not isinstance(course.plant, Simulator)
    actuation = course.checked_actuation(options.actuation or ("setpoint" if is_passed_on else "power"))
    if actuation == "setpoint" != action:
        remedy = 'Use action="setpoint", or actuation="power".'
        raise InputError("action", f"{action!r} gives no setpoints to the plant's thermostats", remedy)
    return action, actuation


def action_space(mode: str, course: Course) -> gym.Space[Any]:
    """With valves, the stores are left to their own logic."""
    zones = len(course.zones)
    if mode == "valve":
        return gym.spaces.MultiDiscrete([3] * zones)
    size = zones * (2 if mode == "setpoint" else 1) + len(course.equipment.stores)
    return gym.spaces.Box(-1.0, 1.0, (size,), np.float32)


def shares_of(mode: str, action: Tensor, readings_k: Tensor) -> Tensor:
    """The zones' part of an action as a signed share of each one's full power, for NumPy and PyTorch alike.

    An action beyond its range counts as the nearest one inside. Setpoints act through a proportional thermostat.
    """
    if mode == "valve":
        position = action.clip(0, 2).round()
        return (position == 1) * 1.0 - (position == 2)
    if mode == "power":
        return action[..., : readings_k.shape[-1]].clip(-1, 1)
    heating_k, cooling_k = _setpoints_k(action, readings_k.shape[-1])
    below, above = (heating_k - readings_k) / _PROPORTIONAL_BAND_K, (readings_k - cooling_k) / _PROPORTIONAL_BAND_K
    return below.clip(0, 1) - above.clip(0, 1)


def power_of(mode: str, action: Tensor, readings_k: Tensor, course: Course) -> Tensor:
    share, constant = shares_of(mode, action, readings_k), course.ops.constant
    heating = course.ops.positive_part(share)
    return heating * constant(course.heating_max_w) + (share - heating) * constant(course.cooling_max_w)


def setpoints_of(action: Array, zones: int) -> tuple[Array, Array]:
    """For a plant's own thermostats. Where they would cross, they meet in the middle."""
    heating_k, cooling_k = _setpoints_k(action, zones)
    middle_k = (heating_k + cooling_k) / 2
    return np.minimum(heating_k, middle_k), np.maximum(cooling_k, middle_k)


def stores_of(mode: str, action: Array, course: Course) -> dict[str, tuple[Array, Array]]:
    """The power that each store is allowed. Zero leaves it to its own logic, and ±1 forces the most or the least."""
    stores, allowed_w = course.equipment.stores, {}
    for place, (name, store) in enumerate(stores.items() if mode != "valve" else (), -len(stores)):
        (least, most), push = store.control_w(), action[..., place, None]
        allowed_w[name] = least + (most - least) * push.clip(0, 1), most + (most - least) * push.clip(-1, 0)
    return allowed_w


def _setpoints_k(action: Tensor, zones: int) -> tuple[Tensor, Tensor]:
    shifts_k = _SETPOINT_RANGE_K * action.clip(-1, 1)
    return _HEATING_SETPOINT_K + shifts_k[..., :zones], _COOLING_SETPOINT_K + shifts_k[..., zones : 2 * zones]
