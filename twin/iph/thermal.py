"""Heat capacities and conductances, turned into the entropy states and terms of a system."""

import math
from typing import Any, Literal

from pydantic import ConfigDict, Field

from twin.core.errors import InputError, suggest
from twin.core.schema import Schema, validate
from twin.iph.formula import Formula, parse, rename
from twin.iph.networks import Correction, Network
from twin.iph.parts import Energy, HeatExchange, Irreversible, Outputs, Port, costate_name

_REFERENCE_K = 293.15  # where a body's entropy is zero
_ZERO_K = {"K": 0.0, "C": 273.15}


class Thermal(Schema):
    """Bodies, each named by its temperature. The body `T` gets the entropy state `S_T`.

    Attributes:
        capacities: In J/K, by body.
        conductances: Entries (a, b, W/K). One of a and b may be a formula for a temperature outside the system.
        heating: The power that enters each body, in W.
        unit: Of the temperatures in formulas, outputs and `initial`.
    """

    capacities: dict[str, Formula] = Field(min_length=1)
    conductances: tuple[tuple[Formula, Formula, Formula], ...] = ()
    heating: dict[str, Formula] = Field(default_factory=dict)
    unit: Literal["K", "C"] = "K"


class _Fields(Schema):
    """The fields of a system that bodies add to, or can be named in."""

    model_config = ConfigDict(extra="ignore")
    thermal: Thermal
    states: tuple[str, ...] = ()
    entropy: tuple[str, ...] = ()
    energy: Energy = ()
    irreversible: tuple[Irreversible, ...] = ()
    ports: tuple[Port | HeatExchange, ...] = ()
    outputs: Outputs = Field(default_factory=dict)
    initial: dict[str, float | Formula] = Field(default_factory=dict)
    corrections: tuple[Correction, ...] = ()
    inputs: tuple[str, ...] = ()
    disturbances: tuple[str, ...] = ()
    parameters: dict[str, Any] = Field(default_factory=dict)


def in_entropy_form(fields: dict[str, Any]) -> dict[str, Any]:
    """A system's fields without `thermal`. A body has the energy C·T, where T = T₀ exp(S / C)."""
    given = validate(_Fields, fields, "system")
    capacities, zero = given.thermal.capacities, _ZERO_K[given.thermal.unit]
    for name in sorted(capacities.keys() & {*given.states, *given.inputs, *given.disturbances, *given.parameters}):
        raise InputError("system, thermal.capacities", f"the name {name!r} is used twice", "Rename one.")
    _check_values(given)
    states = {body: f"S_{body}" for body in capacities}
    kelvin = {body: costate_name(state) for body, state in states.items()}
    shown = {body: f"({name} - {zero})" if zero else name for body, name in kelvin.items()}

    def rewritten(part: Any) -> Any:
        match part:
            case Network():
                return part.model_copy(update={"of": tuple(kelvin.get(name, name) for name in part.of)})
            case Irreversible():
                return part.model_copy(update={"gamma": rewritten(part.gamma)})
            case Port():
                return part.model_copy(update={"g": {state: rewritten(g) for state, g in part.g.items()}})
            case HeatExchange():
                formulas = {"temperature": part.temperature, "conductance": part.conductance}
                return part.model_copy(update={key: rewritten(text) for key, text in formulas.items()})
        return rename(part, shown)

    irreversible, ports = _heat_flows(given.thermal, states, zero)
    initial = {name: guess for name, guess in given.initial.items() if name not in states}
    for body in [body for body in states if body in given.initial]:
        initial[states[body]] = f"({capacities[body]}) * log(({given.initial[body]} + {zero}) / {_REFERENCE_K})"
    energies = [f"({C}) * {_REFERENCE_K} * exp({states[body]} / ({C}))" for body, C in capacities.items()]
    outputs = given.outputs or {name: name for name in (*given.states, *capacities)}
    return {key: value for key, value in fields.items() if key != "thermal"} | {
        "states": (*given.states, *states.values()),
        "entropy": (*given.entropy, *states.values()),
        "energy": (*given.energy, *energies),
        "irreversible": tuple(map(rewritten, (*given.irreversible, *irreversible))),
        "ports": tuple(map(rewritten, (*given.ports, *ports))),
        "outputs": {name: rewritten(text) for name, text in outputs.items()},
        "corrections": tuple(map(rewritten, given.corrections)),
        "initial": initial,
    }


def _check_values(given: _Fields) -> None:
    """Slips that the entropy form would hide, or name in its own terms."""
    thermal, where = given.thermal, "system, thermal"
    known = [*thermal.capacities, *given.states, *given.inputs, *given.disturbances, *given.parameters]
    known += [net.name for net in given.corrections]

    def number(text: str) -> float:
        """NaN for a formula that is more than a number or a parameter."""
        value = given.parameters.get(text, parse(text))
        return value if isinstance(value, int | float) else math.nan

    for body, capacity in thermal.capacities.items():
        if number(capacity) <= 0:
            raise InputError(f"{where}.capacities", f"that of {body} is {number(capacity):g}", "It must be above zero.")
    for a, b, conductance in thermal.conductances:
        if a not in thermal.capacities and b not in thermal.capacities:
            problem = f"neither {a!r} nor {b!r} is a body"
            raise InputError(f"{where}.conductances", problem, suggest(a, thermal.capacities))
        for end in (a, b):
            if end.isidentifier() and end not in known and not end.startswith(costate_name("")):
                raise InputError(f"{where}.conductances", f"nothing is called {end!r}", suggest(end, known))
        if a == b or number(conductance) < 0:
            problem = f"({a}, {b}, {conductance}) would carry no heat"
            raise InputError(f"{where}.conductances", problem, "Give two different ends, and a value above zero.")


def _heat_flows(
    thermal: Thermal, states: dict[str, str], zero: float
) -> tuple[list[Irreversible], list[Port | HeatExchange]]:
    irreversible: list[Irreversible] = []
    ports: list[Port | HeatExchange] = []
    for a, b, conductance in thermal.conductances:
        body, other = (a, b) if a in states else (b, a)
        if other in states:
            gamma = f"({conductance}) / ({costate_name(states[a])} * {costate_name(states[b])})"
            irreversible.append(Irreversible(J=((states[a], states[b], "1"),), gamma=gamma))
        else:
            outside = f"{other} + {zero}" if zero else other
            ports.append(HeatExchange(state=states[body], temperature=outside, conductance=conductance))
    for body, power in thermal.heating.items():
        if body not in states:
            raise InputError("system, thermal.heating", f"{body!r} is not a body", suggest(body, states))
        ports.append(Port(g={states[body]: f"({power}) / {costate_name(states[body])}"}))
    return irreversible, ports
