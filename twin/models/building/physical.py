"""A building as an irreversible port-Hamiltonian system."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array, Tensor
from twin.iph.ops import NUMPY, Ops
from twin.iph.system import HeatExchange, Irreversible, Port, System
from twin.models.base import Model, batched
from twin.models.building.building import Building
from twin.models.building.content import GraphContent, Span
from twin.models.building.linear import stencil

REFERENCE_K = 293.15
"""The temperature at which a node's entropy is called zero."""


class BuildingModel(Building, Model):
    """Nodes that store heat and links that conduct it. The states are temperatures in K, the zones first.

    In the IPH form the states are the entropies S = C log(T / T₀), the energy is Σ C T, and each link is an
    irreversible term with γ = conductance / (Tᵢ Tⱼ).

    Attributes:
        capacities: Of the nodes, in J/K.
        conductances: The symmetric K, in W/K: links bring the heat −K x, and more from the surroundings.
        input_gains, disturbance_gains: What a unit of each input or disturbance brings to each node.
    """

    _content: GraphContent

    def __init__(self, content: GraphContent) -> None:
        super().__init__(content)
        self.states, self.measured = content.states, content.zones
        self.capacities = np.array([content.capacities_j_k[node] for node in self.states])
        n, m = len(self.states), len(self.inputs)
        ports = {(node, source): value for source, port in content.ports.items() for node, value in port.items()}
        ports |= {(zone, f"gain_{zone}"): 1.0 for zone in self.zones}
        links = [(node, other) for node, other, _ in content.links_w_k]
        values = np.array([*(value for *_, value in content.links_w_k), *ports.values()])
        value, cell, sign = stencil(self.states, self.inputs + self.disturbances, links, list(ports))
        flows = np.bincount(cell, sign * values[value], n * (n + m + len(self.disturbances))).reshape(n, -1)
        self.conductances = -flows[:, :n]
        self.input_gains, self.disturbance_gains = flows[:, n : n + m], flows[:, n + m :]

        self.d0 = np.array(content.typical_disturbances)
        zones = [content.temperatures[zone] for zone in self.zones]
        self.x0 = self.settled_state([span.typical for span in zones], self.d0)
        any_zone = Span(low=min(s.low for s in zones), typical=zones[0].typical, high=max(s.high for s in zones))
        spans = [content.temperatures.get(node, any_zone) for node in self.states]
        self.x_min = np.minimum([span.low for span in spans], self.x0)
        self.x_max = np.maximum([span.high for span in spans], self.x0)

    def settled_state(self, zone_temperatures_k: ArrayLike, d: ArrayLike, u: ArrayLike | None = None) -> Array:
        """The state in which the hidden nodes have come to rest, with the zones held at these temperatures."""
        zones, d, u = batched(zone_temperatures_k, d, np.zeros(len(self.inputs)) if u is None else u)
        # Measured from the zones' mean, so that a node with no links rests there.
        level = zones.mean(-1, keepdims=True)
        hidden = slice(len(self.zones), None)
        x = np.concatenate([zones, np.repeat(level, len(self.states[hidden]), axis=-1)], axis=-1)
        x[..., hidden] += self._heat(NUMPY, x, u, d)[..., hidden] @ self._hidden_resistances
        return x

    @abstractmethod
    def _heat(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """The heat into each node, in W."""

    def derivative(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        # The same as the IPH form gives, without the detour through entropy that hides a network's linearity.
        return self._heat(ops, x, u, d) / ops.constant(self.capacities)

    @cached_property
    def _hidden_resistances(self) -> Array:
        hidden = slice(len(self.zones), None)
        return np.linalg.pinv(self.conductances[hidden, hidden], hermitian=True)

    def chart(self, ops: Ops, x: Tensor) -> tuple[Tensor, Tensor]:
        capacities = ops.constant(self.capacities)
        return capacities * ops.math.log(x / REFERENCE_K), x / capacities

    @cached_property
    def system(self) -> System:
        # Users' names cannot stand in formulas, so everything is numbered in the model's order.
        content = self._content
        S = {node: f"S{i}" for i, node in enumerate(self.states)}
        u = {name: f"u{i}" for i, name in enumerate(self.inputs)}
        d = {name: f"d{i}" for i, name in enumerate(self.disturbances)}
        parameters = {f"C_{S[node]}": capacity for node, capacity in content.capacities_j_k.items()}
        walls: list[Irreversible] = []
        ports: list[Port | HeatExchange] = []
        for k, (node, other, conductance) in enumerate(content.links_w_k):
            parameters[f"G{k}"] = conductance
            if other in S:
                gamma = f"G{k} / (dH_d{S[node]} * dH_d{S[other]})"
                walls.append(Irreversible(J=((S[node], S[other], "1"),), gamma=gamma))
            else:
                ports.append(HeatExchange(state=S[node], temperature=d[other], conductance=f"G{k}"))
        for source, port in content.ports.items():
            name = u.get(source) or d[source]
            parameters |= {f"B_{name}_{S[node]}": value for node, value in port.items()}
            if g := {S[node]: self._entropy_flow(f"B_{name}_{S[node]}", f"dH_d{S[node]}") for node in port}:
                ports.append(Port(input=name, g=g))
        ports += [Port(input=d[f"gain_{zone}"], g={S[zone]: f"1 / dH_d{S[zone]}"}) for zone in self.zones]
        return System(
            states=tuple(S.values()),
            entropy=tuple(S.values()),
            energy=tuple(f"C_{s} * {REFERENCE_K} * exp({s} / C_{s})" for s in S.values()),
            irreversible=tuple(walls),
            ports=tuple(ports),
            inputs=tuple(u.values()),
            disturbances=tuple(d.values()),
            parameters=dict(parameters),
        )

    @abstractmethod
    def _entropy_flow(self, gain: str, temperature: str) -> str:
        """The formula for the entropy that a unit of power or sun brings through a port."""
