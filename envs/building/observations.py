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
from twin.envs.building.table import Table
from twin.envs.task import OBSERVATION_LIMIT, Observation, bounded
from twin.operation.forecast_errors import draw_errors, with_errors
from twin.operation.situation import BuildingForecast, Situation
from twin.plants.course import Course
from twin.plants.twin_plant import TwinPlant

INDOORS_K, INDOOR_SCALE_K = ZERO_CELSIUS + 22.0, 5.0
_OUTDOORS_C, _OUTDOOR_SCALE_K, _SUN_SCALE = 10.0, 15.0, 500.0
_LEAST_POWER_SCALE_W = 5000.0
_ERROR_DRAWS = 4096


def indoors(kelvin: Tensor) -> Tensor:
    return (kelvin - INDOORS_K) / INDOOR_SCALE_K


class Observer:
    """The readings, and then all that depends on the row of the conditions alone."""

    def __init__(self, course: Course, options: AgentOptions) -> None:
        conditions, self._equipment = course.conditions, course.equipment
        self._price_scale, self._zones, self._timezone = options.price_scale, len(course.zones), conditions.index.tz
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
        self._states = course.equipment.named(course.equipment.initial)
        self._watched = [device for device in course.equipment.devices if device.level(self._states) is not None]
        known_w = {name: values[:, 0] for name, values in course.known.at(slice(None)).items() if name != "outdoors_k"}
        self._known, self._gain_places = tuple(known_w), None
        self._power_scale_w = max(_LEAST_POWER_SCALE_W, float(course.heating_max_w.sum()))
        powers_w = {f"{name}_power": watts for name, watts in known_w.items()}
        if isinstance(plant := course.plant, TwinPlant) and {*plant.model.signals} & {*conditions.weather.columns}:
            self._gain_places = plant.model.gain_places
            gains_w = plant.forcings[:, self._gain_places] + conditions.occupancy_w
            powers_w |= dict(zip((f"gain_{zone}" for zone in course.zones), gains_w.T, strict=True))
        self.names += (*powers_w, *(f"{device.name}_level" for device in self._watched))
        self._weather = [conditions.weather[name].to_numpy(dtype=float) for name in ("temp_air", "ghi")]
        rows = np.arange(len(conditions.index))
        ahead = np.minimum(rows[:, None] + self.leads, rows[-1])
        coming = (values[ahead] for values in (*self._weather, conditions.price_per_kwh))
        band = conditions.lower_k, conditions.upper_k
        self._table = Table(self._assembled(conditions.index, *band, *coming, powers_w=[*powers_w.values()]), course.dt)
        self._errors = None
        if options.forecast_error != "none":
            self._hours_per_row, self._lead_hours = course.dt / 3600, hours
            self._errors = draw_errors(
                options.forecast_error, np.random.default_rng(0), int(hours[-1]) + 2, (_ERROR_DRAWS,)
            )

    def __call__(self, rows: Any, readings_k: Array, stored: Array, stream: Any) -> Observation:
        """`stream` picks the episode's forecast errors."""
        if readings_k.ndim == 1:  # for a few numbers, Python is quicker than NumPy
            seen = self._table.one(rows).copy()
            for zone, kelvin in enumerate(readings_k.tolist()):
                value = (kelvin - INDOORS_K) / INDOOR_SCALE_K
                seen[zone] = value if abs(value) < OBSERVATION_LIMIT else np.copysign(OBSERVATION_LIMIT, value)
        else:
            scaled = indoors(readings_k.T).clip(-OBSERVATION_LIMIT, OBSERVATION_LIMIT)
            seen = self._table.many(rows)
            for zone, values in enumerate(scaled):
                seen[:, zone] = values
        if self._watched:
            self._show_levels(seen, self._equipment.named(stored))
        if self._errors is not None:
            hour, since = np.divmod(np.asarray(rows * self._hours_per_row)[..., None], 1)
            lead, share = np.divmod(since + self._lead_hours, 1)
            issue, lead = (hour.astype(int) + np.asarray(stream)[..., None]) % _ERROR_DRAWS, lead.astype(int)
            errors = [e[issue, lead] * (1 - share) + e[issue, lead + 1] * share for e in self._errors]
            temp_air, ghi = (values[np.asarray(rows)[..., None] + self.leads] for values in self._weather)
            wrong = _outdoors(*with_errors(temp_air, ghi, *errors))
            seen[..., self._weather_places] = bounded(np.concatenate(wrong, axis=-1))
        return seen

    def of_situation(self, situation: Situation[BuildingForecast], readings_k: Array) -> Observation:
        """The same observation, from what a controller is told."""
        ahead, now = situation.forecast, pd.to_datetime([situation.time_s], unit="s", utc=True)
        coming = (values[None, self.leads] for values in (ahead.temp_air_c, ahead.ghi_w_m2, ahead.price_per_kwh))
        if lacking := [name for name in self._known if name not in ahead.known_w]:
            raise InputError("the policy", f"it was trained with a {lacking[0]}", f"Give this run a [{lacking[0]}].")
        powers_w = [ahead.known_w[name][:1] for name in self._known]
        powers_w += [] if self._gain_places is None else list(ahead.disturbances[:1, self._gain_places].T)
        band = ahead.lower_k[:1], ahead.upper_k[:1]
        seen = self._assembled(now.tz_convert(self._timezone), *band, *coming, powers_w=powers_w)[0]
        seen[: self._zones] = bounded(indoors(readings_k))
        if self._watched:
            if lacking := [name for name in self._states if name not in situation.stored]:
                remedy = "Give this run the devices that the environment had."
                raise InputError("the policy", f"it looks at {lacking[0]}, which it is not told", remedy)
            self._show_levels(seen, situation.stored)
        return seen

    def _show_levels(self, seen: Observation, stored: Mapping[str, Array]) -> None:
        levels = np.concatenate([device.level(stored) for device in self._watched], axis=-1)
        seen[..., -len(self._watched) :] = bounded(2 * levels - 1)

    def _assembled(self, index: pd.DatetimeIndex, *columns: Array, powers_w: list[Array]) -> Observation:
        lower_k, upper_k, temp_air, ghi, price = columns
        days = index.tz_localize(None).as_unit("s").asi8 / 86400 + 3  # 1970 began on a Thursday
        clock = [wave(2 * np.pi * (days % period) / period) for period in (1, 7) for wave in (np.sin, np.cos)]
        parts = [0 * lower_k, indoors(lower_k), indoors(upper_k), np.column_stack(clock), *_outdoors(temp_air, ghi)]
        parts += [price / self._price_scale, *(watts[:, None] / self._power_scale_w for watts in powers_w)]
        return np.hstack([bounded(part) for part in (*parts, np.zeros((len(index), len(self._watched))))])


def _outdoors(temp_air_c: Array, ghi: Array) -> tuple[Array, Array]:
    return (temp_air_c - _OUTDOORS_C) / _OUTDOOR_SCALE_K, ghi / _SUN_SCALE
