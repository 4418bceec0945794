"""A system as data, checked to be in the irreversible port-Hamiltonian class."""

import keyword
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, ValidationError, model_validator

from twin.core import limits
from twin.core.arrays import Array
from twin.core.errors import suggest
from twin.core.schema import Schema, explain
from twin.iph.formula import Formula, names, parse
from twin.iph.networks import LogCosh, Network, PositiveNetwork

Skew = tuple[tuple[str, str, Formula], ...]
"""A constant skew matrix: each entry (a, b, w) means J[a, b] = w and J[b, a] = −w."""


def costate_name(state: str) -> str:
    """What formulas call ∂H/∂state."""
    return f"dH_d{state}"


class Irreversible(Schema):
    """The term γ · {S, H}_J · J ∂H/∂x. A formula's negative values count as zero, so that γ ≥ 0."""

    J: Skew = Field(min_length=1)
    gamma: Formula | PositiveNetwork


class Port(Schema):
    """The term g · input, where `g` maps states to formulas. With no input, it is the paper's W."""

    type: Literal["port"] = "port"
    input: str | None = None
    g: dict[str, Formula] = Field(min_length=1)


class HeatExchange(Schema):
    """A port that conducts heat into an entropy state from surroundings at `temperature`, in K and W/K."""

    type: Literal["heat-exchange"] = "heat-exchange"
    state: str
    temperature: Formula
    conductance: Formula


def _as_terms(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


class System(Schema):
    """ẋ = (J + Σ γₖ {S, H}ₖ Jₖ) ∂H/∂x + ports, in SI units.

    Formulas are text over the names given here; `dH_dx` is the co-state of the state `x`.

    Attributes:
        states: Names of the states.
        entropy: The states that are entropies; S is their sum.
        energy: H, as a term or a list of terms: formulas of states and parameters, or `LogCosh` networks.
        reversible: The entries (a, b, weight) of J. Weights are formulas of parameters.
        irreversible: The terms that produce entropy.
        ports: The terms through which energy enters and leaves.
        inputs: Names of what a controller sets.
        disturbances: Names of what it does not.
        outputs: What is measured, by name, as formulas of states and co-states. The states, if left out.
        parameters: Starting values. In a fit, each keeps its sign; one that starts at zero may take either.
        fixed: Parameters, or whole networks, that are known and are not fitted.
    """

    states: tuple[str, ...] = Field(min_length=1, max_length=limits.STATES)
    entropy: tuple[str, ...] = ()
    energy: Annotated[tuple[Formula | LogCosh, ...], BeforeValidator(_as_terms)] = Field(min_length=1)
    reversible: Skew = ()
    irreversible: tuple[Irreversible, ...] = ()
    ports: tuple[Port | HeatExchange, ...] = ()
    inputs: tuple[str, ...] = ()
    disturbances: tuple[str, ...] = ()
    outputs: dict[str, Formula] = Field(default_factory=dict)
    parameters: dict[str, float | tuple[float, ...] | tuple[tuple[float, ...], ...]] = Field(default_factory=dict)
    fixed: tuple[str, ...] = ()

    def __init__(self, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as failure:
            raise explain(failure, System, fields, "system") from None

    @property
    def costates(self) -> tuple[str, ...]:
        """The names of ∂H/∂x in formulas."""
        return tuple(map(costate_name, self.states))

    @property
    def networks(self) -> tuple[Network, ...]:
        """The neural parts."""
        parts = (*self.energy, *(term.gamma for term in self.irreversible))
        return tuple(part for part in parts if isinstance(part, Network))

    def values(self, seed: int = 0) -> dict[str, Array]:
        """All parameters as arrays. Network weights that have no value yet are drawn with `seed`."""
        rng = np.random.default_rng(seed)
        drawn = {key: value for net in self.networks for key, value in net.initial_weights(rng).items()}
        return drawn | {name: np.array(value, dtype=float) for name, value in self.parameters.items()}

    def with_values(self, values: Mapping[str, ArrayLike]) -> Self:
        """The same system with some parameters changed."""
        changed = {name: np.asarray(value, dtype=float).tolist() for name, value in values.items()}
        return type(self)(**dict(self) | {"parameters": self.parameters | changed})

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names()
        self._check_structure()
        for place, text, allowed in self._formulas():
            _require(names(parse(text)), allowed, f"a name that {place} may use")
        self._check_weights()
        return self

    def _scalars(self) -> list[str]:
        return [name for name in self.parameters if "." not in name]

    def _check_names(self) -> None:
        declared = [*self.states, *self.costates, *self.inputs, *self.disturbances, *self._scalars()]
        for name, count in Counter(declared + [net.name for net in self.networks]).items():
            if not (name.isascii() and name.isidentifier()) or keyword.iskeyword(name):
                raise ValueError(f"{name!r} cannot stand in a formula. Use letters, digits and _")
            if count > 1:
                raise ValueError(f"the name {name!r} is used twice. Rename one")

    def _check_structure(self) -> None:
        _require(self.entropy, self.states, "a state")
        for a, b, _ in self.reversible:
            _require((a, b), self.states, "a state")
            if a in self.entropy or b in self.entropy:
                raise ValueError(f"the reversible entry ({a}, {b}) would change entropy. Make it irreversible")
        for term in self.irreversible:
            touched = {state for entry in term.J for state in entry[:2]}
            _require(touched, self.states, "a state")
            if touched.isdisjoint(self.entropy):
                raise ValueError(f"the irreversible term on {sorted(touched)} needs an entropy state to heat")
        for port in self.ports:
            if isinstance(port, HeatExchange):
                _require([port.state], self.entropy, "an entropy state")
            else:
                _require(port.g, self.states, "a state")
                _require([port.input] if port.input else [], self.inputs + self.disturbances, "an input")

    def _formulas(self) -> Iterator[tuple[str, str, set[str]]]:
        """Each formula, with its place and the names that it may use."""
        constants = set(self._scalars())
        inner = constants | {*self.states, *self.costates}
        outer = inner | {*self.inputs, *self.disturbances}
        of_state = constants | set(self.states)
        yield from (("the energy", term, of_state) for term in self.energy if isinstance(term, str))
        entries = [*self.reversible, *(entry for term in self.irreversible for entry in term.J)]
        yield from (("J, a constant,", weight, constants) for _, _, weight in entries)
        yield from (("gamma", t.gamma, inner) for t in self.irreversible if isinstance(t.gamma, str))
        for port in self.ports:
            texts = port.g.values() if isinstance(port, Port) else (port.temperature, port.conductance)
            yield from (("a port", text, outer) for text in texts)
        yield from (("an output", text, inner) for text in self.outputs.values())

    def _check_weights(self) -> None:
        shapes: dict[str, Any] = dict.fromkeys(self._scalars(), ())
        for net in self.networks:
            allowed = self.states if isinstance(net, LogCosh) else self.states + self.costates
            _require(net.of, allowed, f"something that the network {net.name!r} may depend on")
            shapes |= {key: value.shape for key, value in net.initial_weights(np.random.default_rng(0)).items()}
        _require(self.parameters, shapes, "a weight of a network")
        _require(self.fixed, [*shapes, *(net.name for net in self.networks)], "a parameter")
        positive = {f"{net.name}.{key}" for net in self.networks for key in net.POSITIVE}
        for name, value in self.parameters.items():
            if np.shape(value) != shapes[name]:
                raise ValueError(f"the parameter {name!r} has the shape {np.shape(value)}, not {shapes[name]}")
            if name in positive and np.min(value) <= 0:
                raise ValueError(f"the parameter {name!r} holds {np.min(value)}, but must be above zero")


def _require(used: Collection[str], known: Collection[str], what: str) -> None:
    if unknown := sorted(name for name in used if name not in known):
        raise ValueError(f"{unknown[0]!r} is not {what}. {suggest(unknown[0], sorted(known))}")
