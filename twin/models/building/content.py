"""What a building's model file holds. A file that passes these checks obeys both laws of thermodynamics."""

from collections import Counter
from typing import Self

from pydantic import Field, model_validator

from twin.core import limits
from twin.core.description import Description
from twin.core.schema import Schema
from twin.models.building.known_heat import Course, NeuralHeat, SignalHeat
from twin.models.building.values import SUN, Amount, Kelvin, Positive, Share, require


class Span(Schema):
    """The values that a temperature took in the training data, in K."""

    low: Kelvin
    typical: Kelvin
    high: Kelvin

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.low <= self.typical <= self.high:
            raise ValueError(f"{self.low} ≤ {self.typical} ≤ {self.high} does not hold")
        return self


class Boundary(Schema):
    """Stands in for a temperature that is not given: it follows a share of the outdoor swings."""

    typical_k: Kelvin
    follows_outdoors: Share = 0.0


class Band(Schema):
    """For each zone, the error in K that nine predictions in ten stay within, at each lead time."""

    leads_s: tuple[Positive, ...] = Field(min_length=1)
    half_widths_k: dict[str, tuple[Amount, ...]]

    @model_validator(mode="after")
    def _check_leads(self) -> Self:
        if list(self.leads_s) != sorted(set(self.leads_s)):
            raise ValueError("the lead times must rise")
        if any(len(widths) != len(self.leads_s) for widths in self.half_widths_k.values()):
            raise ValueError("each zone needs one width for each lead time")
        return self


class BuildingContent(Schema):
    """What all kinds share.

    Attributes:
        dt: The step, in s.
        heating_max_w, cooling_max_w: The power of each zone that has any.
        temperatures: The training range of `temp_air`, of every zone, and of any hidden nodes.
        boundaries: The description's boundaries, and any that are never measured, such as the ground.
        gains_w: The typical unmeasured heat of the zones that have any.
        signals: The typical course of each measured signal, which stands in where it is not given.
        signal_heat, neural_heat: The known heat that is added to those gains.
        heat_pump: The fitted figures of the heat pump, if the description names one.
    """

    description: Description
    dt: float = Field(ge=1e-3, le=1e9)
    heating_max_w: dict[str, Positive] = Field(default_factory=dict)
    cooling_max_w: dict[str, Positive] = Field(default_factory=dict)
    temperatures: dict[str, Span]
    boundaries: dict[str, Boundary] = Field(default_factory=dict, max_length=limits.STATES)
    gains_w: dict[str, Amount] = Field(default_factory=dict)
    signals: dict[str, Course] = Field(default_factory=dict)
    signal_heat: tuple[SignalHeat, ...] = ()
    neural_heat: NeuralHeat | None = None
    band: Band | None = None
    heat_pump: dict[str, float] | None = None

    @property
    def zones(self) -> tuple[str, ...]:
        return tuple(self.description.zones)

    @property
    def states(self) -> tuple[str, ...]:
        return self.zones

    @property
    def inputs(self) -> tuple[str, ...]:
        heating = [f"heating_{zone}" for zone in self.zones if zone in self.heating_max_w]
        return (*heating, *(f"cooling_{zone}" for zone in self.zones if zone in self.cooling_max_w))

    @property
    def surroundings(self) -> tuple[str, ...]:
        """The disturbances that are temperatures."""
        return ("temp_air", *self.boundaries)

    @property
    def gains(self) -> tuple[str, ...]:
        return tuple(f"gain_{zone}" for zone in self.zones)

    @property
    def disturbances(self) -> tuple[str, ...]:
        return (*self.surroundings, *SUN, *self.gains)

    @property
    def typical_disturbances(self) -> list[float]:
        """A typical night, without the heat of signals."""
        boundaries = [boundary.typical_k for boundary in self.boundaries.values()]
        gains = [self.gains_w.get(zone, 0.0) for zone in self.zones]
        return [self.temperatures["temp_air"].typical, *boundaries, *[0.0] * len(SUN), *gains]

    @model_validator(mode="after")
    def _check_building(self) -> Self:
        for name, count in Counter(self.states + self.inputs + self.disturbances).items():
            if count > 1:
                raise ValueError(f"the model has its own use for the name {name!r}. Rename that zone or boundary")
        require([*self.heating_max_w, *self.cooling_max_w, *self.gains_w], self.zones, "a zone")
        require(["temp_air", *self.zones], self.temperatures, "among the temperatures")
        require(self.description.boundaries, self.boundaries, "among the boundaries")
        require([term.zone for term in self.signal_heat], self.zones, "a zone")
        require([term.signal for term in self.signal_heat], self.signals, "a signal")
        if self.neural_heat:
            require([name for name, _ in self.neural_heat.signals], self.signals, "a signal")
            require(self.zones, self.neural_heat.outputs_w, "among the outputs of the neural heat")
        if self.band:
            require(self.zones, self.band.half_widths_k, "in the band")
        return self


class GraphContent(BuildingContent):
    """A building as nodes that store heat, links that conduct it, and ports that bring it.

    Attributes:
        capacities_j_k: The nodes: first the zones, then the hidden ones.
        links_w_k: (node, other, conductance), where the other is a node, `temp_air` or a boundary.
        ports: For an input or a part of the sun, how much of it enters each node.
    """

    capacities_j_k: dict[str, Positive] = Field(max_length=limits.STATES)
    links_w_k: tuple[tuple[str, str, Amount], ...] = ()
    ports: dict[str, dict[str, Amount]] = Field(default_factory=dict)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.zones, *self.capacities_j_k]))

    @model_validator(mode="after")
    def _check_graph(self) -> Self:
        nodes, ends = self.capacities_j_k, {*self.states, *self.surroundings}
        require(self.zones, nodes, "among the capacities")
        for node, other, _ in self.links_w_k:
            require([node], nodes, "a node")
            require([other], ends, "a node, temp_air or a boundary")
            if node == other:
                raise ValueError(f"{node!r} is linked to itself")
        require(self.ports, self.inputs + SUN, "an input or a part of the sun")
        require([node for port in self.ports.values() for node in port], nodes, "a node")
        return self
