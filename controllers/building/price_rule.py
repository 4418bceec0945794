"""The baseline that knows prices: what a handy owner would set up, with its settings tuned on the twin."""

from collections import deque
from typing import Any

import numpy as np

from twin.controllers.building.base import BuildingController
from twin.controllers.building.forecasts import Steadier
from twin.controllers.building.pi import Loops
from twin.controllers.building.rule import Moment, Rule, Settings, Trial
from twin.controllers.building.setpoints import Setpoints, or_neighbours
from twin.controllers.building.thermostat import Switches
from twin.controllers.options import PriceRuleOptions
from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.equipment import Equipment
from twin.models.building import BuildingModel
from twin.operation.situation import BuildingForecast, Situation

_MEMORY_DAYS = 7
_SURPLUS_W = 1000.0


class PriceRule(BuildingController):
    """It tunes itself on the last week that it has seen and the day ahead: when it first acts, and then weekly.

    Attributes:
        settings: What the last tuning chose.
    """

    def __init__(self, model: BuildingModel, options: PriceRuleOptions) -> None:
        super().__init__(model)
        linear, self._options, self._day = model.to_casadi().linearise(), options, max(1, round(86400 / model.dt))
        self._setpoints = Setpoints(model, linear, options)
        self._rule = Rule(Loops(model, linear), Switches(model, options.hysteresis_k))
        self.horizon_steps = max(self._setpoints.steps, self._day)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._rule, self._until_tuning = self._rule.fresh(), 0
        self._seen: deque[dict[str, Any]] = deque(maxlen=_MEMORY_DAYS * self._day)
        self.settings, self._steadier = Settings(), Steadier(self._model.dt, self._day)

    def observe(self, situation: Situation[BuildingForecast]) -> None:
        self._check(situation, "disturbances", "price_per_kwh", "temp_air_c")
        self._rule.loops.follow(situation.applied)
        self._seen.append(_row(self._steadier(situation).forecast, 0))

    def act(self, situation: Situation[BuildingForecast]) -> Array:
        self._check(situation, "disturbances", "price_per_kwh", "temp_air_c")
        forecast, equipment = self._steadier(situation).forecast, self._equipment(situation.forecast)
        if self._until_tuning <= 0:
            self._tune(forecast, equipment)
        self._until_tuning -= 1
        self._seen.append(row := _row(forecast, 0))
        now = self._moment(forecast.lower_k, forecast.upper_k, forecast.price_per_kwh, row)
        readings = or_neighbours(situation.measured, now.low)
        power_w, self.setpoints_k, allowed_w = self._rule(
            self.settings, now, readings, equipment, self._stored(situation)
        )
        self.stores_w = {name: (least.item(), most.item()) for name, (least, most) in allowed_w.items()}
        if (cap_w := forecast.power_cap_w[0]) < np.inf:  # filling a store can wait, and the zones cannot
            while self.stores_w and self._grid_w(power_w, situation)[1] > cap_w:
                self.stores_w.popitem()
        return self._within_cap(power_w, situation)

    def _moment(self, lower_k: Array, upper_k: Array, prices: Array, row: dict[str, Any]) -> Moment:
        is_sunny = row.get("pv", 0.0) - row.get("load", 0.0) > _SURPLUS_W
        return Moment(*self._setpoints(lower_k, upper_k), price_rank(prices[: self._day]), bool(is_sunny))

    def _tune(self, forecast: BuildingForecast, equipment: Equipment) -> None:
        ahead = [_row(forecast, step) for step in range(self._day)]
        rows = [*self._seen, *ahead * max(1, 4 - len(self._seen) // self._day)]
        rows = rows[len(rows) % self._day :]
        columns = {
            name: np.array([row[name] for row in rows + ahead * (1 + self.horizon_steps // self._day)])
            for name in ahead[0]
        }
        if not np.isfinite([columns[name].sum() for name in ("d", "price", "outdoors_k")]).all():
            self._seen.clear()
            return
        band, prices = (columns["lower_k"], columns["upper_k"]), columns["price"]
        nows = [self._moment(band[0][k:], band[1][k:], prices[k:], row) for k, row in enumerate(rows)]
        trial = Trial(self._rule, self._model, equipment, forecast.terms, nows, columns, self._day)
        self.settings = trial.best(self._options.lift_k, self._options.cheap_share)
        self._until_tuning = max(self._day, len(self._seen))


def price_rank(prices: Array) -> float:
    """The share of a day's steps that are cheaper than the first; one, if none is dearer.

    Of steps at the same price, those nearer to the next rise count as the cheaper.
    """
    dearer, same = np.flatnonzero(prices > prices[0]), np.flatnonzero(prices == prices[0])
    if not len(dearer):
        return 1.0
    waits = np.append(dearer, dearer[0] + len(prices))[np.searchsorted(dearer, same)] - same
    return float((np.count_nonzero(prices < prices[0]) + np.count_nonzero(waits < waits[0]) + 0.5) / len(prices))


def _row(forecast: BuildingForecast, step: int) -> dict[str, Any]:
    feed_in = forecast.feed_in_per_kwh
    return {name: watts[step] for name, watts in forecast.known_w.items()} | {
        "d": forecast.disturbances[step].copy(),
        "outdoors_k": forecast.temp_air_c[step] + ZERO_CELSIUS,
        "price": forecast.price_per_kwh[step],
        "feed_in": feed_in[step] if np.ndim(feed_in) else feed_in,  # type: ignore[index]
        "lower_k": forecast.lower_k[step].copy(),
        "upper_k": forecast.upper_k[step].copy(),
    }
