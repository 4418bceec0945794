"""The parts of the sun that reach a building, from the horizontal irradiance."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from twin.core.arrays import Array
from twin.core.site import Site, sun_position
from twin.models.building.values import SUN

Where = slice | int | NDArray[np.intp]

_FACADE_AZIMUTHS = np.array([0.0, 90.0, 180.0, 270.0])
_LOWEST_SUN_COSINE = 0.065  # pvlib's guard against dividing by the cosine of a setting sun
_CLEAR_SKY_DIFFUSE = 0.2  # as a share of the irradiance above the atmosphere


class Sun:
    """The beam on four vertical facades (by Erbs's split), the diffuse light of the sky, and the horizontal total.

    None of these falls when the horizontal irradiance rises. The sun's path is worked out once, so calls are quick.

    Attributes:
        middles: The middle of each step, on the site's clock.
    """

    def __init__(self, site: Site, index: pd.DatetimeIndex, dt: float) -> None:
        from pvlib import irradiance

        if index.tz is None:
            index = index.tz_localize(site.timezone)
        middles = index.tz_convert("UTC") + pd.Timedelta(seconds=dt / 2)
        zenith, azimuth = (angle[:, None] for angle in sun_position(middles, site.latitude, site.longitude))
        height = np.maximum(np.cos(np.radians(zenith)), _LOWEST_SUN_COSINE)
        incidence = irradiance.aoi_projection(90.0, _FACADE_AZIMUTHS, zenith, azimuth)
        self._facades = np.maximum(incidence, 0.0) * (zenith < 87) / height
        self._above_atmosphere = irradiance.get_extra_radiation(middles.day_of_year.to_numpy()) * height[:, 0]
        self._clearness, self._beam_share = _erbs_table()
        self.middles = middles.tz_convert(site.timezone)

    def __call__(self, ghi: ArrayLike, rows: Where = slice(None)) -> Array:
        """The parts in W/m², `(..., 6)` in the order of `SUN`, for irradiance that is given at those rows."""
        above_atmosphere, ghi = self._above_atmosphere[rows], np.maximum(ghi, 0.0)
        beam = ghi * np.interp(ghi / above_atmosphere, self._clearness, self._beam_share)
        sun = np.empty((*beam.shape, len(SUN)))
        sun[..., :4] = beam[..., None] * self._facades[rows]
        sun[..., 4] = np.minimum(ghi, _CLEAR_SKY_DIFFUSE * above_atmosphere)
        sun[..., 5] = ghi
        return sun


@cache
def _erbs_table() -> tuple[Array, Array]:
    """The beam's share of horizontal irradiance against the clearness of the sky."""
    from pvlib import irradiance

    ghi = np.linspace(1.0, 1400.0, 200)
    split = irradiance.erbs(ghi, np.zeros_like(ghi), 1)
    return split["kt"], np.maximum.accumulate(1 - split["dhi"] / ghi)
