"""The cheapest plan for a building and its equipment, as a linear program."""

from typing import Any

import numpy as np

from twin.controllers.building.comfort import discomfort_weights
from twin.controllers.building.plan import Outlook, Plan
from twin.controllers.building.solvers import SolveError, Solvers
from twin.controllers.building.stages import Response, Stages
from twin.core.arrays import Array
from twin.equipment import Equipment
from twin.equipment.device import Planning, Switch
from twin.equipment.program import Linear, Program
from twin.models.building import BuildingModel
from twin.models.building.linear import scan
from twin.models.dynamics import Linearisation
from twin.operation.terms import Terms

_LEAST_PRICE = 2.5e-5  # of the discomfort price for an hour at full power, so that free energy is not wasted
_CAP_PRICE = 1e3  # of the discomfort price for an hour at full power: a cap is passed only if nothing else can be done


class Planner:
    """Minimises the cost of energy, peak and discomfort. In its money, a zone 1 K outside for a step costs one.

    With `is_plan` false, the result is only a lower bound: a heat pump may run for part of a step, and at a negative
    price things may go both ways at once.

    Attributes:
        both_ways_w: What the last lower bound imports and exports at once, in each stage.
    """

    def __init__(
        self,
        model: BuildingModel,
        linear: Linearisation,
        stages: Stages,
        terms: Terms,
        equipment: Equipment,
        *,
        is_plan: bool = True,
        is_tracking: bool = False,
    ) -> None:
        self.terms, self.equipment, self._is_plan = terms, equipment, is_plan
        self._model, self._linear, self._stages = model, linear, stages
        self._full_w, zones = model.u_max + model.u_min, len(model.zones)
        self._response = Response(linear, self._full_w, stages)
        self.both_ways_w: Array = np.zeros(len(stages))
        self._solvers = Solvers(is_repeated=is_plan and not is_tracking)
        self._to_zones = np.eye(zones)[:, model.input_zones]
        self._money = max(terms.discomfort_price, 1e-9) * model.dt / 3600 / zones
        self._hour_at_full_power = 3600 * zones / model.dt / (3600 * np.abs(self._full_w).sum())

    def solve(self, outlook: Outlook) -> Plan:
        """The best plan, or a `SolveError`."""
        model, stages, pushes = self._model, self._stages, outlook.pushes.copy()
        data = (pushes, outlook.lower_k, outlook.upper_k, outlook.price_per_kwh, *outlook.known.values())
        if not np.isfinite(sum(values.sum() for values in data) + np.minimum(outlook.cap_w, 0).sum()):
            raise SolveError("the forecast is not finite")
        ahead = pushes.take(stages.rows, axis=0)
        pushes[0] = ahead[0] = pushes[0] + self._linear.A @ (outlook.x - model.x0)
        idle_k = (scan(self._linear.A, ahead)[stages.ends - 1] + model.x0)[:, : len(model.zones)]
        band_k = stages.band(outlook.lower_k, outlook.upper_k)
        if self._is_free(outlook, idle_k, *band_k):
            nothing = np.zeros((len(stages), len(self._full_w)))
            return Plan(model, self._linear, stages, pushes, nothing, {"grid": nothing})

        program, plan, shares, imported_w = self._formulated(outlook, idle_k, *band_k)
        cost, bounds = program.cost(), program.bounds()
        solution = self._solvers.solve(program, cost, bounds)
        if self._is_plan and plan.switch is not None:
            solution = self._switched(program, plan.switch, cost, bounds, solution)
        used = shares.at(solution)
        watts = {name: rows.at(solution) for name, rows in (plan.stores_w | {"grid": plan.electric_w}).items()}
        if not self._is_plan:
            self.both_ways_w = np.maximum(imported_w.at(solution) - np.maximum(watts["grid"], 0), 0)[:, 0]
        return Plan(model, self._linear, stages, pushes, np.where(used > 1e-5, used, 0.0) * self._full_w, watts)

    def _is_free(self, outlook: Outlook, idle_k: Array, lower_k: Array, upper_k: Array) -> bool:
        """Whether doing nothing costs nothing, and nothing can be earned."""
        is_simple = self.equipment.is_plain and outlook.setpoints_k is None
        return is_simple and min((idle_k - lower_k).min(), (upper_k - idle_k).min(), outlook.price_per_kwh.min()) >= 0

    def _formulated(
        self, outlook: Outlook, idle_k: Array, lower_k: Array, upper_k: Array
    ) -> tuple[Program, Planning, Linear, Linear]:
        """The program, its flows, the inputs' shares of full power, and the import."""
        model, stages, zones = self._model, self._stages, len(self._model.zones)
        program = Program(len(stages), is_plan=self._is_plan)
        shares = program.variable(len(self._full_w), high=stages.least(outlook.shares))
        zones_k = self._response.of(program, shares) + idle_k
        cold, warm = program.variable(zones, high=np.inf), program.variable(zones, high=np.inf)
        program.require(zones_k + cold - warm, lower_k, upper_k)
        weights: Any = discomfort_weights(model, idle_k, lower_k, upper_k) if self._is_plan else (1.0, 1.0)
        program.charge(cold * (weights[0] * stages.lengths[:, None]) + warm * (weights[1] * stages.lengths[:, None]))

        least = _LEAST_PRICE * self._hour_at_full_power
        price = stages.mean(outlook.price_per_kwh) / (3.6e6 * self._money)
        price = np.where(price < 0, price, np.maximum(price, least))
        if outlook.setpoints_k is not None:
            miss, price = program.variable(zones, -np.inf, np.inf), 0 * price + least
            program.require(zones_k - miss, *[stages.mean(outlook.setpoints_k)] * 2)
            program.charge_squares(miss * np.sqrt(stages.lengths[:, None]))
        exports = self.equipment.get("pv") or self.equipment.get("battery")
        feed_in = (
            stages.mean(outlook.feed_in_per_kwh + 0 * outlook.price_per_kwh) / (3.6e6 * self._money)
            if exports
            else price
        )
        plan = Planning(
            program,
            stages.seconds,
            {name: stages.mean(values) for name, values in outlook.known.items()},
            outlook.stored,
            least_price=np.minimum(price, feed_in),
            worth=float(np.abs(price).mean()),
            heating_w=shares.through(self._to_zones * model.u_max),
            cooling_w=shares.through(self._to_zones * -model.u_min),
            near_k=np.maximum(lower_k, idle_k),
            heating_max_w=model.heating_max_w,
        )
        self.equipment.plan(plan)
        imported_w = self._meter(plan, outlook, price, feed_in if exports else None)
        if outlook.is_opposed is not None:
            most_consumed_w = np.abs(self._full_w) / min(
                self.terms.heating_efficiency, self.terms.cooling_efficiency, 1
            )
            program.wear(
                shares * (4 * np.maximum(-plan.least_price, 0) * stages.seconds * most_consumed_w * outlook.is_opposed)
            )
        return program, plan, shares, imported_w

    def _meter(self, plan: Planning, outlook: Outlook, price: Array, feed_in: Array | None) -> Linear:
        """Add the bill and the cap, and give the import."""
        program, seconds, imported_w, unit_w = plan.program, plan.seconds, plan.electric_w, self._model.full_power_w
        if feed_in is not None:
            least_w, most_w = program.extremes(plan.electric_w)
            most_in_w, most_out_w = np.maximum(most_w, 0), np.maximum(-least_w, 0)
            if self._is_plan:  # where going both ways at once would pay, only the way that can earn more has its price
                imports = (-price * most_in_w >= feed_in * most_out_w) | (most_out_w == 0)
                price, feed_in = (
                    np.where((price >= feed_in) | imports, price, feed_in),
                    np.where((price < feed_in) & imports, price, feed_in),
                )
            exported_w = program.variable(high=most_out_w / unit_w) * unit_w
            imported_w = program.variable(high=most_in_w / unit_w) * unit_w
            program.require(plan.electric_w - imported_w + exported_w, 0.0, 0.0)
            if not self._is_plan and (price < feed_in).any():  # the two ways share each step
                shared = imported_w * (most_out_w / unit_w**2) + exported_w * (most_in_w / unit_w**2)
                program.require(shared, high=most_in_w * most_out_w / unit_w**2)
            program.charge(exported_w * (-feed_in * seconds))
        program.charge(imported_w * (price * seconds))
        if np.isfinite(outlook.cap_w).any():
            excess_w = program.variable(high=np.inf) * unit_w
            program.require(imported_w - excess_w, high=np.minimum(self._stages.least(outlook.cap_w), 1e4 * unit_w))
            program.charge(excess_w * (_CAP_PRICE * self._hour_at_full_power * seconds))
        if self.terms.peak_price_per_kw > 0:
            peak_w = program.variable(high=np.inf) * unit_w
            program.require(peak_w - imported_w, low=0.0)
            program.require(peak_w - peak_w.before(outlook.peak_w), low=0.0)
            is_last = np.arange(program.stages)[:, None] == program.stages - 1
            program.charge(peak_w * (is_last * self.terms.peak_price_per_kw / 1e3 / self._money))
        return imported_w

    def _switched(self, program: Program, switch: Switch, cost: Array, bounds: Array, relaxed: Array) -> Array:
        """Solve with the source off and on in the first stage, and take the cheaper. In later ones it is a share."""
        columns, solutions = switch.on.columns()[:, 0], []
        for state, stays in enumerate(switch.stays):
            if np.abs(relaxed[columns[:stays]] - state).max() < 1e-6:
                return relaxed
        for state, stays in enumerate(switch.stays):
            if bounds[0, columns[0]] <= state <= bounds[1, columns[0]]:
                fixed = bounds.copy()
                fixed[:, columns[:stays]] = state
                solutions.append(self._solvers.solve(program, cost, fixed))
        return min(solutions, key=lambda x: cost @ x + program.squares() @ x**2)
