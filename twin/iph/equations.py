"""The equations of an IPH system (section 2 of the paper), for any backend."""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from twin.core.arrays import Tensor
from twin.iph import formula
from twin.iph.networks import Network
from twin.iph.ops import Ops
from twin.iph.parts import HeatExchange, Skew, costate_name
from twin.iph.system import System

_Entries = list[tuple[int, int, Tensor]]


class RateParts(NamedTuple):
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
        known = formula.CONSTANTS | system.values()
        self.values = {name: ops.constant(value) for name, value in known.items()} | dict(values or {})
        self._signs_at: dict[str, Tensor] | None = None
        self._limits = list(zip(*(ends.tolist() for ends in system.limits(system.states)), strict=True))
        self.has_bounds = not system.bounds.keys().isdisjoint(system.states)
        self._corrections = {net.name: net for net in system.corrections}
        self._index = {state: i for i, state in enumerate(system.states)}
        self._entropies = sorted({self._index[state] for state in system.entropy})
        self.J = self._entries(system.reversible)
        self.irreversible_J = [self._entries(term.J) for term in system.irreversible]
        self._slopes = [
            (name, formula.derivative(formula.parse(term), name))
            for term in system.energy
            if isinstance(term, str)
            for name in sorted(formula.names(formula.parse(term)) & {*self._index, *self._corrections})
        ]

    def with_signs_at(self, x: Tensor, u: Tensor, d: Tensor) -> Self:
        """These equations with every `sign` held at its value at that point, so that they have no jumps."""
        held = copy(self)
        held._signs_at = self._scope(x, self.costate(x), u, d)
        return held

    def first_guess(self) -> dict[str, Tensor]:
        """The values of the system's `initial`."""
        return {state: self._value(str(guess), self.values) for state, guess in self.system.initial.items()}

    def clipped(self, x: Tensor) -> Tensor:
        """The nearest state within the bounds."""
        if not self.has_bounds:
            return x
        entries, ops = [], self.ops
        for entry, (low, high) in zip(ops.split(x), self._limits, strict=True):
            entry = ops.where(entry < low, low, entry) if np.isfinite(low) else entry
            entries.append(ops.where(entry > high, high, entry) if np.isfinite(high) else entry)
        return ops.join(entries, x)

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
        gradients: list[tuple[Network, Tensor]] = []
        for name, slope in self._slopes:
            value = formula.evaluate(slope, self.ops, scope, self._signs_at)
            if net := self._corrections.get(name):
                gradients.append((net, value * net.gradient(self.ops, scope)))
            else:
                parts[self._index[name]].append(value)
        gradients += [
            (term, term.gradient(self.ops, scope)) for term in self.system.energy if isinstance(term, Network)
        ]
        for network, gradient in gradients:
            for name, slope in zip(network.of, self.ops.split(gradient), strict=True):
                parts[self._index[name]].append(slope)
        return self._vector(parts, x)

    def outputs(self, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """What is measured."""
        if not self.system.outputs:
            return x
        scope = self.named(x, u, d)
        return self.ops.join([self._value(text, scope) for text in self.system.outputs.values()], x)

    def named(self, x: Tensor, u: Tensor, d: Tensor) -> dict[str, Tensor]:
        """All that a formula can use, by name."""
        return self._scope(x, self.costate(x), u, d)

    def rhs(self, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """ẋ."""
        x = self.clipped(x)
        rate = self.flow(x, self.costate(x), u, d)
        return rate + self._spill(x, rate) if self.has_bounds else rate

    def rhs_parts(self, x: Tensor, u: Tensor, d: Tensor) -> RateParts:
        """`rhs`, taken apart for the balances. What spills at a bound counts among the ports."""
        x = self.clipped(x)
        parts = self.flow_parts(x, self.costate(x), u, d)
        if not self.has_bounds:
            return parts
        return parts._replace(ports=parts.ports + self._spill(x, parts.internal + parts.ports))

    def flow(self, x: Tensor, e: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """ẋ for a given co-state, bounds aside. Both laws hold for any `e`, which a discrete gradient relies on."""
        scope, parts = self._scope(x, e, u, d), self._no_parts()
        self._add_internal(scope, parts)
        self._add_ports(scope, parts)
        return self._vector(parts, x)

    def flow_parts(self, x: Tensor, e: Tensor, u: Tensor, d: Tensor) -> RateParts:
        """`flow`, taken apart for the balances."""
        scope, internal, ports = self._scope(x, e, u, d), self._no_parts(), self._no_parts()
        production = [R * bracket for R, bracket in self._add_internal(scope, internal)]
        for heat, outside, inside in self._add_ports(scope, ports):
            production.append(heat * (outside - inside) / (outside * inside))
        return RateParts(self._vector(internal, x), self._vector(ports, x), self.ops.join([_sum(production)], x))

    def modulations(self, x: Tensor, u: Tensor, d: Tensor) -> list[Tensor]:
        """The R of each irreversible term."""
        return [R for R, _ in self._add_internal(self.named(x, u, d), self._no_parts())]

    def _spill(self, x: Tensor, rate: Tensor) -> Tensor:
        """What cancels the rates that would carry states beyond their bounds."""
        ops, spills = self.ops, []
        for entry, change, (low, high) in zip(ops.split(x), ops.split(rate), self._limits, strict=True):
            under = ops.where(entry <= low, ops.positive_part(-change), 0.0) if np.isfinite(low) else 0.0
            over = ops.where(entry >= high, ops.positive_part(change), 0.0) if np.isfinite(high) else 0.0
            spills.append(under - over)
        return ops.join(spills, x)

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
        known = [net for net in system.corrections if scope.keys() >= set(net.of)]
        return scope | {net.name: net.value(self.ops, scope) for net in known}

    def _value(self, part: str | Network, scope: Mapping[str, Tensor]) -> Tensor:
        if isinstance(part, Network):
            return part.value(self.ops, scope)
        return formula.evaluate(formula.parse(part), self.ops, scope, self._signs_at)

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
