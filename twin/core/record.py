"""A building's measurements on the model's time grid."""

from dataclasses import dataclass, field, replace

import pandas as pd

from twin.core.arrays import Array


@dataclass(frozen=True)
class Record:
    """Row k holds the states at index[k] and the inputs from index[k] to index[k + 1]. NaN is not known."""

    index: pd.DatetimeIndex  # regular, UTC
    dt: float  # s
    zones: tuple[str, ...]
    temperatures: Array  # (rows, zones), K
    heating: Array  # (rows, zones), W, >= 0
    cooling: Array  # (rows, zones), W, <= 0
    weather: pd.DataFrame  # temp_air in °C, ghi in W/m², and each boundary in °C
    notes: tuple[str, ...] = ()  # what was dropped, changed or doubted, and why
    # Gains, windows, blinds, wind and the heat pump's columns, by their names: step means in W, °C and m/s.
    signals: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: slice) -> "Record":
        arrays = {name: getattr(self, name)[rows] for name in ("index", "temperatures", "heating", "cooling")}
        return replace(self, weather=self.weather.iloc[rows], signals=self.signals.iloc[rows], **arrays)
