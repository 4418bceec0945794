"""A building's measurements on the model's time grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.readers.description import Description
from twin.readers.tables import read_table


@dataclass(frozen=True)
class Record:
    """Row k holds the states at index[k] and the inputs from index[k] to index[k + 1]. NaN is not known."""

    index: pd.DatetimeIndex  # regular, UTC
    dt: float  # s
    zones: tuple[str, ...]
    temperatures: NDArray[np.float64]  # (rows, zones), K
    heating: NDArray[np.float64]  # (rows, zones), W, >= 0
    cooling: NDArray[np.float64]  # (rows, zones), W, <= 0
    weather: pd.DataFrame  # temp_air in °C, ghi in W/m², and each boundary in °C
    notes: tuple[str, ...] = ()  # what was dropped or changed, and why

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: slice) -> "Record":
        arrays = {name: getattr(self, name)[rows] for name in ("index", "temperatures", "heating", "cooling")}
        return replace(self, weather=self.weather.iloc[rows], **arrays)


def read_record(
    description: Description,
    source: Sequence[Path] | pd.DataFrame,
    *,
    dt: float | None = None,
    measured_until: Any = None,
) -> Record:
    """The measurements in files or a DataFrame."""
    data, zone_clock = description.data, description.site.timezone
    if isinstance(source, pd.DataFrame):
        frame = source.tz_localize(zone_clock) if source.index.tz is None else source
    else:
        frame = pd.concat([read_table(path, time=data.time, timezone=zone_clock) for path in source])
    frame = frame.tz_convert("UTC")
    dt = dt or float(np.median(np.diff(frame.index.as_unit("s").asi8)))
    frame = frame.resample(pd.Timedelta(seconds=dt)).mean()
    zones, scale = description.zones.values(), 1e3 if data.power_unit == "kW" else 1.0

    def stack(key: str) -> NDArray[np.float64]:
        names = [getattr(zone, key) for zone in zones]
        return np.column_stack([frame[name] if name else np.zeros(len(frame)) for name in names])

    temperatures = stack("temperature") + 273.15
    if measured_until is not None:
        temperatures[frame.index > measured_until] = np.nan
    heating = scale * np.maximum(stack("heating") + stack("power"), 0)
    cooling = scale * np.minimum(stack("power") - np.abs(stack("cooling")), 0)
    names = {"temp_air": description.weather.temperature, "ghi": description.weather.irradiance}
    weather = pd.DataFrame({key: frame[name] for key, name in (names | description.boundaries).items()})
    weather["ghi"] = weather["ghi"].clip(lower=0)
    return Record(frame.index, dt, tuple(description.zones), temperatures, heating, cooling, weather)
