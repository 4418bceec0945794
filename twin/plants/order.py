"""What a building's controller wants."""

from collections.abc import Mapping
from typing import NamedTuple

from twin.core.arrays import Array, Tensor


class Order(NamedTuple):
    """What a controller wants for one step: power, or else setpoints, or neither for the plant's own control."""

    power_w: Tensor = None
    setpoints_k: tuple[Array, Array] | None = None
    stores_w: Mapping[str, tuple[Tensor, Tensor]] = {}
    """For each store that is not left to its own logic, the least and the most power."""
