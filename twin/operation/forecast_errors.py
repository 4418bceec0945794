"""The errors of weather forecasts, as BOPTEST draws them (Zheng et al. 2025, from real forecasts)."""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from twin.core.arrays import Array

ErrorLevel = Literal["none", "low", "medium", "high"]


class _Process(NamedTuple):
    """e₀ = first_mean + first_scale · noise, and then e' = memory · e + mean + scale · noise, hour by hour."""

    first_mean: float
    first_scale: float
    memory: float
    mean: float
    scale: float

    def driven_by(self, noise: Array) -> Array:
        shocks = self.mean + self.scale * noise
        shocks[..., 0] = self.first_mean + self.first_scale * noise[..., 0]
        return shocks @ _decay(self.memory, noise.shape[-1])


# Temperature in K with normal noise, and irradiance in W/m² with Laplace noise.
_LEVELS = {
    "none": (_Process(0, 0, 0, 0, 0), _Process(0, 0, 0, 0, 0)),
    "low": (_Process(0, 0.6, 0.92, 0, 0.4), _Process(4.44, 57.42, 0.62, 1.86, 45.64)),
    "medium": (_Process(0.15, 1.2, 0.93, 0, 0.6), _Process(15.02, 122.6, 0.63, 4.44, 91.97)),
    "high": (_Process(-0.58, 1.5, 0.95, -0.015, 0.7), _Process(32.09, 119.94, 0.67, 10.63, 87.44)),
}


@cache
def _decay(memory: float, hours: int) -> Array:
    lead = np.arange(hours)
    return np.triu(memory ** np.abs(lead - lead[:, None]).astype(float))


def draw_errors(
    level: ErrorLevel, rng: np.random.Generator, hours: int, batch: tuple[int, ...] = ()
) -> tuple[Array, Array]:
    """The errors of temperature in K and of irradiance in W/m², `(*batch, hours + 1)`, by hours of lead.

    Without a batch, a longer draw from the same generator starts with the shorter one.
    """
    # Four normal numbers make a Laplace one, so one draw in order of lead serves both quantities.
    normal, a, b, c, d = np.moveaxis(rng.standard_normal((*batch, hours + 2, 5)), -1, 0)
    temperature, irradiance = _LEVELS[level]
    rough = irradiance.driven_by(a * b - c * d)
    before = np.concatenate([rough[..., :1], rough[..., :-2]], axis=-1)
    return temperature.driven_by(normal)[..., :-1], (before + rough[..., :-1] + rough[..., 1:]) / 3


def with_errors(temp_air: Array, ghi: Array, temp_error: Array, ghi_error: Array) -> tuple[Array, Array]:
    """A forecast is the truth minus its error, with the irradiance kept within 0.2 to 2 times the truth."""
    return temp_air - temp_error, np.minimum(np.maximum(ghi - ghi_error, 0.2 * ghi), 2 * ghi)
