"""The best that any controller could have done: one optimisation that knows the plant, its state and the future."""

import numpy as np

from twin.controllers.building.planner import Planner
from twin.controllers.building.program import Outlook, linear_pushes
from twin.core.arrays import Array
from twin.models.building import NetworkModel
from twin.plants.course import Course
from twin.scenarios.building.kpis import building_kpis


def linear_model(course: Course) -> NetworkModel | None:
    """The plant's model, if it is a heat network with inputs, and no open window changes it on the way."""
    model, faults = getattr(course.plant, "model", None), course.conditions.faults
    is_linear = (
        isinstance(model, NetworkModel) and model.inputs and (faults is None or not faults.opening_w_per_k.any())
    )
    return model if is_linear else None


def best_kpis(course: Course, x: Array, first_row: int, steps: int) -> dict[str, float] | None:
    """The cost and the discomfort of the plan with the least `total_cost`, or None if there is none.

    While a price is negative, the plan may heat and cool a zone at once, which no controller can. It is then a
    lower bound and not quite a plan.
    """
    if (model := linear_model(course)) is None:
        return None
    conditions, zones = course.conditions, len(model.zones)
    rows = slice(first_row, first_row + steps)
    ends = slice(first_row + 1, first_row + steps + 1)
    terms = conditions.terms
    linear, d = model.to_casadi().linearise(), course.forcing[rows].copy()
    d[:, -zones:] += conditions.occupancy_w[rows]
    available = np.ones((steps, zones)) if conditions.faults is None else conditions.faults.available[rows]
    lower, upper = conditions.lower_k[ends].copy(), conditions.upper_k[ends].copy()
    lower[-1], upper[-1] = lower[-1] - 50, upper[-1] + 50  # the last instant is not scored
    outlook = Outlook(
        x=x,
        pushes=linear_pushes(linear, model.x0, d),
        lower_k=lower,
        upper_k=upper,
        prices_per_kwh=conditions.price_per_kwh[rows, None],
        shares=available[:, model.input_zones],
        cap_w=conditions.power_cap_w[rows],
    )
    if (plan := Planner(model, linear, steps, terms).solve(outlook)) is None:
        return None
    temperatures, power_w = np.vstack([x, plan.x[:-1]])[:, :zones], model.power_from(plan.u)
    discomfort = building_kpis(course.plant, conditions, first_row, temperatures, power_w)["discomfort_kh"]
    # By input and not by zone, so that nothing that the plan consumes cancels out.
    consumed_kw = terms.consumed_w(plan.u) / 1e3
    cost = consumed_kw @ conditions.price_per_kwh[rows] * model.dt / 3600 + terms.peak_price_per_kw * consumed_kw.max()
    return {"cost": cost, "discomfort_kh": discomfort, "total_cost": cost + terms.discomfort_price * discomfort}
