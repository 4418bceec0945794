"""The situations of a user's own loop, from weather, prices and a comfort band."""

from typing import Any

import pandas as pd
from pydantic import Field

from twin.core.errors import InputError, within
from twin.core.schema import validate
from twin.core.units import ZERO_CELSIUS
from twin.models.building import BuildingModel
from twin.operation.forecast_errors import ErrorLevel
from twin.operation.options import ConditionOptions
from twin.operation.situations import Situations
from twin.plants.loading import load_model
from twin.readers.resampling import on_grid


class _Options(ConditionOptions):
    forecast_error: ErrorLevel = "none"
    seed: int = Field(default=0, ge=0, lt=2**63)


def make_situations(model: Any, weather: pd.DataFrame, **options: Any) -> Situations:
    """What a controller of `model` is told over the time that the weather and any other series all cover.

    Args:
        weather: `temp_air` in °C and `ghi` in W/m², on an aware index, as `twin.read_weather` gives them.
        options: `price`, `feed_in`, `lower_c` and `upper_c` are numbers, weekly schedules, or pandas Series such as
            `twin.read_prices` gives. The others are `discomfort_price`, the efficiencies, the devices' tables,
            `signals`, `forecast_error` and `seed`.
    """
    model = load_model(model)
    if not isinstance(model, BuildingModel):
        raise InputError("model", "it is no building", "For another system, make a TargetForecast yourself.")
    if not isinstance(weather, pd.DataFrame) or not {"temp_air", "ghi"} <= {*weather.columns}:
        raise InputError("weather", "it is no table with `temp_air` and `ghi`", "Use `twin.read_weather`.")
    used = {"temp_air", "ghi", *model.description.boundaries, *model.signals}
    weather = weather[[name for name in weather.columns if name in used]]
    series = {name: options.pop(name) for name in [*options] if isinstance(options[name], pd.Series)}
    for name, data in {"weather": weather, **series}.items():
        if name not in ("weather", "price", "feed_in", "lower_c", "upper_c"):
            raise InputError(name, "it cannot be a series", "Give a number.")
        if getattr(data.index, "tz", None) is None or len(data) < 2:
            raise InputError(name, "its index is not of times with a time zone", "Use `tz_localize`.")
        if not (data.index.is_monotonic_increasing and data.index.is_unique):
            raise InputError(name, "its times are out of order, or repeated", "Sort them, and keep one row of each.")
        try:
            data.to_numpy(dtype=float)
        except (TypeError, ValueError):
            raise InputError(name, "it holds something that is no number", "Use `pd.to_numeric`.") from None
    if (warmest := weather["temp_air"].astype(float).max()) > 100:
        raise InputError("weather", f"a `temp_air` of {warmest:g} looks like kelvin", "Give °C.")
    stated = validate(_Options, options, "make_situations")
    step, given = pd.Timedelta(seconds=model.dt), [weather, *series.values()]
    first = max(data.index[0].tz_convert("UTC") for data in given)
    end = min((data.index[-1] + (data.index[-1] - data.index[-2])).tz_convert("UTC") for data in given)
    index = pd.date_range(first, periods=max((end - first) // step, 0), freq=step).tz_convert(model.site.timezone)
    if len(index) < 2:
        raise InputError("weather", "it shares less than two steps with the other series", "Check their periods.")
    values = {name: on_grid(data, index, where=name, hold=True).to_numpy() for name, data in series.items()}
    with within("make_situations"):
        conditions = stated.conditions(model, on_grid(weather, index, where="weather"), **values)
    lower_c, upper_c = conditions.lower_k.max() - ZERO_CELSIUS, conditions.upper_k.max() - ZERO_CELSIUS
    if lower_c > 45 or upper_c > 100:
        raise InputError("make_situations", f"the band is {lower_c:g} to {upper_c:g}", "Give °C, not °F or kelvin.")
    return Situations(model, conditions, error=stated.forecast_error, seed=stated.seed)
