"""Heat that is neither controlled nor conducted, and yet known: from measured signals, and from a small network."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from twin.core.arrays import Array, Places, Tensor
from twin.core.schema import Schema
from twin.iph.ops import Ops
from twin.models.building.values import SUN, Amount, Signed

HARMONICS = 3
WEEK_SLOTS = 48
WEATHER_FEATURES = 2
CLOCK_FEATURES = 2 * HARMONICS + 1

Course = Annotated[tuple[Signed, ...], Field(min_length=WEEK_SLOTS, max_length=WEEK_SLOTS)]
"""A signal's mean in each hour of a working day, and then in each hour of a Saturday or Sunday."""


class SignalHeat(Schema):
    """Heat into a zone's air: the weight times what `signal_effect` gives for the signal."""

    zone: str
    signal: str
    acts_as: Literal["gain", "draught", *SUN]  # type: ignore[valid-type]
    weight: Amount = 0.0


def signal_effect(acts_as: str, signal: Array, outdoors_above_zone_k: Array, sun: Array) -> Array:
    """The heat for a weight of one. It never falls with more sun or a warmer outdoors.

    A gain counts as it is. A draught, which is wind or an open window, exchanges air with the outdoors, at the
    zone's typical temperature so that the network stays linear. A blind passes a part of the sun where it is not shut.
    """
    if acts_as == "gain":
        return signal
    if acts_as == "draught":
        return np.maximum(signal, 0.0) * outdoors_above_zone_k
    return (1 - np.clip(signal, 0.0, 1.0)) * sun[..., SUN.index(acts_as)]


class NeuralHeat(Schema):
    """One layer of tanh units over `features`. A zone's heat never exceeds the sum of its output weights.

    Attributes:
        signals: The measured signals that it reads, each with the size by which it is divided.
        weights: For each unit, a weight for each feature. Those of the weather are not negative.
        outputs_w: For each zone, a weight for each unit.
    """

    signals: tuple[tuple[str, Annotated[float, Field(gt=0)]], ...] = ()
    weights: tuple[tuple[Signed, ...], ...] = Field(min_length=1, max_length=256)
    biases: tuple[Signed, ...]
    outputs_w: dict[str, tuple[Amount, ...]]

    @model_validator(mode="after")
    def _check_layers(self) -> Self:
        width, units = WEATHER_FEATURES + CLOCK_FEATURES + len(self.signals), len(self.weights)
        if any(len(row) != width for row in self.weights):
            raise ValueError(f"each unit needs {width} weights")
        if any(len(row) != units for row in (self.biases, *self.outputs_w.values())):
            raise ValueError(f"the biases, and each zone's outputs, must be {units} numbers")
        if any(weight < 0 for row in self.weights for weight in row[:WEATHER_FEATURES]):
            raise ValueError("a negative weight of the weather would let sun or warmth cool a zone")
        return self


def neural_heat(ops: Ops, features: Tensor, weights: Tensor, biases: Tensor, outputs_w: Tensor) -> Tensor:
    """The heat into each zone in W, for `weights` of `(units, features)` and `outputs_w` of `(zones, units)`."""
    return ops.math.tanh(features @ weights.T + biases) @ outputs_w.T


def features(outdoor_swing_k: Array, ghi: Array, clock: Array, scaled_signals: list[Array]) -> Array:
    """What the network reads, each of a size near one: the weather, the clock, and the signals."""
    columns = [outdoor_swing_k / 10, ghi / 500, *np.moveaxis(clock, -1, 0), *scaled_signals]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def clock_features(local: pd.DatetimeIndex) -> Array:
    """Three harmonics of the time of day, and one at the weekend."""
    angles = 2 * np.pi * np.outer((local.hour + local.minute / 60) / 24, np.arange(1, HARMONICS + 1))
    return np.column_stack([np.cos(angles), np.sin(angles), local.day_of_week >= 5])


def week_slots(local: pd.DatetimeIndex) -> Places:
    """The place of each time in a `Course`."""
    return np.asarray(local.hour + 24 * (local.day_of_week >= 5))
