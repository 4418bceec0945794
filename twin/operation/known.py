"""What the devices meet, and no controller changes: the outdoors, the sun on the panels, and the household's draws."""

from typing import Any

import numpy as np

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.schedules import schedule_values
from twin.core.site import Site
from twin.core.units import ZERO_CELSIUS
from twin.equipment import Equipment
from twin.operation.conditions import Conditions


class Known:
    """Each device's series in W, by its name, on the grid of some conditions."""

    def __init__(self, equipment: Equipment, conditions: Conditions, site: Site) -> None:
        self._scheduled, self._series = {}, {}
        for device in equipment.devices:
            if (schedule := device.scheduled_w()) is not None:
                given = conditions.scheduled_w.get(device.name)
                self._scheduled[device.name] = schedule_values(schedule, conditions.index) if given is None else given
                if (least := self._scheduled[device.name].min()) < 0:
                    raise InputError(f"{device.name}.{device.schedule}", f"it falls to {least:g}", "Give W, from 0 up.")
            if series := device.series(conditions.index, equipment.dt, site):
                self._series[device.name] = series
        temp_air, ghi = (conditions.weather[name].to_numpy(dtype=float) for name in ("temp_air", "ghi"))
        exact = self.expected(temp_air, ghi, slice(None)) | {"outdoors_k": temp_air + ZERO_CELSIUS}
        self._exact = {name: values[:, None] for name, values in exact.items()}

    def expected(self, temp_air_c: Array, ghi: Array, rows: slice) -> dict[str, Array]:
        """In some rows, if their weather is this."""
        series = {name: np.asarray(power(temp_air_c, ghi, rows)) for name, power in self._series.items()}
        return series | {name: values[rows].copy() for name, values in self._scheduled.items()}

    def at(self, row: Any) -> dict[str, Array]:
        """The truth in a row or a batch of rows, with `outdoors_k`, as `Flows` takes it."""
        return {name: values[row] for name, values in self._exact.items()}
