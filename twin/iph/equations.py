"""The equations of an IPH system (section 2 of the paper), for any backend."""

from collections.abc import Mapping
from typing import NamedTuple

from twin.core.arrays import Tensor
from twin.iph import formula
from twin.iph.networks import Network
from twin.iph.ops import Ops
from twin.iph.system import HeatExchange, Skew, System, costate_name

_Entries = list[tuple[int, int, Tensor]]


class Terms(NamedTuple):
    """The parts of ẋ, and the entropy that they produce, in W/K."""

    internal: Tensor
    ports: Tensor
    entropy_production: Tensor


class Equations:
    """A system's equations in one backend. `values` replaces parameters, for instance by those being fitted.

    `x`, `u` and `d` are rows of states, inputs and disturbances; `e` is the co-state ∂H/∂x.
    """

    def __init__(self, system: System, ops: Ops, values: Mapping[str, Tensor] | None = None) -> None:
        self.system, self.ops = system, ops
        self.values = {name: ops.constant(value) for name, value in system.values().items()} | dict(values or {})
        self._index = {state: i for i, state in enumerate(system.states)}
        self._entropies = sorted({self._index[state] for state in system.entropy})
        self.J = self._entries(system.reversible)
        self.irreversible_J = [self._entries(term.J) for term in system.irreversible]
        self._slopes = [
            (self._index[name], formula.derivative(formula.parse(term), name))
            for term in system.energy
            if isinstance(term, str)
            for name in sorted(formula.names(formula.parse(term)) & self._index.keys())
        ]

    def energy(self, x: Tensor) -> Tensor:
        """H(x), in J."""
        scope = self._scope(x)
        return self.ops.join([sum(self._value(term, scope) for term in self.system.energy)], x)

    def entropy(self, x: Tensor) -> Tensor:
        """S(x), in J/K. Given ẋ, or a part of it, this is the rate of S, since S is linear."""
        entries = self.ops.split(x)
        return self.ops.join([_sum([entries[i] for i in self._entropies])], x)

    def costate(self, x: Tensor) -> Tensor:
        """∂H/∂x."""
        scope, parts = self._scope(x), self._no_parts()
        for i, slope in self._slopes:
            parts[i].append(formula.evaluate(slope, self.ops, scope))
        for term in self.system.energy:
            if isinstance(term, Network):
                for name, slope in zip(term.of, self.ops.split(term.gradient(self.ops, scope)), strict=True):
                    parts[self._index[name]].append(slope)
        return self._vector(parts, x)

    def outputs(self, x: Tensor) -> Tensor:
        """What is measured."""
        if not self.system.outputs:
            return x
        scope = self._scope(x, self.costate(x))
        return self.ops.join([self._value(text, scope) for text in self.system.outputs.values()], x)

    def rhs(self, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """ẋ."""
        return self.flow(x, self.costate(x), u, d)

    def flow(self, x: Tensor, e: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """ẋ for a given co-state. Both laws hold for any `e`, which a discrete gradient relies on."""
        scope, parts = self._scope(x, e, u, d), self._no_parts()
        self._add_internal(scope, parts)
        self._add_ports(scope, parts)
        return self._vector(parts, x)

    def terms(self, x: Tensor, e: Tensor, u: Tensor, d: Tensor) -> Terms:
        """`flow`, taken apart for the balances."""
        scope, internal, ports = self._scope(x, e, u, d), self._no_parts(), self._no_parts()
        production = [R * bracket for R, bracket in self._add_internal(scope, internal)]
        for heat, outside, inside in self._add_ports(scope, ports):
            production.append(heat * (outside - inside) / (outside * inside))
        return Terms(self._vector(internal, x), self._vector(ports, x), self.ops.join([_sum(production)], x))

    def modulations(self, x: Tensor, e: Tensor) -> list[Tensor]:
        """The R of each irreversible term."""
        return [R for R, _ in self._add_internal(self._scope(x, e), self._no_parts())]

    def _add_internal(self, scope: dict[str, Tensor], parts: list[list[Tensor]]) -> list[tuple[Tensor, Tensor]]:
        """Add (J + Σ R Jₖ) e, with R = γ {S, H}. Returns each R with its bracket."""
        e, found = [scope[name] for name in self.system.costates], []
        for i, j, w in self.J:
            parts[i].append(w * e[j])
            parts[j].append(-w * e[i])
        for term, J in zip(self.system.irreversible, self.irreversible_J, strict=True):
            Je = [flow for i, j, w in J for flow in ((i, w * e[j]), (j, -w * e[i]))]
            bracket = _sum([flow for i, flow in Je if i in self._entropies])
            R = self._non_negative(term.gamma, scope) * bracket
            for i, flow in Je:
                parts[i].append(R * flow)
            found.append((R, bracket))
        return found

    def _add_ports(self, scope: dict[str, Tensor], parts: list[list[Tensor]]) -> list[tuple[Tensor, ...]]:
        """Add W + g u. Returns the heat of each heat exchange, with the temperatures outside and inside."""
        exchanges: list[tuple[Tensor, ...]] = []
        for port in self.system.ports:
            if isinstance(port, HeatExchange):
                outside, inside = self._value(port.temperature, scope), scope[costate_name(port.state)]
                heat = self._non_negative(port.conductance, scope) * (outside - inside)
                parts[self._index[port.state]].append(heat / inside)
                exchanges.append((heat, outside, inside))
            else:
                for state, text in port.g.items():
                    g = self._value(text, scope)
                    parts[self._index[state]].append(g * scope[port.input] if port.input else g)
        return exchanges

    def _scope(self, *vectors: Tensor) -> dict[str, Tensor]:
        """Values by name, from x and as many of e, u and d as are given."""
        system, scope = self.system, dict(self.values)
        groups = (system.states, system.costates, system.inputs, system.disturbances)
        for names, vector in zip(groups, vectors, strict=False):
            scope.update(zip(names, self.ops.split(vector), strict=True))
        return scope

    def _value(self, part: str | Network, scope: Mapping[str, Tensor]) -> Tensor:
        if isinstance(part, Network):
            return part.value(self.ops, scope)
        return formula.evaluate(formula.parse(part), self.ops, scope)

    def _non_negative(self, part: str | Network, scope: Mapping[str, Tensor]) -> Tensor:
        value = self._value(part, scope)
        return max(value, 0.0) if isinstance(value, float) else self.ops.positive_part(value)

    def _entries(self, J: Skew) -> _Entries:
        return [(self._index[a], self._index[b], self._value(weight, self.values)) for a, b, weight in J]

    def _no_parts(self) -> list[list[Tensor]]:
        return [[] for _ in self.system.states]

    def _vector(self, parts: list[list[Tensor]], like: Tensor) -> Tensor:
        return self.ops.join([_sum(terms) for terms in parts], like)


def _sum(terms: list[Tensor]) -> Tensor:
    # Starting from the first term saves PyTorch an operation in every sum of every step.
    return sum(terms[1:], terms[0]) if terms else 0.0
