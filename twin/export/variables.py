"""The variables of an exported FMU, with their units and limits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.files.names import identifiers
from twin.models.building import BuildingModel
from twin.models.building.content import SUN
from twin.models.dynamics import Dynamics

# No air or water of a building is outside these, and no temperature in °C or °F is inside.
_LOWEST_K, _HIGHEST_K = ZERO_CELSIUS - 100, ZERO_CELSIUS + 250


@dataclass(frozen=True)
class Variable:
    """`label` is the model's own name for it, and `name` the identifier. A `unit` is known for buildings only."""

    label: str
    causality: str
    start: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    unit: str | None = None
    name: str = ""


def fmu_variables(dynamics: Dynamics) -> list[Variable]:
    """In the order of their value references: x, u, d, the start values of x, and the outputs that are no states."""
    limits = zip(dynamics.inputs, dynamics.u_min, dynamics.u_max, strict=True)
    states = [Variable(name, "output", x) for name, x in zip(dynamics.states, dynamics.x0, strict=True)]
    inputs = [Variable(name, "input", np.clip(0.0, low, high), low, high) for name, low, high in limits]
    disturbances = [Variable(name, "input", d) for name, d in zip(dynamics.disturbances, dynamics.d0, strict=True)]
    starts = [Variable(f"{state.label}_start", "parameter", state.start) for state in states]
    if building := _building(dynamics):
        surroundings = building.content().surroundings
        states, inputs = ([replace(v, unit=unit) for v in group] for group, unit in ((states, "K"), (inputs, "W")))
        starts = list(map(_temperature, starts))
        disturbances = [
            _temperature(v) if v.label in surroundings else _sun(v) if v.label in SUN else replace(v, unit="W")
            for v in disturbances
        ]
    further = [Variable(dynamics.outputs[place], "output") for place in further_outputs(dynamics)]
    variables = [*states, *inputs, *disturbances, *starts, *further]
    names = identifiers(variable.label for variable in variables)
    return [replace(variable, name=name) for variable, name in zip(variables, names, strict=True)]


def further_outputs(dynamics: Dynamics) -> list[int]:
    """The places of the outputs that are no states. One may have a state's name, and yet another formula."""
    formulas = dynamics._model.system.outputs
    return [
        i for i, name in enumerate(dynamics.outputs) if name not in dynamics.states or formulas.get(name, name) != name
    ]


def following(dynamics: Dynamics) -> Array:
    """How far each hidden node of a building comes to rest from `x0`, for each K that a zone is from it.

    It has a row for each hidden node and a column for each zone. Other models have no rows.
    """
    if (building := _building(dynamics)) is None:
        return np.zeros((0, len(dynamics.states)))
    zones = len(building.zones)
    moved = building.settled_state(building.x0[:zones] + np.eye(zones), building.d0)
    return (moved - building.settled_state(building.x0[:zones], building.d0)).T[zones:]


def _building(dynamics: Dynamics) -> BuildingModel | None:
    return dynamics._model if isinstance(dynamics._model, BuildingModel) else None


def _temperature(variable: Variable) -> Variable:
    return replace(variable, unit="K", low=min(_LOWEST_K, variable.start), high=max(_HIGHEST_K, variable.start))


def _sun(variable: Variable) -> Variable:
    return replace(variable, unit="W/m2", low=0.0)
