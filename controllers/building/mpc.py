"""Economic or tracking MPC for a building."""

import numpy as np

from twin.controllers.base import steps_in
from twin.controllers.building.base import BuildingController
from twin.controllers.building.coaxing import Coaxing
from twin.controllers.building.comfort import Margins
from twin.controllers.building.estimator import Estimator
from twin.controllers.building.forecasts import Steadier
from twin.controllers.building.plan import Outlook, Plan, linear_pushes
from twin.controllers.building.planner import Planner
from twin.controllers.building.pulses import lagging
from twin.controllers.building.setpoints import setpoints_for
from twin.controllers.building.solvers import SolveError
from twin.controllers.building.stages import Stages
from twin.controllers.building.thermostat import Thermostat
from twin.controllers.options import BuildingMpcOptions, ThermostatOptions
from twin.core.arrays import Array, Mask
from twin.core.errors import InputError, suggest
from twin.core.units import ZERO_CELSIUS
from twin.models.building import BuildingModel, NetworkModel
from twin.operation.situation import BuildingForecast, Situation

_DEVIATIONS_AHEAD = 0.25  # later steps can still correct, so far ahead a small part of the spread is enough
_NONLINEAR_PASSES, _SETTLED_K = 8, 1e-3


class BuildingMpc(BuildingController):
    """One program a step. If no solver finds its optimum, a thermostat acts.

    The paper's bilinear model is planned with the same matrices: what they miss along the plan is added to the
    next pass, starting from the last plan, until the plan follows the nonlinear model.

    Attributes:
        plan: What it meant to do at the last `act`; None if a fallback acted.
    """

    def __init__(self, model: BuildingModel, options: BuildingMpcOptions) -> None:
        super().__init__(model)
        self._options, dynamics = options, model.to_casadi()
        self.horizon_steps = steps_in(options.horizon, model.dt)
        self._linear = dynamics.linearise()
        self._steps = None if isinstance(model, NetworkModel) else dynamics.step.map(self.horizon_steps)
        self._stages = Stages(self.horizon_steps, model.dt, is_coarse=True, looks_on=options.objective == "economic")
        self._estimator = Estimator(model, self._linear)
        self._fallback = Thermostat(model, ThermostatOptions(preheat=min(options.horizon, ThermostatOptions().preheat)))
        for zone, watts in options.max_zone_w.items():
            if zone not in model.zones or watts < 0:
                raise InputError("max_zone_w", f"{zone} = {watts:g} is no limit of a zone", suggest(zone, model.zones))
        self._limits_w = np.array([options.max_zone_w.get(zone, np.inf) for zone in model.zones])
        self._zone_of = model.input_zones
        self._shares = np.minimum(self._limits_w[self._zone_of] / (model.u_max - model.u_min), 1.0)
        self._lags = lagging(model, self._linear) & (self.horizon_steps > 1)
        self._coaxing = Coaxing(model, self._linear)
        self._total_w = np.inf if options.max_total_w is None else options.max_total_w
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._estimator.reset()
        self._fallback.reset()
        self._coaxing.reset()
        self._margins = Margins(len(self._model.zones))
        self._steadier = Steadier(self._model.dt, self.horizon_steps)
        self._planner: Planner | None = None
        self.plan: Plan | None = None
        self._peak_w: float | None = None

    def observe(self, situation: Situation[BuildingForecast]) -> None:
        self._taken_in(situation)

    def _taken_in(self, situation: Situation[BuildingForecast]) -> Situation[BuildingForecast]:
        self._check(situation, "disturbances", "price_per_kwh", "power_cap_w")
        situation = self._steadier(situation)
        self._estimator.update(situation)
        self._margins.learn(situation.measured, situation.applied)
        self._coaxing.learn(situation.applied)
        return situation

    def act(self, situation: Situation[BuildingForecast]) -> Array:
        situation = self._taken_in(situation)
        forecast, grid_w = situation.forecast, situation.grid_w
        if forecast.terms.peak_price_per_kw:
            grid_w = float(forecast.terms.consumed_w(np.nan_to_num(situation.applied))) if grid_w is None else grid_w
            self._peak_w = 0.0 if self._peak_w is None else max(self._peak_w, grid_w)
        d = self._estimator.with_gains(forecast.disturbances[: self.horizon_steps])
        outlook = self._outlook(situation, d)
        try:
            self.plan = plan = self._planned(forecast, outlook, d)
        except SolveError as error:
            self._fall_back(str(error))
            power_w = np.clip(self._fallback.act(situation), -self._limits_w, self._limits_w)
            self.plan, self.setpoints_k, self.stores_w = None, self._fallback.setpoints_k, {}
            return self._within_cap(power_w, situation, self._total_w)
        power_w = self._model.power_from(plan.u[0])
        aims_k = setpoints_for(power_w, plan.next_k, outlook.lower_k[0], outlook.upper_k[0])
        self._margins.aimed(aims_k, (outlook.lower_k[0], outlook.upper_k[0]))
        self.setpoints_k = self._coaxing(aims_k, power_w)
        stores = self._equipment(forecast).stores
        self.stores_w = {name: stores[name].following_w(w[0], plan.grid_w[0]) for name, w in plan.stores_w.items()}
        return self._within_cap(power_w, situation, self._total_w)

    def _planned(self, forecast: BuildingForecast, outlook: Outlook, d: Array) -> Plan:
        planner, equipment = self._planner, self._equipment(forecast)
        if planner is None or (planner.terms, planner.equipment) != (forecast.terms, equipment):
            is_tracking = self._options.objective == "tracking"
            planner = Planner(
                self._model, self._linear, self._stages, forecast.terms, equipment, is_tracking=is_tracking
            )
        self._planner, plan = planner, self._solved(planner, outlook, d)
        # Heat and cold reach the air at different speeds, so a plan could gain by using both at once in a zone.
        # A heat pump cannot even give them to different zones.
        first, groups = plan.u[0], self._zone_of * (equipment.get("heat_pump") is None)
        net = np.bincount(groups, first)[groups]
        if (opposed := (first != 0) & (first * net <= 0)).any():
            is_other_way = (self._model.u_max > 0) != (net > 0)
            outlook.shares[0, is_other_way & np.isin(groups, groups[opposed])] = 0.0
            plan = self._solved(planner, outlook, d)
        return plan

    def _outlook(self, situation: Situation[BuildingForecast], d: Array) -> Outlook:
        options, steps, forecast = self._options, self.horizon_steps, situation.forecast
        lower, upper = forecast.lower_k[1 : steps + 1], forecast.upper_k[1 : steps + 1]
        wanted = self._wanted_margins()
        middle = (lower + upper) / 2 + np.zeros(len(self._model.zones))
        margins, feed_in = np.minimum(wanted, middle - lower), forecast.feed_in_per_kwh
        outlook = Outlook(
            x=self._estimator.x,
            pushes=linear_pushes(self._linear, self._model.x0, d),
            lower_k=lower + margins[0],
            upper_k=upper - margins[1],
            price_per_kwh=forecast.price_per_kwh[:steps],
            shares=np.tile(self._shares, (steps, 1)),
            cap_w=np.minimum(forecast.power_cap_w[:steps], self._total_w),
            feed_in_per_kwh=feed_in[:steps] if isinstance(feed_in, np.ndarray) else feed_in,
            peak_w=self._peak_w or 0.0,
        )
        if not self._equipment(forecast).is_plain:
            known = {**forecast.known_w, "outdoors_k": forecast.temp_air_c + ZERO_CELSIUS}
            outlook.known, outlook.stored = {name: v[:steps] for name, v in known.items()}, self._stored(situation)
        if options.objective == "tracking":
            outlook.setpoints_k = (
                middle if options.setpoint_c is None else 0 * middle + options.setpoint_c + ZERO_CELSIUS
            )
        if min(outlook.price_per_kwh.min(), np.min(feed_in)) < 0:
            outlook.is_opposed = self._opposed(middle.mean(0))
        return outlook

    def _wanted_margins(self) -> Array:
        """`(2, steps or 1, zones or 1)`: inside the lower and the upper limit."""
        if self._options.margin_k is not None:
            return np.full((2, 1, 1), self._options.margin_k)
        spread_k = self._estimator.spread_k(self.horizon_steps)
        margins = self._margins(spread_k[0])[:, None] + _DEVIATIONS_AHEAD * (spread_k - spread_k[0])
        # To win back a margin in one step through a slow emitter takes a pulse, which overshoots in the next.
        margins[:, 0] = np.where(self._lags, np.minimum(margins[:, 0], margins[:, 0] / 2), margins[:, 0])
        return margins

    def _opposed(self, middle_k: Array) -> Mask:
        """A negative price is only earned in the mode that the zone needs, or heating and cooling at once would pay."""
        model, need = self._model, 0.0 if self.plan is None else self.plan.power_w.sum(0)
        needs_heat = np.where(need, np.greater(need, 0), self._estimator.x[: len(model.zones)] < middle_k)
        has_both = model.heating_max_w * model.cooling_max_w > 0
        return has_both[self._zone_of] & (needs_heat[self._zone_of] != (model.u_max > 0))

    def _solved(self, planner: Planner, outlook: Outlook, d: Array) -> Plan:
        if self._steps is None:
            return planner.solve(outlook)
        x0, (A, B, *_), plan = self._model.x0, self._linear, self.plan
        u, x = np.zeros((len(d), B.shape[1])), np.tile(outlook.x, (len(d), 1))
        if plan is not None:
            u, x = (np.vstack([rows[1:], rows[-1]]) for rows in (plan.u, plan.x))
        for done in range(_NONLINEAR_PASSES):
            before = np.vstack([outlook.x, x[:-1]])
            after = self._steps(before.T, u.T, d.T).full().T
            if done and np.abs(after - x).max() < _SETTLED_K:
                break
            outlook.pushes = after - x0 - (before - x0) @ A.T - u @ B.T
            plan = planner.solve(outlook)
            u, x = plan.u, plan.x
        assert plan is not None
        return plan
