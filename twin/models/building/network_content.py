"""What a heat network's file holds beyond its graph: what its estimator expects, and how sure its fit is."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from twin.core.schema import Schema
from twin.models.building.content import GraphContent
from twin.models.building.values import Amount, Change, Positive, Share, require


class Noise(Schema):
    """What the estimator expects the network to miss, as standard deviations.

    Attributes:
        sensor_k: The error of a reading.
        nodes_k: How far each node strays in an hour.
        gains_w: How far each zone's unmeasured heat lies from its typical value.
        gain_decay_s: How long such a departure lasts.
        slow_gains_w, slow_decay_s: The same for a departure that lasts for days.
        daily_gains_w, daily_decay_s: The same for each of three harmonics of the day.
        correlation: The share of these variances that all zones have in common.
    """

    sensor_k: float = Field(default=0.03, ge=1e-4, le=100)
    nodes_k: dict[str, Annotated[float, Field(ge=0, le=100)]] = Field(default_factory=dict)
    gains_w: dict[str, Amount] = Field(default_factory=dict)
    gain_decay_s: Positive = 86400.0
    slow_gains_w: dict[str, Amount] = Field(default_factory=dict)
    slow_decay_s: Positive = 10 * 86400.0
    daily_gains_w: dict[str, tuple[Amount, Amount, Amount]] = Field(default_factory=dict)
    daily_decay_s: Positive = 10 * 86400.0
    correlation: Share = 0.0


class Direction(Schema):
    """One standard deviation of a way in which the fit may be off: the change in the logarithm of each value."""

    capacities: dict[str, Change] = Field(default_factory=dict)
    links: tuple[Change, ...] = ()
    ports: dict[str, dict[str, Change]] = Field(default_factory=dict)
    gains: dict[str, Change] = Field(default_factory=dict)


class NetworkContent(GraphContent):
    """A heat network. An input's port holds shares of its power, and the sun's holds apertures in m²."""

    noise: Noise = Noise()
    uncertainty: tuple[Direction, ...] = Field(default=(), max_length=100)

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        for name in self.inputs:
            if (total := sum(self.ports.get(name, {}).values())) > 1 + 1e-9:
                raise ValueError(f"{name!r} would deliver {total:.3g} W for each W. Its shares must not exceed 1")
        if any(len(direction.links) != len(self.links_w_k) for direction in self.uncertainty):
            raise ValueError("each direction of the uncertainty needs a change for each link")
        require(self.noise.nodes_k, self.capacities_j_k, "a node")
        require([*self.noise.gains_w, *self.noise.slow_gains_w, *self.noise.daily_gains_w], self.zones, "a zone")
        return self
