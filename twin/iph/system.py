"""A system as data, checked to be in the irreversible port-Hamiltonian class."""

import keyword
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationError, model_validator

from twin.core import limits
from twin.core.arrays import Array
from twin.core.errors import suggest
from twin.core.schema import Schema, explain
from twin.iph.formula import CONSTANTS, Formula, names, parse
from twin.iph.interpolation import Interpolation
from twin.iph.networks import Correction, LogCosh, Network
from twin.iph.parts import Bounds, Energy, HeatExchange, Irreversible, Outputs, Port, Skew, costate_name
from twin.iph.thermal import in_entropy_form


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
        outputs: What is measured, by name, as formulas of states, co-states and inputs. The states, if left out.
        parameters: Starting values. In a fit, each keeps its sign; one that starts at zero may take either.
        fixed: Parameters, or whole networks, that are known and are not fitted.
        initial: Guesses at the first value of states that the outputs leave open.
        bounds: (low, high) for a parameter or a state. What would carry a state beyond them spills, as through a port.
        corrections: Learned functions, which formulas use by their names.
        interpolation: How an input moves between two rows of a table. By default it is held.
        thermal: Bodies with heat capacities, as `Thermal` describes. They become states and terms of the above.
    """

    states: tuple[str, ...] = Field(min_length=1, max_length=limits.STATES)
    entropy: tuple[str, ...] = ()
    energy: Energy = Field(min_length=1)
    reversible: Skew = ()
    irreversible: tuple[Irreversible, ...] = ()
    ports: tuple[Port | HeatExchange, ...] = ()
    inputs: tuple[str, ...] = ()
    disturbances: tuple[str, ...] = ()
    outputs: Outputs = Field(default_factory=dict)
    parameters: dict[str, float | tuple[float, ...] | tuple[tuple[float, ...], ...]] = Field(default_factory=dict)
    fixed: tuple[str, ...] = ()
    initial: dict[str, float | Formula] = Field(default_factory=dict)
    bounds: dict[str, Bounds] = Field(default_factory=dict)
    corrections: tuple[Correction, ...] = ()
    interpolation: dict[str, Interpolation] = Field(default_factory=dict)

    def __init__(self, **fields: Any) -> None:
        if "thermal" in fields:
            fields = in_entropy_form(fields)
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
        parts = (*self.energy, *(term.gamma for term in self.irreversible), *self.corrections)
        return tuple(part for part in parts if isinstance(part, Network))

    @property
    def drives(self) -> tuple[str, ...]:
        """The inputs, then the disturbances."""
        return self.inputs + self.disturbances

    def limits(self, names: Collection[str]) -> tuple[Array, Array]:
        """The lower and the upper bounds of these states or parameters, infinite where there are none."""
        ends = np.array([self.bounds.get(name, (None, None)) for name in names], dtype=float).reshape(-1, 2)
        low, high = np.where(np.isnan(ends), [-np.inf, np.inf], ends).T
        return low, high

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
            allowed = allowed | {net.name for net in self.corrections if allowed.issuperset(net.of)}
            _require(names(parse(text)), allowed, f"a name that {place} may use")
        self._check_weights()
        self._check_guesses()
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
        constants = {*self._scalars(), *CONSTANTS.keys() - {*self.states, *self.drives}}
        outer = constants | {*self.states, *self.costates, *self.drives}
        of_state = constants | set(self.states)
        yield from (("the energy", term, of_state) for term in self.energy if isinstance(term, str))
        entries = [*self.reversible, *(entry for term in self.irreversible for entry in term.J)]
        yield from (("J, a constant,", weight, constants) for _, _, weight in entries)
        yield from (("gamma", t.gamma, outer) for t in self.irreversible if isinstance(t.gamma, str))
        for port in self.ports:
            texts = port.g.values() if isinstance(port, Port) else (port.temperature, port.conductance)
            yield from (("a port", text, outer) for text in texts)
        yield from (("an output", text, outer) for text in self.outputs.values())
        yield from (("a first value", text, constants) for text in self.initial.values() if isinstance(text, str))

    def _check_weights(self) -> None:
        shapes: dict[str, Any] = dict.fromkeys(self._scalars(), ())
        for net in self.networks:
            allowed = self.states if isinstance(net, LogCosh) else self.states + self.costates + self.drives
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

    def _check_guesses(self) -> None:
        _require(self.initial, self.states, "a state")
        _require(self.bounds, [*self.states, *self._scalars()], "a state or a parameter")
        _require(self.interpolation, self.drives, "an input")
        for name, low, high in zip(self.bounds, *self.limits(self.bounds), strict=True):
            value = self.parameters.get(name, self.initial.get(name))
            if isinstance(value, float) and not low <= value <= high:
                raise ValueError(f"{name!r} starts at {value:g}, outside its bounds, {low:g} to {high:g}")


def _require(used: Collection[str], known: Collection[str], what: str) -> None:
    if unknown := sorted(name for name in used if name not in known):
        raise ValueError(f"{unknown[0]!r} is not {what}. {suggest(unknown[0], sorted(known))}")
