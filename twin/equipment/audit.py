"""An audit of some equipment, on random weather and orders."""

from typing import Any

import numpy as np

from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.equipment.device import Flows
from twin.equipment.equipment import Equipment
from twin.iph.ops import NUMPY

LIMIT = 1e-9
_STEPS = 24
_USUAL_K = ZERO_CELSIUS + 20


def audit_equipment(equipment: Equipment, *, samples: int = 200, seed: int = 0) -> dict[str, float]:
    """The worst residual of each check, relative to the largest power. It passes if that is at most `LIMIT`."""
    rng, export = np.random.default_rng(seed), equipment.to_casadi().map(samples)
    scale_w = max(sum(equipment.heating_max_w), sum(equipment.cooling_max_w), 1.0)
    scale_w = max([scale_w, *(store.control_w()[1] for store in equipment.stores.values())])
    stored = np.tile(equipment.initial, (samples, 1))
    worst: dict[str, float] = {}
    for _ in range(_STEPS):
        zones_k, power_w, known, allowed_w = _sample(equipment, samples, scale_w, rng)
        flows, alone = (equipment.offer(NUMPY, stored, known, zones_k, power_w, allowed_w) for _ in range(2))
        after = equipment.settle(flows, flows.power_w)
        gained_w = (equipment.energy_j(after) - equipment.energy_j(stored)) / equipment.dt
        entered_w = (flows.grid_w + flows.outside_w)[:, 0] - flows.power_w.sum(1)
        arguments = [stored, zones_k, power_w, *known.values(), *map(np.hstack, allowed_w.values())]
        theirs = np.hstack([result.full().T for result in export(*(values.T for values in arguments))])
        errors_w = {
            "Devices: energy balance over a step": gained_w - entered_w,
            "Devices: entropy produced by each ≥ 0": np.minimum(_entropy_w_k(equipment, alone), 0) * _USUAL_K,
            "Devices: stepping and CasADi": theirs - np.hstack([after, flows.power_w, flows.grid_w]),
        }
        if equipment.get("heat_pump"):
            errors_w["Heat pump: no less electricity than Carnot's"] = np.minimum(_above_carnot_w(flows), 0)
        for check, error_w in errors_w.items():
            worst[check] = float(np.maximum(worst.get(check, 0.0), np.abs(error_w).max() / scale_w))
        stored = after
    return worst


def _sample(
    equipment: Equipment, count: int, scale_w: float, rng: np.random.Generator
) -> tuple[Array, Array, dict[str, Array], dict[str, Any]]:
    """The series and the stores are in the order of the CasADi export."""
    shape = (count, len(equipment.heating_max_w))

    def sometimes(width: int) -> Array:
        return rng.uniform(0, 1, (count, width)) * rng.integers(2, size=(count, 1))

    limit_w = np.where(rng.uniform(size=shape) < 0.6, equipment.heating_max_w, np.negative(equipment.cooling_max_w))
    known = {"outdoors_k": ZERO_CELSIUS + rng.uniform(-30, 45, (count, 1))}
    known |= {device.name: scale_w * sometimes(1) for device in equipment.devices if device.argument}
    allowed_w = {
        name: tuple(np.sort(rng.uniform(*store.control_w(), (2, count, 1)), axis=0))
        for name, store in equipment.stores.items()
    }
    return ZERO_CELSIUS + rng.uniform(5, 35, shape), 1.2 * limit_w * sometimes(shape[1]), known, allowed_w


def _entropy_w_k(equipment: Equipment, flows: Flows) -> Array:
    """For each device, so that one's production cannot hide another's fault."""
    produced = []
    for device in equipment.devices:
        flows.entropy_w_k = np.zeros((len(flows.power_w), 1))
        device.settle(flows)
        produced.append(flows.entropy_w_k)
    return np.hstack(produced)


def _above_carnot_w(flows: Flows) -> Array:
    """From the meters and the temperatures alone: the electricity, less the work that a reversible machine needs."""
    outdoors_k, given_w = flows.known["outdoors_k"], np.minimum(flows.power_w, 0 if flows.is_buffered else np.inf)
    work_w = NUMPY.total(given_w * (1 - outdoors_k / flows.zones_k))
    work_w = work_w + flows.tank_w * (1 - outdoors_k / (flows.tank_k or 1.0))
    return flows.electric_w["heat_pump"] + flows.electric_w.get("tank", 0.0) - work_w
