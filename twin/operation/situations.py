"""What controllers are told along some conditions, and how their trajectories are scored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.core.arrays import Array, checked
from twin.core.errors import InputError, suggest
from twin.iph.ops import NUMPY
from twin.models.building import Building
from twin.operation.conditions import Conditions
from twin.operation.forecast_errors import ErrorLevel
from twin.operation.forecaster import Forecaster
from twin.operation.known import Known
from twin.operation.kpis import building_kpis
from twin.operation.situation import BuildingForecast, Situation


class Situations:
    """A building's situations on one grid of steps.

    Attributes:
        index: The start of each step.
        equipment: The building's devices.
    """

    def __init__(self, model: Building, conditions: Conditions, *, error: ErrorLevel = "none", seed: int = 0) -> None:
        self.index, self.equipment = conditions.index, conditions.equipment_of(model)
        self._model, self._conditions = model, conditions
        self._forecaster = Forecaster(model, conditions, error=error, seed=seed)
        self._known = Known(self.equipment, conditions, model.site)
        self._times_s = (conditions.index.as_unit("ms").asi8 / 1e3).tolist()

    def at(
        self,
        time: Any,
        measured_k: ArrayLike,
        applied_w: ArrayLike,
        steps: int,
        stored: Mapping[str, ArrayLike] | None = None,
    ) -> Situation[BuildingForecast]:
        """What a controller is told at that time, with a forecast of so many steps: its `horizon_steps`.

        Args:
            measured_k: The zones' readings, in K.
            applied_w: The signed power that each zone got in the last step.
            stored: The states of the devices. `battery_kwh` and `tank_k` are needed where there is such a store.
        """
        if not isinstance(steps, int | np.integer) or steps < 1:
            raise InputError("steps", f"got {steps!r}", "Give the controller's `horizon_steps`.")
        situation = self.in_row(self._row(time, steps + 1), measured_k, applied_w, steps, self._states(stored or {}))
        situation.__post_init__()
        return situation

    def in_row(
        self,
        row: int,
        measured: Any,
        applied: Any,
        steps: int,
        stored: Mapping[str, Array],
        grid_w: float | None = None,
    ) -> Situation[BuildingForecast]:
        """The same, from a run's own arrays, which need no check."""
        ahead, rows = self._forecaster(row, steps), slice(row, row + steps)
        ahead.equipment, ahead.feed_in_per_kwh = self.equipment, self._conditions.feed_in(rows)
        if not self.equipment.is_plain:
            ahead.known_w = self._known.expected(ahead.temp_air_c, ahead.ghi_w_m2, rows)
        now: Situation[BuildingForecast] = object.__new__(Situation)
        now.time_s, now.measured, now.applied = self._times_s[row], measured, applied
        now.forecast, now.stored, now.grid_w = ahead, stored, grid_w
        return now

    def score(
        self, start: Any, temperatures_k: ArrayLike, power_w: ArrayLike, grid_w: ArrayLike | None = None
    ) -> dict[str, float]:
        """The KPIs of a trajectory, as a scenario gives them.

        Args:
            temperatures_k, power_w: `(steps, zones)`: at the start of each step from `start` on, and during it.
            grid_w: What the meter showed in each step. By default the equipment says, with any stores left alone.
        """
        shape = (len(np.atleast_1d(power_w)), len(self._model.zones))
        zones_k, power = checked(temperatures_k, shape, "temperatures_k"), checked(power_w, shape, "power_w")
        if not len(power) or zones_k.min() < 150:
            raise InputError("temperatures_k", "there are none, or they look like °C", "Give kelvin: add 273.15.")
        first = self._row(start, len(power))
        if grid_w is not None:
            pv_w = self._known.at(slice(first, first + len(power))).get("pv", np.zeros((1, 1)))[:, 0]
            used_w = checked(grid_w, shape[:1], "grid_w") + pv_w
            electric_w = {"building": used_w, "pv": 0 * used_w - pv_w}
        else:
            stored, meters = self.equipment.initial, []
            for row, (kelvin, watts) in enumerate(zip(zones_k, power, strict=True), first):
                flows = self.equipment.offer(NUMPY, stored, self._known.at(row), kelvin, watts, {})
                stored = self.equipment.settle(flows, watts)
                meters.append(flows.electric_w)
            electric_w = {name: np.ravel([meter[name] for meter in meters]) for name in meters[0]}
        kpis = building_kpis(self._model, self._conditions, first, zones_k, power, electric_w)
        return {name: float(value) for name, value in kpis.items()}

    def _states(self, stored: Mapping[str, ArrayLike]) -> dict[str, Array]:
        first, states = self.equipment.named(self.equipment.initial), {}
        for name, value in stored.items():
            if name not in first:
                remedy = suggest(name, first) if first else "Give the device's table to `make_situations`."
                raise InputError("stored", f"no device has a state {name!r}", remedy)
            states[name] = checked(np.atleast_1d(value), first[name].shape, f"stored, {name}")
        for store in self.equipment.stores.values():
            if (name := next(iter(store.states(0)))) not in states:
                remedy = f'Give `stored={{"{name}": …}}` in each step; it starts at {first[name][0]:g}.'
                raise InputError("stored", f"it does not say how full the {store.name} is", remedy)
            low, high = store.possible()
            if not low <= states[name][0] <= high:
                remedy = f"Give from {low:g} to {high:g}, in the unit that ends its name."
                raise InputError(f"stored, {name}", f"got {states[name][0]:g}", remedy)
        return states

    def _row(self, time: Any, rows: int) -> int:
        try:
            stamp = pd.Timestamp(time, unit="s", tz="UTC") if isinstance(time, int | float) else pd.Timestamp(time)
            row = self.index.get_loc(stamp if stamp.tz else stamp.tz_localize(self.index.tz))
        except (KeyError, TypeError, ValueError):
            remedy = f"Give one of `index`: every {self._model.dt:g} s from {self.index[0]} to {self.index[-1]}."
            raise InputError("time", f"no step starts at {time!r}", remedy) from None
        if row + rows > len(self.index):
            problem = f"{rows} rows from {stamp} are needed, but the conditions end at {self.index[-1]}"
            raise InputError("time", problem, "Give weather and prices that cover the run and its horizon.")
        return int(row)
