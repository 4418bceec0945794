"""The limits that an MPC keeps to: the model's range, narrowed by the user's `bounds`."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from twin.core.errors import InputError, suggest
from twin.iph.casadi_ops import CASADI
from twin.iph.ops import NUMPY
from twin.iph.parts import costate_name
from twin.models.base import spans
from twin.models.sensors import Sensors
from twin.models.system_model import corners


class Bounds:
    """An entropy can seldom be lowered again, so it is only bound on request. So is a state that never moved.

    Attributes:
        low, high: Of the states, and then the inputs.
        derived: (x, u, d) → the outputs and co-states that have bounds, each over its range.
        derived_low, derived_high: Their bounds, on that scale.
    """

    def __init__(self, sensors: Sensors, given: Mapping[str, tuple[float, float]]) -> None:
        model, symbols = sensors.model, sensors.model.symbols()
        is_free = np.isin(model.states, model.system.entropy) | (model.x_min == model.x_max)
        self.low = np.r_[np.where(is_free, -np.inf, model.x_min), model.u_min]
        self.high = np.r_[np.where(is_free, np.inf, model.x_max), model.u_max]
        own, others = model.states + model.inputs, model.outputs + model.system.costates
        with np.errstate(all="ignore"):
            costates = model.equations(NUMPY).costate(corners(model))
        least = np.r_[model.output_range[0], np.fmin.reduce(costates)]
        most = np.r_[model.output_range[1], np.fmax.reduce(costates)]

        places = []
        for name, ends in given.items():
            # An output may have a state's name and another unit. The name then means what is read.
            if name in others and (name not in own or (name in model.states and sensors.read == "outputs")):
                places.append(i := others.index(name))
                _overlap(name, ends, least[i], most[i])
            elif name in own:
                i = own.index(name)
                self.low[i], self.high[i] = _overlap(name, ends, self.low[i], self.high[i])
            else:
                body = f"S_{name}" in model.states and f"Its temperature is {costate_name(f'S_{name}')}, in K."
                problem = f"{name!r} is no state, co-state, input or output"
                raise InputError("bounds", problem, body or suggest(name, own + others))
        scales = spans(least, most)[places]
        values = ca.horzcat(model.observation(CASADI, *symbols), model.equations(CASADI).costate(symbols[0]))
        self.derived = ca.Function("derived", symbols, [ca.vertcat(*(values[i] for i in places)) / scales])
        self.derived_low, self.derived_high = np.reshape([given[others[i]] for i in places], (-1, 2)).T / scales


def _overlap(name: str, ends: tuple[float, float], low: float, high: float) -> tuple[float, float]:
    if max(low, ends[0]) > min(high, ends[1]):
        problem = f"[{ends[0]:g}, {ends[1]:g}] leaves nothing of the model's range for {name}, [{low:g}, {high:g}]"
        raise InputError("bounds", problem, "Widen it, or check its unit.")
    return max(low, ends[0]), min(high, ends[1])
