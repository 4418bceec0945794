"""What one controller leaves in store at the end of a run and another does not, which is on neither's bill."""

import numpy as np

from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.models.building.linear import scan
from twin.plants.course import Course
from twin.plants.runs import History

_REACH_DAYS = 3  # a twin knows little of the mass that is slower than this
_TELLING_SHARE = 0.2


def cost_to_refill(course: Course, model: BuildingModel, rows: slice, own: History, other: History) -> float:
    """About what it would cost to end with as much heat, cold and charge as the other. It is negative for more.

    The price of a kWh is the mean that the two runs had.
    """
    both, kwh = (own, other), course.dt / 3.6e6
    lacking_kwh = {}
    for name, store in course.equipment.stores.items():
        ours, theirs = (store.energy_j(history.stored)[-1, 0] for history in both)
        lacking_kwh[name] = (theirs - ours) / 3.6e6
    charge_kwh = lacking_kwh.pop("battery", 0.0)
    heat_kwh = sum(lacking_kwh.values()) + _to_catch_up_w(model, own.applied, other.applied) * kwh

    hot_water_w, sources = np.sum(course.known.at(rows).get("tank", 0.0)), ("source", "heat_pump", "tank")
    made = np.array([np.abs(history.applied).sum() + hot_water_w for history in both])
    used = np.array([sum(np.sum(history.electric_w.get(name, 0.0)) for name in sources) for history in both])
    imported_w = sum(np.maximum(np.sum([*history.electric_w.values()], axis=0), 0.0) for history in both)
    price = np.average(course.conditions.price_per_kwh[rows], weights=imported_w + 1e-9)
    return float(price * (charge_kwh + heat_kwh * _consumed_per_heat(used, made)))


def _consumed_per_heat(used: Array, made: Array) -> float:
    """For further heat. Where the two runs differ enough to tell, that leaves out what fans and pumps take anyway."""
    mean = float(used.sum() / made.sum()) if made.any() else 1.0
    if np.ptp(made) <= _TELLING_SHARE * made.max():
        return mean
    return float(np.clip((used[1] - used[0]) / (made[1] - made[0]), mean / 3, mean))


def _to_catch_up_w(model: BuildingModel, own_w: Array, other_w: Array) -> float:
    """The further power, summed over zones and later steps, that keeps the zones as warm or cool as the other's.

    It comes from the twin's response to the difference in power, so the plant need not show its state. Each zone
    is taken to go on heating or cooling as in the last day. One that did neither has no use for what is left.
    """
    day = max(1, round(86400 / model.dt))
    modes = np.sign((own_w + other_w)[-day:].sum(0))
    if not modes.any():
        return 0.0
    linear = model.to_casadi().linearise()
    lacking = scan(linear.A, (model.inputs_from(other_w) - model.inputs_from(own_w)) @ linear.B.T)[-1]
    # From a state to the zones' temperatures, summed over the next days.
    one = np.eye(len(linear.A))
    within_reach = one - np.linalg.matrix_power(linear.A, _REACH_DAYS * day)
    summed = (linear.C @ within_reach @ np.linalg.pinv(one - linear.A))[modes != 0]
    per_watt = summed @ linear.B @ model.inputs_from(np.diag(modes)).T
    return float(np.linalg.lstsq(per_watt, summed @ lacking, rcond=None)[0].sum())
