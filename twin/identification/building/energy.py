"""Two checks of a network against the meter, which stay fair where a thermostat keeps the temperature flat."""

from itertools import pairwise

import numpy as np

from twin.core.record import Record
from twin.core.units import ZERO_CELSIUS
from twin.identification.building.parameters import zone_conductances
from twin.models.building import NetworkModel

_LEAST_DIFFERENCE_K = 5.0
_LEAST_SHARE_ON = 0.01  # of full power; an error as a share of next to nothing says nothing


def balance_w_k(model: NetworkModel, record: Record) -> float | None:
    """The mean metered heat over the mean difference to the surroundings, if the record is one of heating.

    It leaves out the sun and the occupants, so the true heat loss is larger. The network only says how much each
    zone and surrounding counts.
    """
    links = {ends: value for ends, value in zone_conductances(model).items() if ends[1] in record.weather}
    celsius = dict(zip(model.zones, record.temperatures.T - ZERO_CELSIUS, strict=True))
    flows = np.sum(
        [g * (celsius[zone] - record.weather[other].to_numpy()) for (zone, other), g in links.items()], axis=0
    )
    power = (record.heating + record.cooling).sum(axis=1)
    if not links or not (known := np.isfinite(flows + power)).any():
        return None
    difference, heat = flows[known].mean() / sum(links.values()), power[known].mean()
    return float(heat / difference) if difference > _LEAST_DIFFERENCE_K and heat > 0 else None


def daily_energy_error(model: NetworkModel, record: Record, first_row: int = 0) -> float | None:
    """By what share of the metered energy the twin is off, if it must follow each day's measured temperatures.

    Each day starts from the estimator's state. The twin gets the metered power, and whatever further heat into each
    zone's air makes it meet the next reading. The error is the mean size of a day's further heat.
    """
    (u, d), zones, A = model.drive(record), len(model.zones), model.tracking.A
    days = pairwise(range(first_row, len(record), max(1, round(86400 / record.dt))))
    is_known = np.isfinite(u.sum(axis=1) + d.sum(axis=1))
    rows = np.array([range(begin, end) for begin, end in days if is_known[begin:end].all()], dtype=np.intp)
    if not len(rows):
        return None
    x, to_air = model.estimate(record)[rows[:, 0]], model.E[:, model.gain_places]
    watts_per_k, further = np.linalg.inv(to_air[:zones]), np.zeros(len(rows))
    for row in rows.T:
        x = x @ A.T + model.push(u[row], d[row])
        heat = np.nan_to_num(record.temperatures[row + 1] - x[:, :zones]) @ watts_per_k.T
        x[:, : len(to_air)] += heat @ to_air.T
        further += heat.sum(axis=1)
    is_followed = np.isfinite(x).all(axis=1)
    metered = np.abs(u[rows[is_followed]]).sum()
    least = _LEAST_SHARE_ON * model.full_power_w * rows[is_followed].size
    return float(np.abs(further[is_followed]).sum() / metered) if metered > least else None
