"""The best that any controller could have done: one optimisation that knows the plant, its state and the future."""

import numpy as np

from twin.controllers.building.plan import Outlook, linear_pushes
from twin.controllers.building.planner import Planner
from twin.controllers.building.stages import Stages
from twin.models.building import NetworkModel
from twin.models.building.linear import scan
from twin.operation.kpis import building_kpis
from twin.plants.course import Course
from twin.plants.runs import History
from twin.plants.twin_plant import TwinPlant


def linear_model(course: Course) -> NetworkModel | None:
    """The plant's model, if it is a heat network with inputs, and no open window changes it on the way."""
    model, faults = getattr(course.plant, "model", None), course.conditions.faults
    is_linear = (
        isinstance(model, NetworkModel) and model.inputs and (faults is None or not faults.opening_w_per_k.any())
    )
    return model if is_linear else None


def best_kpis(course: Course, model: NetworkModel, first_row: int, history: History) -> dict[str, float]:
    """The KPIs of the plan with the least `total_cost`, from the start of that history. It may raise `SolveError`.

    If the plant is that model, no controller can do better. For another plant it is an estimate: the zones are
    taken to do what they did in the history, but for the model's response to any change of power.
    """
    conditions, zones, steps = course.conditions, len(model.zones), len(history.applied)
    rows, ends = slice(first_row, first_row + steps), slice(first_row + 1, first_row + steps + 1)
    linear, d = model.to_casadi().linearise(), TwinPlant(model).forcing(conditions.weather, 0)[rows]
    pushes = linear_pushes(linear, model.x0, model.with_heat(d, conditions.occupancy_w[rows]))
    x, missed_k = history.states[0], np.zeros((steps, zones))
    if model is not linear_model(course):
        x = model.settled_state(x[:zones], d.mean(0))
        replayed = pushes + model.inputs_from(history.applied) @ linear.B.T
        replayed[0] += linear.A @ (x - model.x0)
        missed_k = history.states[1:, :zones] - (scan(linear.A, replayed) + model.x0)[:, :zones]
    available = np.ones((steps, zones)) if conditions.faults is None else conditions.faults.available[rows]
    lower, upper = conditions.lower_k[ends] - missed_k, conditions.upper_k[ends] - missed_k
    lower[-1], upper[-1] = lower[-1] - 50, upper[-1] + 50  # the last instant is not scored
    outlook = Outlook(
        x=x,
        pushes=pushes,
        lower_k=lower,
        upper_k=upper,
        price_per_kwh=conditions.price_per_kwh[rows],
        shares=available[:, model.input_zones],
        cap_w=conditions.power_cap_w[rows],
        feed_in_per_kwh=conditions.feed_in(rows),
        known=course.known.at(rows),
        stored={name: values[0] for name, values in history.stored.items()},
    )
    planner = Planner(model, linear, Stages(steps, model.dt), conditions.terms, course.equipment, is_plan=False)
    plan = planner.solve(outlook)
    zones_k = np.vstack([x[:zones], (plan.temperatures_k + missed_k)[:-1]])
    kpis = building_kpis(course, conditions, first_row, zones_k, plan.power_w, {"grid": plan.grid_w})
    # Where an export earns more than an import costs, the plan is a bound only with its gain from doing both.
    margin = np.maximum(conditions.feed_in(rows) - conditions.price_per_kwh[rows], 0)
    gain = float(planner.both_ways_w @ margin) * model.dt / 3.6e6
    return kpis | {name: kpis[name] - gain for name in ("cost", "total_cost")}
