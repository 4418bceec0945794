"""Two systems joined through their ports, into one that is again in the IPH class."""

from collections.abc import Mapping
from typing import Any

from twin.core.errors import InputError, suggest
from twin.iph import formula
from twin.iph.networks import Network
from twin.iph.parts import HeatExchange, Irreversible, Port, costate_name
from twin.iph.system import System


def join(systems: Mapping[str, System], ports: tuple[str, str], *, gain: float = 1.0) -> System:
    """Connect two ports, each named by its input as `"system.input"`. Other names become `system_name`.

    Work ports are connected without loss: u₁ = −gain·y₂ and u₂ = gain·y₁, where y = gᵀ∂H/∂x. So one of them
    takes an effort (a force, a voltage) and the other a flow (a speed, a current).

    Heat ports (`HeatExchange`s, named by their outside temperature) face each other, with their conductances
    in series and multiplied by `gain`.
    """
    parts = [_prefixed(system, prefix) for prefix, system in systems.items()]
    fields: dict[str, Any] = {}
    for key in System.model_fields:
        values = [getattr(part, key) for part in parts]
        is_table = isinstance(values[0], dict)
        fields[key] = {k: v for table in values for k, v in table.items()} if is_table else sum(values, ())

    known = {f"{p}.{name}": f"{p}_{name}" for p, s in systems.items() for name in s.inputs + s.disturbances}
    for name in ports:
        if name not in known:
            raise InputError("join", f"there is no input {name!r}", suggest(name, known))
    if ports[0] == ports[1]:
        raise InputError("join", f"{ports[0]!r} cannot be joined to itself", "Name two ports.")
    closed = [known[name] for name in ports]
    first, second = (_port_of(name, fields["ports"]) for name in closed)

    if isinstance(first, HeatExchange) and isinstance(second, HeatExchange):
        conductance = f"{gain!r} / (1 / ({first.conductance}) + 1 / ({second.conductance}))"
        gamma = f"{conductance} / ({costate_name(first.state)} * {costate_name(second.state)})"
        fields["irreversible"] += (Irreversible(J=((first.state, second.state, "1"),), gamma=gamma),)
    elif isinstance(first, Port) and isinstance(second, Port):
        fields["reversible"] += tuple(
            (b, a, f"{gain!r} * ({g_a}) * ({g_b})") for a, g_a in first.g.items() for b, g_b in second.g.items()
        )
    else:
        raise InputError("join", f"{ports} are a heat port and a work port", "Join two of one kind.")

    fields["ports"] = tuple(port for port in fields["ports"] if port is not first and port is not second)
    for key in ("inputs", "disturbances"):
        fields[key] = tuple(name for name in fields[key] if name not in closed)
    fields["interpolation"] = {name: kind for name, kind in fields["interpolation"].items() if name not in closed}
    return System(**fields)


def _port_of(name: str, ports: tuple[Port | HeatExchange, ...]) -> Port | HeatExchange:
    found = [port for port in ports if name == (port.input if isinstance(port, Port) else port.temperature)]
    if len(found) != 1:
        raise InputError("join", f"{name!r} drives {len(found)} ports", "Join an input that drives exactly one.")
    return found[0]


def _prefixed(system: System, prefix: str) -> System:
    values = system.values()
    own = [*system.states, *system.inputs, *system.disturbances, *values, *(n.name for n in system.networks)]
    new = {name: f"{prefix}_{name}" for name in own}
    new |= {costate_name(state): costate_name(new[state]) for state in system.states}

    def renamed(part: Any) -> Any:
        """Every text in a system's terms is a name or a formula of names."""
        if isinstance(part, str):
            return new.get(part) or formula.rename(part, new)
        if isinstance(part, tuple):
            return tuple(map(renamed, part))
        if isinstance(part, dict):
            return {new[key]: renamed(value) for key, value in part.items()}
        if isinstance(part, Network | Irreversible | Port | HeatExchange):
            return part.model_copy(update={key: renamed(value) for key, value in part if key != "type"})
        return part

    outputs = system.outputs or {state: state for state in system.states}
    return System(
        **{key: renamed(value) for key, value in system if key not in ("outputs", "parameters", "interpolation")},
        interpolation={new[name]: kind for name, kind in system.interpolation.items()},
        outputs={f"{prefix}_{name}": renamed(text) for name, text in outputs.items()},
        parameters={new[name]: value.tolist() for name, value in values.items()},
    )
