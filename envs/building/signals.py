"""The measured signals that a user gives an environment, such as occupants, wind or open windows."""

import warnings
from typing import Any

import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import DataWarning, InputError
from twin.envs.building.options import BuildingOptions
from twin.operation.options import signal_of
from twin.plants.plant import Plant
from twin.plants.twin_plant import TwinPlant
from twin.readers.resampling import on_grid


def without_series(keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, pd.Series]]:
    """The keywords with only those signals that are schedules, and the signals that are series."""
    if not isinstance(signals := keywords.get("signals"), dict):
        return keywords, {}
    series = {name: given for name, given in signals.items() if isinstance(given, pd.Series)}
    return keywords | {"signals": {name: given for name, given in signals.items() if name not in series}}, series


def check_signals(options: BuildingOptions, series: dict[str, pd.Series], plant: Plant) -> None:
    """None is dropped in silence: not one that the plant cannot take, nor one that a weather file may hold."""
    if not isinstance(plant, TwinPlant):
        if options.signals or series:
            raise InputError("signals", "this plant is no twin, and takes none", "Put them into the plant's own model.")
        return
    for name in (*options.signals, *series):
        signal_of(plant.model, name)
    if plant.model.signals and options.weather is not None and "signals" not in options.model_fields_set:
        note = f"{options.weather} gives only the temperature and the sun, so these take their typical course"
        remedy = "Give them as `signals`, or give `signals={}` to accept that."
        warnings.warn(f"{note}: {', '.join(plant.model.signals)}. {remedy}", DataWarning, stacklevel=2)


def held_on(index: pd.DatetimeIndex, name: str, series: pd.Series) -> Array:
    """Each value holds until the next one."""
    where, times = f"signals.{name}", series.index
    if getattr(times, "tz", None) is None or not (times.is_monotonic_increasing and times.is_unique):
        raise InputError(where, "its index is not of rising times with a time zone", "Use `tz_localize`, and sort it.")
    if not pd.api.types.is_numeric_dtype(series) or series.abs().max() == float("inf"):
        raise InputError(where, "it holds something other than finite numbers", "Give numbers.")
    return on_grid(series, index, where=where, hold=True, interpolate=()).to_numpy()
