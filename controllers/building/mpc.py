"""Economic or tracking MPC for a building."""

import numpy as np

from twin.controllers.base import Controller, steps_in
from twin.controllers.building.estimator import Estimator
from twin.controllers.building.planner import Planner
from twin.controllers.building.program import Outlook, Plan, linear_pushes
from twin.controllers.building.setpoints import within_cap
from twin.controllers.building.thermostat import Thermostat
from twin.controllers.options import BuildingMpcOptions, ThermostatOptions
from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.units import ZERO_CELSIUS
from twin.models.building import BuildingModel, NetworkModel
from twin.operation.situation import BuildingForecast, Situation

_MARGIN_IN_ERRORS = 2.5
_LEAST_PRICE = 2.5e-5  # of the discomfort price, so that free energy is still not wasted
_NONLINEAR_PASSES, _SETTLED_K = 8, 1e-3


class BuildingMpc(Controller):
    """One quadratic program a step. If it fails, a thermostat acts.

    The paper's bilinear model is planned with the same matrices: what they miss along the plan is added to the
    next pass, starting from the last plan, until the plan follows the nonlinear model.
    """

    def __init__(self, model: BuildingModel, options: BuildingMpcOptions) -> None:
        self._model, self._options, dynamics = model, options, model.to_casadi()
        self.horizon_steps = steps_in(options.horizon, model.dt)
        self._linear = dynamics.linearise()
        self._steps = None if isinstance(model, NetworkModel) else dynamics.step.map(self.horizon_steps)
        self._estimator = Estimator(model, self._linear)
        self._fallback = Thermostat(model, ThermostatOptions(preheat=min(options.horizon, ThermostatOptions().preheat)))
        for zone, watts in options.max_zone_w.items():
            if zone not in model.zones or watts < 0:
                raise InputError("max_zone_w", f"{zone} = {watts:g} is no limit of a zone", suggest(zone, model.zones))
        self._limits_w = np.array([options.max_zone_w.get(zone, np.inf) for zone in model.zones])
        self._zone_of = model.input_zones
        self._shares = np.minimum(self._limits_w[self._zone_of] / (model.u_max - model.u_min), 1.0)
        self._total_w = np.inf if options.max_total_w is None else options.max_total_w
        self._planner: Planner | None = None
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._estimator.reset()
        self._fallback.reset()
        self._plan: Plan | None = None
        self._peak_w: float | None = None

    def observe(self, situation: Situation[BuildingForecast]) -> None:
        self._estimator.update(situation)

    def act(self, situation: Situation[BuildingForecast]) -> Array:
        forecast = situation.forecast
        self._estimator.update(situation)
        consumed_w = forecast.terms.consumed_w(np.nan_to_num(situation.applied))
        self._peak_w = 0.0 if self._peak_w is None else max(self._peak_w, float(consumed_w))
        self._plan = self._planned(forecast)
        if self._plan is None:
            self.solver_failures += 1
            power = np.clip(self._fallback.act(situation), -self._limits_w, self._limits_w)
        else:
            power = self._model.power_from(self._plan.u[0])
        return within_cap(power, forecast, self._total_w)

    def _planned(self, forecast: BuildingForecast) -> Plan | None:
        if self._planner is None or self._planner.terms != forecast.terms:
            tracking = self._options.objective == "tracking"
            self._planner = Planner(self._model, self._linear, self.horizon_steps, forecast.terms, tracking=tracking)
        d = self._estimator.with_gains(forecast.disturbances[: self.horizon_steps])
        outlook = self._outlook(forecast, d)
        plan = self._solved(self._planner, outlook, d)
        if plan is not None:
            # Heat and cold reach the air at different speeds, so a plan could gain by using both at once.
            first, net = plan.u[0], self._model.power_from(plan.u[0])[self._zone_of]
            if (opposed := (first != 0) & (first * net <= 0)).any():
                outlook.shares[0, (opposed | (first == 0)) & np.isin(self._zone_of, self._zone_of[opposed])] = 0.0
                plan = self._solved(self._planner, outlook, d)
        return plan

    def _outlook(self, forecast: BuildingForecast, d: Array) -> Outlook:
        model, options, steps, x = self._model, self._options, self.horizon_steps, self._estimator.x
        lower, upper = forecast.lower_k[1 : steps + 1], forecast.upper_k[1 : steps + 1]
        middle, margin = (lower + upper) / 2, options.margin_k
        wanted = _MARGIN_IN_ERRORS * self._estimator.error_k if margin is None else margin
        margins = np.minimum(wanted, middle - lower)
        setpoints = middle if options.setpoint_c is None else np.full_like(middle, options.setpoint_c + ZERO_CELSIUS)
        return Outlook(
            x=x,
            pushes=linear_pushes(self._linear, model.x0, d),
            lower_k=lower + margins,
            upper_k=upper - margins,
            prices_per_kwh=self._prices(forecast, middle),
            shares=np.tile(self._shares, (steps, 1)),
            cap_w=np.minimum(forecast.power_cap_w[:steps], self._total_w),
            peak_w=self._peak_w or 0.0,
            setpoints_k=setpoints if options.objective == "tracking" else None,
        )

    def _prices(self, forecast: BuildingForecast, middle: Array) -> Array:
        """A negative price is only earned in the mode that the zone needs, or heating and cooling at once would pay."""
        model, terms, price = self._model, forecast.terms, forecast.price_per_kwh[: self.horizon_steps, None]
        least = _LEAST_PRICE * terms.discomfort_price / ((model.u_max - model.u_min).sum() / 1e3)
        if self._options.objective == "tracking":
            return np.full_like(price, least)
        if not price.min() < 0:
            return np.maximum(price, least)
        is_cold = (self._estimator.x[: len(model.zones)] < middle.mean(0))[self._zone_of]
        need = 0.0 if self._plan is None else model.power_from(self._plan.u).sum(0)[self._zone_of]
        has_both = (model.heating_max_w * model.cooling_max_w > 0)[self._zone_of]
        is_opposed = has_both & (np.where(need, np.greater(need, 0), is_cold) != (model.u_max > 0))
        ratio = terms.heating_efficiency / terms.cooling_efficiency
        return np.where(
            price < 0, np.where(is_opposed, -3 * max(ratio, 1 / ratio), 1) * price, np.maximum(price, least)
        )

    def _solved(self, planner: Planner, outlook: Outlook, d: Array) -> Plan | None:
        if self._steps is None:
            return planner.solve(outlook)
        x0, (A, B, *_), last = self._model.x0, self._linear, self._plan
        plan = last and Plan(*(np.vstack([rows[1:], rows[-1]]) for rows in last))
        plan = plan or Plan(np.zeros((len(d), B.shape[1])), np.tile(outlook.x, (len(d), 1)))
        for done in range(_NONLINEAR_PASSES):
            before = np.vstack([outlook.x, plan.x[:-1]])
            after = self._steps(before.T, plan.u.T, d.T).full().T
            if done and np.abs(after - plan.x).max() < _SETTLED_K:
                break
            outlook.pushes = after - x0 - (before - x0) @ A.T - plan.u @ B.T
            if (plan := planner.solve(outlook)) is None:
                break
        return plan
