"""How a plan keeps to the comfort band: how far inside it aims, and which discomfort it answers for."""

import numpy as np

from twin.controllers.building.pulses import SIDES
from twin.core.arrays import Array, Mask
from twin.models.building import BuildingModel

_UNAVOIDABLE = 0.002  # what is left of the price of discomfort that a zone has no means against
_DEVIATIONS = 2.0
_NEAR_K, _MOST_FOR_RARE_K = 0.3, 0.15
_MEMORY, _PRIOR = 100, 8  # in steps that were spent at the limit


def discomfort_weights(model: BuildingModel, idle_k: Array, lower_k: Array, upper_k: Array) -> tuple[Array, Array]:
    """The share of its price that being too cold and too warm has, in each row of the zones' course with no power.

    Nobody wants to be cold now so that the sun overheats a room without cooling less later. So heat counts for
    little wherever such a room would be too warm even if it were only ever heated to its lower limit. The same
    goes for cold in a room with no heating.
    """
    least_k = idle_k + np.maximum.accumulate(np.maximum(lower_k - idle_k, 0))
    most_k = idle_k - np.maximum.accumulate(np.maximum(idle_k - upper_k, 0))
    return shares_of_price(model, most_k < lower_k, least_k > upper_k)


def shares_of_price(model: BuildingModel, is_cold_anyway: Mask, is_warm_anyway: Mask) -> tuple[Array, Array]:
    cold = np.where(is_cold_anyway & (model.heating_max_w == 0), _UNAVOIDABLE, 1.0)
    return cold, np.where(is_warm_anyway & (model.cooling_max_w == 0), _UNAVOIDABLE, 1.0)


class Margins:
    """How far inside each limit to aim, learned from how the aim was missed while a zone was held at that limit.

    Errors at other times, as under the sun, do not count. A plant whose thermostat always overshoots gets a margin
    below zero. The first axis of each array is the side: heating at the lower limit, then cooling at the upper.
    """

    def __init__(self, zones: int) -> None:
        self._insides_k, self._count = np.full((2, zones, _MEMORY), np.inf), np.zeros((2, zones), dtype=int)
        self._learned_k = np.zeros((2, zones))
        self._aim: tuple[Array, Array] | None = None

    def aimed(self, setpoints_k: tuple[Array, Array], band_k: tuple[Array, Array]) -> None:
        """Note the setpoints for the step to come, and the band with its margins at the end of it."""
        aim_k = np.array(setpoints_k)
        self._aim = aim_k, SIDES * (aim_k - band_k) < _NEAR_K

    def learn(self, zones_k: Array, applied_w: Array) -> None:
        if self._aim is None:
            return
        (aim_k, is_near), self._aim = self._aim, None
        inside_k = SIDES * (zones_k - aim_k)
        counts = is_near & np.isfinite(inside_k) & ((SIDES * applied_w > 0) | (inside_k < 0))
        for place in zip(*np.nonzero(counts), strict=True):
            self._insides_k[place][self._count[place] % _MEMORY] = inside_k[place]
            self._count[place] += 1
            # Quantiles, since no margin helps against the few large misses of a plant that is off or flat out.
            ordered, count = np.sort(self._insides_k[place]), min(self._count[place], _MEMORY)
            low, middle = ordered[count // 6], ordered[count // 2]
            rare_k = min(-ordered[count // 20], _MOST_FOR_RARE_K)
            self._learned_k[place] = max(_DEVIATIONS * (middle - low) - middle, rare_k)

    def __call__(self, error_k: Array) -> Array:
        """Until it has learned enough, it leans on the model's usual error one step ahead."""
        trust = self._count / (self._count + _PRIOR)
        return trust * self._learned_k + (1 - trust) * _DEVIATIONS * error_k
