"""From weather to a building's disturbances."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from twin.core.arrays import Array
from twin.core.site import sun_position
from twin.core.units import ZERO_CELSIUS
from twin.models.building.content import SUN, BuildingContent

_FACADE_AZIMUTHS = np.array([0.0, 90.0, 180.0, 270.0])
_LOWEST_SUN_COSINE = 0.065  # pvlib's guard against dividing by the cosine of a setting sun
_CLEAR_SKY_DIFFUSE = 0.2  # as a share of the irradiance above the atmosphere


class Forcing:
    """A building's disturbances on one time grid. The sun's path is worked out once, so calls are quick.

    The sun is given as the beam on four vertical facades (by Erbs's split), the diffuse light of the sky,
    and the horizontal total. None of these falls when the horizontal irradiance rises.
    """

    def __init__(self, content: BuildingContent, index: pd.DatetimeIndex) -> None:
        from pvlib import irradiance

        site = content.description.site
        if index.tz is None:
            index = index.tz_localize(site.timezone)
        middles = index.tz_convert("UTC") + pd.Timedelta(seconds=content.dt / 2)
        zenith, azimuth = (angle[:, None] for angle in sun_position(middles, site.latitude, site.longitude))
        height = np.maximum(np.cos(np.radians(zenith)), _LOWEST_SUN_COSINE)
        incidence = irradiance.aoi_projection(90.0, _FACADE_AZIMUTHS, zenith, azimuth)
        self._facades = np.maximum(incidence, 0.0) * (zenith < 87) / height
        self._above_atmosphere = irradiance.get_extra_radiation(middles.day_of_year.to_numpy()) * height[:, 0]
        self._clearness, self._beam_share = _erbs_table()

        self._boundaries = {name: 1 + i for i, name in enumerate(content.boundaries)}
        self._sun = len(content.surroundings)
        self._outdoors = content.temperatures["temp_air"].typical
        stand_ins = content.boundaries.values()
        self._follows = np.array([1.0, *(boundary.follows_outdoors for boundary in stand_ins)])
        gains = [content.gains_w.get(zone, 0.0) for zone in content.zones]
        self._typical = np.array([self._outdoors, *(b.typical_k for b in stand_ins), *[0.0] * len(SUN), *gains])

    def __call__(
        self,
        temp_air_c: ArrayLike,
        ghi: ArrayLike,
        rows: slice | int | NDArray[np.intp] = slice(None),
        boundaries_c: Mapping[str, ArrayLike] | None = None,
    ) -> Array:
        """The disturbances, `(..., disturbances)`, for weather that is given at those rows of the grid.

        Gains are the typical ones, and a boundary that is not given gets its stand-in.
        """
        above_atmosphere, ghi = self._above_atmosphere[rows], np.maximum(ghi, 0.0)
        beam = ghi * np.interp(ghi / above_atmosphere, self._clearness, self._beam_share)
        swing = np.add(temp_air_c, ZERO_CELSIUS - self._outdoors)
        d = np.empty((*np.broadcast(beam, swing).shape, len(self._typical)))
        d[...] = self._typical
        sun = self._sun
        d[..., :sun] += swing[..., None] * self._follows
        d[..., sun : sun + 4] = beam[..., None] * self._facades[rows]
        d[..., sun + 4] = np.minimum(ghi, _CLEAR_SKY_DIFFUSE * above_atmosphere)
        d[..., sun + 5] = ghi
        if boundaries_c is not None:
            for name, column in self._boundaries.items():
                if name in boundaries_c:
                    d[..., column] = np.asarray(boundaries_c[name]) + ZERO_CELSIUS
        return d


@cache
def _erbs_table() -> tuple[Array, Array]:
    """The beam's share of horizontal irradiance against the clearness of the sky."""
    from pvlib import irradiance

    ghi = np.linspace(1.0, 1400.0, 200)
    split = irradiance.erbs(ghi, np.zeros_like(ghi), 1)
    return split["kt"], np.maximum.accumulate(1 - split["dhi"] / ghi)
