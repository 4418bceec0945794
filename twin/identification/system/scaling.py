"""Starting weights that put a system's networks on the scale of its data."""

import numpy as np

from twin.core.arrays import Array
from twin.identification.system.guessing import first_guess, rates_of, with_hidden_states
from twin.iph import LogCosh, PositiveNetwork, System
from twin.iph.equations import Equations
from twin.iph.ops import NUMPY
from twin.readers.trajectories import Experiment

_FACTORS = 10.0 ** np.arange(-12, 12.1, 0.25)


def prepared(experiment: Experiment, seed: int) -> tuple[System, Array]:
    """The system with all its weights drawn, of which those that it already has stay, and a guess at every state."""
    system, states = experiment.system, first_guess(experiment)
    scaled = _scaled(system, experiment, states, seed)
    if len(system.networks) > len(system.corrections) and not np.ptp(states, axis=0).all():
        # A network's scale depends on the hidden states, which are first found as if it did not brake them.
        units = {f"{net.name}.unit" for net in system.networks if isinstance(net, PositiveNetwork)}
        free = scaled.with_values(dict.fromkeys(units - system.parameters.keys(), 1e-30))
        states = with_hidden_states(free, experiment, states)
        scaled = _scaled(system, experiment, states, seed)
    return scaled, states


def with_corrections_scaled(system: System, experiment: Experiment, states: Array) -> System:
    """With each correction centred on the values that its arguments take in these states."""
    named = Equations(system, NUMPY).named(states, *np.split(experiment.stacked()[1], [len(system.inputs)], axis=1))
    values: dict[str, Array] = {}
    for net in system.corrections:
        seen = np.hstack([named[name] for name in net.of])
        if f"{net.name}.v" not in experiment.system.parameters or not np.any(system.parameters[f"{net.name}.v"]):
            is_varied = seen.std(axis=0) > 1e-9 * np.abs(seen).max(axis=0)
            values |= {f"{net.name}.center": seen.mean(0), f"{net.name}.scale": np.where(is_varied, seen.std(0), 1.0)}
    return system.with_values(values)


def _scaled(system: System, experiment: Experiment, states: Array, seed: int) -> System:
    given, values = set(system.parameters), system.values(seed)
    rate = np.sqrt(np.mean(rates_of(states, experiment) ** 2, axis=0))
    rate[np.ptp(states, axis=0) == 0] = np.inf  # of a state that is not known to move, nothing is asked
    states, drive = (rows[:: 1 + len(states) // 500] for rows in (states, experiment.stacked()[1]))
    u, d = np.split(drive, [len(system.inputs)], axis=1)

    def offer(name: str, value: Array | float) -> None:
        if name not in given:
            values[name] = np.asarray(value, dtype=float)

    def internal(changes: dict[str, Array]) -> Array:
        equations = Equations(system, NUMPY, values | changes)
        return equations.flow_parts(states, equations.costate(states), u, d).internal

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
    gammas = [net for net in system.networks if isinstance(net, PositiveNetwork)]
    columns = dict(zip(system.states + system.drives, np.hstack([states, drive]).T, strict=True))
    for net in energies:
        seen = np.array([columns[name] for name in net.of])
        normalise(net.name, seen.mean(1), 2 * seen.std(1))
        if {net.name, f"{net.name}.c"}.isdisjoint(system.fixed):
            # Temperatures start above zero: below it, friction would drive and not damp.
            steepest = values[f"{net.name}.w"] @ np.abs(values[f"{net.name}.K"])
            offer(f"{net.name}.c", steepest * np.isin(net.of, system.entropy))
    with np.errstate(all="ignore"):
        size([f"{net.name}.unit" for net in energies], 1.0, {f"{net.name}.unit": np.zeros(()) for net in gammas})
        if not gammas:
            return system.with_values(values)
        costates = dict(zip(system.costates, Equations(system, NUMPY, values).costate(states).T, strict=True))
        for gamma in gammas:
            center = [columns[name].mean() if name in columns else 0.0 for name in gamma.of]
            scale = [columns[n].std() if n in columns else np.sqrt(np.mean(costates[n] ** 2)) for n in gamma.of]
            normalise(gamma.name, np.array(center), 4 * np.array(scale))
            size([f"{gamma.name}.unit"], 0.5, {})
    return system.with_values(values)
