"""What a controller is told about the conditions ahead."""

import math

import numpy as np

from twin.core.arrays import Array
from twin.models.building import Building
from twin.operation.conditions import Conditions
from twin.operation.forecast_errors import ErrorLevel, draw_errors, with_errors
from twin.operation.situation import BuildingForecast

_HOUR = 3600.0


class Forecaster:
    """Forecasts of `conditions`, in the terms of the controller's `model`.

    Prices, caps, comfort, scheduled occupancy and given signals are known exactly; faults are not known at all.
    A weather forecast is issued on every full hour, and its errors depend on the seed and that hour alone, so all
    controllers meet the same ones, whatever their horizons.
    """

    def __init__(self, model: Building, conditions: Conditions, *, error: ErrorLevel = "none", seed: int = 0) -> None:
        self._conditions, self._error, self._seed, self._dt = conditions, error, seed, model.dt
        self._model = model
        self._times = conditions.index.as_unit("ms").asi8 / 1e3
        weather = {name: column.to_numpy(dtype=float) for name, column in conditions.weather.items()}
        self._temp_air, self._ghi = weather.pop("temp_air"), weather.pop("ghi")
        self._columns, self._forcing = weather, model.forcing(conditions.index)
        self._exact = self._disturbances(self._temp_air, self._ghi, slice(None))
        self._issue: tuple[int, int] | None = None
        given = conditions.price_per_kwh, conditions.power_cap_w, conditions.lower_k, conditions.upper_k
        BuildingForecast(self._exact, self._temp_air, self._ghi, *given, conditions.terms)  # it checks all rows at once

    def __call__(self, row: int, steps: int) -> BuildingForecast:
        """The forecast that is at hand at `row`, for so many steps. Its arrays are the caller's own."""
        conditions, rows, instants = self._conditions, slice(row, row + steps), slice(row, row + steps + 1)
        if self._error == "none" or not steps:
            temp_air, ghi, d = self._temp_air[rows].copy(), self._ghi[rows].copy(), self._exact[rows].copy()
        else:
            temp_air, ghi = with_errors(self._temp_air[rows], self._ghi[rows], *self._errors(rows, steps))
            d = self._disturbances(temp_air, ghi, rows)
        ahead = object.__new__(BuildingForecast)  # its checks would take a sixth of a thermostat's step
        ahead.disturbances, ahead.temp_air_c, ahead.ghi_w_m2, ahead.terms = d, temp_air, ghi, conditions.terms
        ahead.lower_k, ahead.upper_k = conditions.lower_k[instants].copy(), conditions.upper_k[instants].copy()
        ahead.price_per_kwh = conditions.price_per_kwh[rows].copy()
        ahead.power_cap_w = conditions.power_cap_w[rows].copy()
        ahead.equipment, ahead.known_w, ahead.feed_in_per_kwh = None, {}, 0.0
        return ahead

    def _disturbances(self, temp_air: Array, ghi: Array, rows: slice) -> Array:
        columns = {name: values[rows] for name, values in self._columns.items()}
        return self._model.with_heat(self._forcing(temp_air, ghi, rows, columns), self._conditions.occupancy_w[rows])

    def _errors(self, rows: slice, steps: int) -> tuple[Array, Array]:
        hour, hours = int(self._times[rows.start] // _HOUR), math.ceil(steps * self._dt / _HOUR) + 1
        if self._issue != (hour, hours):
            rng = np.random.default_rng([self._seed, hour % 2**32])
            self._issue, self._drawn = (hour, hours), draw_errors(self._error, rng, hours)
        lead, knots = self._times[rows] / _HOUR - hour, np.arange(hours + 1.0)
        return np.interp(lead, knots, self._drawn[0]), np.interp(lead, knots, self._drawn[1])
