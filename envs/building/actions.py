"""From an agent's action to a signed power in each zone."""

from typing import Any

import gymnasium as gym
import numpy as np

from twin.core.arrays import Tensor
from twin.core.units import ZERO_CELSIUS
from twin.operation.terms import positive_part

_HEATING_SETPOINT_K, _COOLING_SETPOINT_K, _SETPOINT_RANGE_K = ZERO_CELSIUS + 21, ZERO_CELSIUS + 25, 5.0
_PROPORTIONAL_BAND_K = 1.0


def action_space(mode: str, zones: int) -> gym.Space[Any]:
    if mode == "valve":
        return gym.spaces.MultiDiscrete([3] * zones)
    return gym.spaces.Box(-1.0, 1.0, (zones * (2 if mode == "setpoint" else 1),), np.float32)


def commanded_w(mode: str, action: Tensor, readings_k: Tensor, heating_w: Tensor, cooling_w: Tensor) -> Tensor:
    """For NumPy and PyTorch alike. An action beyond its range counts as the nearest one inside."""
    if mode == "valve":
        position = action.clip(0, 2).round()
        return (position == 1) * heating_w - (position == 2) * cooling_w
    share = action.clip(-1, 1)
    if mode == "setpoint":
        zones, shifts = len(heating_w), _SETPOINT_RANGE_K * share
        below = _HEATING_SETPOINT_K + shifts[..., :zones] - readings_k
        above = readings_k - _COOLING_SETPOINT_K - shifts[..., zones:]
        share = (below / _PROPORTIONAL_BAND_K).clip(0, 1) - (above / _PROPORTIONAL_BAND_K).clip(0, 1)
    heating = positive_part(share)
    return heating * heating_w + (share - heating) * cooling_w
