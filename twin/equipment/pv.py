"""Solar panels, through pvlib."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from twin.core.arrays import Array
from twin.core.site import Site, sun_position
from twin.equipment.device import Device, Flows, Planning, Series

_POWER_PER_K = -0.0037  # PVWatts' standard module


class Pv(Device):
    """Erbs's split of the irradiance, an even sky, Faiman's cell temperature and PVWatts. It is never curtailed."""

    name, argument = "pv", "pv_w"

    peak_kw: float = Field(gt=0, le=1e6)
    tilt: float = Field(default=30.0, ge=0, le=90)
    azimuth: float | None = Field(default=None, ge=0, le=360)
    losses: float = Field(default=0.14, ge=0, lt=1)

    def series(self, index: pd.DatetimeIndex, dt: float, site: Site) -> Series:
        middles = index + pd.Timedelta(seconds=dt / 2)
        facing = (180.0 if site.latitude >= 0 else 0.0) if self.azimuth is None else self.azimuth
        sun = sun_position(middles, site.latitude, site.longitude)
        return partial(self._power_w, facing, np.array([*sun, middles.day_of_year]))

    def _power_w(self, facing: float, sun: Array, temp_air_c: Array, ghi: Array, rows: Any) -> Array:
        from pvlib import irradiance, pvsystem, temperature

        zenith, azimuth, day = sun[:, rows]
        parts = irradiance.erbs(ghi, zenith, day)
        light = irradiance.get_total_irradiance(self.tilt, facing, zenith, azimuth, parts["dni"], ghi, parts["dhi"])
        cells_c = temperature.faiman(light["poa_global"], temp_air_c)
        direct_w = pvsystem.pvwatts_dc(light["poa_global"], cells_c, 1e3 * self.peak_kw, _POWER_PER_K)
        return np.clip((1 - self.losses) * direct_w, 0.0, 1e3 * self.peak_kw)

    def settle(self, flows: Flows) -> None:
        flows.electric_w[self.name] = -flows.known[self.name]
        flows.outside_w = flows.outside_w + flows.known[self.name]

    def plan(self, plan: Planning) -> None:
        plan.electric_w = plan.electric_w - plan.known[self.name]
