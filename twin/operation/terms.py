"""What turns a building's power and discomfort into money."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.core.arrays import Array, Tensor
from twin.equipment import Equipment
from twin.equipment.efficiency import Efficiency


@dataclass(frozen=True)
class Terms:
    """The same for a reward, an MPC and a score.

    Attributes:
        discomfort_price: Of one K·h outside the comfort band, averaged over the zones.
        heating_efficiency, cooling_efficiency: Delivered over consumed; for a heat pump, its COP.
        peak_price_per_kw: Charged once, on the largest consumed power.
    """

    discomfort_price: float
    heating_efficiency: float = 1.0
    cooling_efficiency: float = 1.0
    peak_price_per_kw: float = 0.0

    def consumed_w(self, power_w: Tensor) -> Tensor:
        """The power consumed to deliver a signed power to each zone at these efficiencies, summed over the zones."""
        heating_w = positive_part(power_w)
        return (heating_w / self.heating_efficiency + (heating_w - power_w) / self.cooling_efficiency).sum(-1)

    def equipment(self, model: Any) -> Equipment:
        """These efficiencies as a model's only device."""
        source = Efficiency(heating_efficiency=self.heating_efficiency, cooling_efficiency=self.cooling_efficiency)
        return Equipment((source,), model.dt).within(model)


def bill(grid_kwh: Tensor, price_per_kwh: Tensor, feed_in_per_kwh: Tensor) -> Tensor:
    """What is paid for the energy that is imported, less what is earned for the energy that is exported."""
    imported = positive_part(grid_kwh)
    return imported * price_per_kwh + (grid_kwh - imported) * feed_in_per_kwh


def usual_discomfort_price(full_power_w: float, price_per_kwh: Array) -> float:
    """The cost of four hours at full power: enough that comfort comes first, in any currency and building."""
    return float(4 * full_power_w / 1e3 * np.abs(price_per_kwh).mean()) or 1.0


def outside_band_k(temperatures_k: Tensor, lower_k: Tensor, upper_k: Tensor) -> Tensor:
    """How far each zone is outside its comfort band."""
    return positive_part(lower_k - temperatures_k) + positive_part(temperatures_k - upper_k)


def positive_part(values: Tensor) -> Tensor:
    """max(values, 0), spelt so that it serves NumPy and PyTorch alike."""
    return (values + abs(values)) * 0.5
