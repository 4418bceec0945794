"""Starting weights that put a system's networks on the scale of its data."""

import numpy as np

from twin.core.arrays import Array
from twin.iph import LogCosh, System
from twin.iph.equations import Equations
from twin.iph.ops import NUMPY

_FACTORS = 10.0 ** np.arange(-12, 12.1, 0.25)


def scaled_to(system: System, states: Array, rates: Array, seed: int) -> System:
    """The system with all its weights drawn. Those that it already has stay."""
    given, values = set(system.parameters), system.values(seed)
    rate = np.sqrt(np.mean(rates**2, axis=0)) + 1e-300
    states = states[:: 1 + len(states) // 500]
    none = np.zeros((len(states), len(system.inputs))), np.zeros((len(states), len(system.disturbances)))

    def offer(name: str, value: Array | float) -> None:
        if name not in given:
            values[name] = np.asarray(value, dtype=float)

    def internal(changes: dict[str, Array]) -> Array:
        equations = Equations(system, NUMPY, values | changes)
        return equations.terms(states, equations.costate(states), *none).internal

    def size(units: list[str], share: float, others: dict[str, Array]) -> None:
        """Scale these units together, until what they drive is at most that share of each state's rate."""
        if units := [unit for unit in units if unit not in given]:
            without = internal(others | {unit: 0 * values[unit] for unit in units})
            trials = [internal(others | {u: factor * values[u] for u in units}) - without for factor in _FACTORS]
            reached = np.nan_to_num(np.max(np.sqrt(np.mean(np.square(trials), axis=1)) / rate, axis=1), nan=np.inf)
            factor = _FACTORS[np.argmin(np.abs(np.log(reached / share + 1e-300)))] if reached.any() else 1.0
            values.update({unit: factor * values[unit] for unit in units})

    def normalise(name: str, center: Array, scale: Array) -> None:
        offer(f"{name}.center", center)
        offer(f"{name}.scale", np.where(scale > 0, scale, 1.0))

    energies = [net for net in system.networks if isinstance(net, LogCosh)]
    gammas = [net for net in system.networks if not isinstance(net, LogCosh)]
    columns = dict(zip(system.states, states.T, strict=True))
    for net in energies:
        seen = np.array([columns[name] for name in net.of])
        normalise(net.name, seen.mean(1), 2 * seen.std(1))
        if {net.name, f"{net.name}.c"}.isdisjoint(system.fixed):
            # Temperatures start above zero: below it, friction would drive and not damp.
            steepest = values[f"{net.name}.w"] @ np.abs(values[f"{net.name}.K"])
            offer(f"{net.name}.c", steepest * np.isin(net.of, system.entropy))
    with np.errstate(all="ignore"):
        size([f"{net.name}.unit" for net in energies], 1.0, {f"{net.name}.unit": np.zeros(()) for net in gammas})
        costates = dict(zip(system.costates, Equations(system, NUMPY, values).costate(states).T, strict=True))
        for gamma in gammas:
            center = [columns[name].mean() if name in columns else 0.0 for name in gamma.of]
            scale = [columns[n].std() if n in columns else np.sqrt(np.mean(costates[n] ** 2)) for n in gamma.of]
            normalise(gamma.name, np.array(center), 4 * np.array(scale))
            size([f"{gamma.name}.unit"], 0.5, {})
    return system.with_values(values)
