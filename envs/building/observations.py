"""What a building's agent sees, and how each entry is scaled."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from twin.core import limits
from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError
from twin.core.units import ZERO_CELSIUS
from twin.envs.building.options import AgentOptions
from twin.envs.task import Observation, bounded
from twin.operation.forecast_errors import draw_errors, with_errors
from twin.operation.situation import BuildingForecast, Situation
from twin.plants.course import Course

INDOORS_K, INDOOR_SCALE_K = ZERO_CELSIUS + 22.0, 5.0
_OUTDOORS_C, _OUTDOOR_SCALE_K, _SUN_SCALE = 10.0, 15.0, 500.0
_POWER_SCALE_W = 5000.0
_ERROR_DRAWS = 4096


def indoors(kelvin: Tensor) -> Tensor:
    return (kelvin - INDOORS_K) / INDOOR_SCALE_K


class Observer:
    """The readings, and then all that depends on the row of the conditions alone.

    Attributes:
        table: An observation for each row, with exact forecasts and no readings yet.
    """

    def __init__(self, course: Course, options: AgentOptions) -> None:
        conditions, self._equipment = course.conditions, course.equipment
        self._options, self._zones, self._timezone = options, len(course.zones), conditions.index.tz
        steps = int(options.forecast.total_seconds() // course.dt)
        if steps > limits.HORIZON_STEPS:
            raise InputError("forecast", f"it is {steps:,} steps", f"Use at most {limits.HORIZON_STEPS:,}.")
        self.leads = np.arange(0, steps + 1, max(1, round(options.forecast_step.total_seconds() / course.dt)))
        hours = self.leads * course.dt / 3600
        self.names = (
            *(f"{kind}_{zone}" for kind in ("temperature", "lower", "upper") for zone in course.zones),
            *("day_sin", "day_cos", "week_sin", "week_cos"),
            *(f"{kind}_{hour:g}h" for kind in ("temp_air", "ghi", "price") for hour in hours),
        )
        self._weather_places = slice(len(self.names) - 3 * len(hours), len(self.names) - len(hours))
        self._watched = [
            d for d in course.equipment.devices if d.level(course.equipment.named(course.equipment.initial)) is not None
        ]
        known_w = {name: values[:, 0] for name, values in course.known.at(slice(None)).items() if name != "outdoors_k"}
        self._known = tuple(known_w)
        self.names += (*(f"{name}_power" for name in known_w), *(f"{device.name}_level" for device in self._watched))
        self._weather = [conditions.weather[name].to_numpy(dtype=float) for name in ("temp_air", "ghi")]
        rows = np.arange(len(conditions.index))
        ahead = np.minimum(rows[:, None] + self.leads, rows[-1])
        coming = (values[ahead] for values in (*self._weather, conditions.price_per_kwh))
        self.table = self._assembled(conditions.index, conditions.lower_k, conditions.upper_k, *coming, known_w=known_w)
        if options.forecast_error != "none":
            self._hours_per_row, self._lead_hours = course.dt / 3600, hours
            self._errors = draw_errors(
                options.forecast_error, np.random.default_rng(0), int(hours[-1]) + 2, (_ERROR_DRAWS,)
            )

    def __call__(self, rows: Any, readings_k: Array, stored: Array, stream: Any) -> Observation:
        """`stream` picks the episode's forecast errors."""
        seen = self.table.take(rows, axis=0)
        seen[..., : self._zones] = bounded(indoors(readings_k))
        if self._watched:
            self._show_levels(seen, self._equipment.named(stored))
        if self._options.forecast_error != "none":
            hour, since = np.divmod(np.asarray(rows * self._hours_per_row)[..., None], 1)
            lead, share = np.divmod(since + self._lead_hours, 1)
            issue, lead = (hour.astype(int) + np.asarray(stream)[..., None]) % _ERROR_DRAWS, lead.astype(int)
            errors = [e[issue, lead] * (1 - share) + e[issue, lead + 1] * share for e in self._errors]
            temp_air, ghi = (values[np.asarray(rows)[..., None] + self.leads] for values in self._weather)
            scaled = _outdoors(*with_errors(temp_air, ghi, *errors))
            seen[..., self._weather_places] = bounded(np.concatenate(scaled, axis=-1))
        return seen

    def of_situation(self, situation: Situation[BuildingForecast], readings_k: Array) -> Observation:
        """The same observation, from what a controller is told."""
        ahead, now = situation.forecast, pd.to_datetime([situation.time_s], unit="s", utc=True)
        coming = (values[None, self.leads] for values in (ahead.temp_air_c, ahead.ghi_w_m2, ahead.price_per_kwh))
        known_w = {name: ahead.known_w[name][:1] for name in self._known}
        band = ahead.lower_k[:1], ahead.upper_k[:1]
        seen = self._assembled(now.tz_convert(self._timezone), *band, *coming, known_w=known_w)[0]
        seen[: self._zones] = bounded(indoors(readings_k))
        if self._watched:
            self._show_levels(seen, situation.stored)
        return seen

    def _show_levels(self, seen: Observation, stored: Mapping[str, Array]) -> None:
        levels = np.concatenate([device.level(stored) for device in self._watched], axis=-1)
        seen[..., -len(self._watched) :] = bounded(2 * levels - 1)

    def _assembled(self, index: pd.DatetimeIndex, *columns: Array, known_w: Mapping[str, Array]) -> Observation:
        lower_k, upper_k, temp_air, ghi, price = columns
        days = index.tz_localize(None).as_unit("s").asi8 / 86400 + 3  # 1970 began on a Thursday
        clock = [wave(2 * np.pi * (days % period) / period) for period in (1, 7) for wave in (np.sin, np.cos)]
        parts = [0 * lower_k, indoors(lower_k), indoors(upper_k), np.column_stack(clock), *_outdoors(temp_air, ghi)]
        parts += [price / self._options.price_scale, *(watts[:, None] / _POWER_SCALE_W for watts in known_w.values())]
        return np.hstack([bounded(part) for part in (*parts, np.zeros((len(index), len(self._watched))))])


def _outdoors(temp_air_c: Array, ghi: Array) -> tuple[Array, Array]:
    return (temp_air_c - _OUTDOORS_C) / _OUTDOOR_SCALE_K, ghi / _SUN_SCALE
