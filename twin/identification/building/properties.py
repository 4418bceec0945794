"""The few figures that say what kind of building a network is, and their intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array
from twin.models.building import NetworkModel
from twin.models.building.linear import Modes, mean_decay

RESPONSE_HOURS = (2, 6, 24, 72)
DAY_RESPONSE = "response_24h_k_kw"
NAMES = {
    "heat_loss_w_k": "Heat loss, W/K",
    "capacity_kwh_k": "Heat capacity within reach in three days, kWh/K",
} | {f"response_{hours}h_k_kw": f"Response to 1 kW after {hours} h, K" for hours in RESPONSE_HOURS}

_CHARGING_S = 72 * 3600.0
_DEVIATIONS_FOR_90 = 1.645
_STEP = 1e-3


class Interval(NamedTuple):
    """A fitted value, and the range that should hold the true one nine times in ten."""

    value: float
    low: float
    high: float


def step_response(model: NetworkModel, heat_w: Array, hours: ArrayLike) -> Array:
    """How far each zone has moved, `(hours, zones)` in K, since that heat into each node was switched on."""
    root, seconds = model.capacities**-0.5, 3600.0 * np.array(hours)[:, None]
    rates, shapes = Modes.of(model.conductances * np.outer(root, root))
    modes = seconds * mean_decay(rates * seconds) * (heat_w * root @ shapes)
    return np.asarray((modes @ shapes.T * root)[:, : len(model.zones)])


def heat_loss_w_k(model: NetworkModel) -> float:
    """The heat that holds all zones 1 K warmer than all surroundings, with the usual wind and open windows."""
    content, zones, K = model.content(), len(model.zones), model.conductances
    conducted = K[:zones, :zones].sum() + K[:zones, zones:].sum(0) @ _hidden_rise(model)
    draughts = [t.weight * np.mean(content.signals[t.signal]) for t in content.signal_heat if t.acts_as == "draught"]
    return float(conducted + sum(draughts))


def capacity_j_k(model: NetworkModel) -> float:
    """The heat that is stored three days after all zones were made 1 K warmer. No log tells of slower mass."""
    zones = len(model.zones)
    root = model.capacities[zones:] ** 0.5
    rates, shapes = Modes.of(model.conductances[zones:, zones:] / np.outer(root, root))
    charged = -np.expm1(-np.maximum(rates, 0) * _CHARGING_S) * (root * _hidden_rise(model) @ shapes)
    return float(model.capacities[:zones].sum() + root @ shapes @ charged)


def properties(model: NetworkModel) -> dict[str, float]:
    """The heat loss, the capacity, and the zones' mean response to a kilowatt, shared as their full power is."""
    values = [heat_loss_w_k(model), capacity_j_k(model) / 3.6e6]
    if model.inputs:
        u = model.inputs_from(model.heating_max_w if model.heating_max_w.any() else -model.cooling_max_w)
        values += step_response(model, model.input_gains @ (1e3 * u / u.sum()), RESPONSE_HOURS).mean(axis=1).tolist()
    return dict(zip(NAMES, values, strict=False))


def deviations(model: NetworkModel) -> Array:
    """How the logarithm of each property moves along each direction of the uncertainty: `(directions, properties)`."""
    here, ways = np.array(list(properties(model).values())), np.eye(len(model.content().uncertainty))
    there = [list(properties(model.departed(_STEP * way)).values()) for way in ways]
    return np.asarray(np.log((np.reshape(there, (-1, len(here))) + 1e-300) / (here + 1e-300)) / _STEP)


def intervals(model: NetworkModel) -> dict[str, Interval]:
    """The properties with their 90 % intervals."""
    factors = np.exp(_DEVIATIONS_FOR_90 * np.linalg.norm(deviations(model), axis=0)).tolist()
    found = zip(properties(model).items(), factors, strict=True)
    return {name: Interval(value, value / factor, value * factor) for (name, value), factor in found}


def _hidden_rise(model: NetworkModel) -> Array:
    """Where the hidden nodes settle when all zones are 1 K warmer."""
    settled = model.settled_state(np.outer([1, 0], np.ones(len(model.zones))), model.d0)
    return np.asarray((settled[0] - settled[1])[len(model.zones) :])
