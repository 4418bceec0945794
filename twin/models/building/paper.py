"""The building model of Zakwan et al. (section 3.1), as they give it."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from twin.core.arrays import Array, Tensor
from twin.core.record import Record
from twin.iph.ops import NUMPY, Ops
from twin.models.building.building import Rows, held, rows_from
from twin.models.building.content import GraphContent
from twin.models.building.physical import BuildingModel
from twin.models.building.values import SUN


class PaperContent(GraphContent):
    """One node a zone. The links are the paper's λ, and the ports its B matrices: entropy flow for each unit."""

    @model_validator(mode="after")
    def _check_paper(self) -> Self:
        if self.states != self.zones:
            raise ValueError("the paper's model has no hidden nodes")
        for zone, capacity in self.capacities_j_k.items():
            conductance = sum(value for *ends, value in self.links_w_k if zone in ends)
            if self.dt * conductance > capacity:
                raise ValueError(f"{zone!r} responds faster than one step, so Euler's method would overshoot")
        return self


def euler_step(ops: Ops, T: Tensor, heat: Tensor, dt_over_capacity: Tensor) -> Tensor:
    """S' = S + dt · heat / T, as a temperature: T' = T exp((S' − S) / C)."""
    return T * ops.math.exp(dt_over_capacity * heat / T)


class PaperModel(BuildingModel):
    """One entropy a zone, stepped by forward Euler. The states are shown as temperatures, in K.

    Power and sun enter as entropy flows, so the heat that they deliver is T·B·Q and the model is bilinear.
    """

    kind = "paper"
    schema = PaperContent

    def advance(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        return euler_step(ops, x, self._heat(ops, x, u, d), ops.constant(self.dt / self.capacities))

    def balance(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> tuple[Array, Array]:
        return self.dt * self.port_power(x, u, d), self.dt * self.entropy_production(x, u, d)

    def _heat(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        sunny = np.array([name in SUN for name in self.disturbances])
        direct = d @ ops.constant((self.disturbance_gains * ~sunny).T) - x @ ops.constant(self.conductances)
        flow = u @ ops.constant(self.input_gains.T) + d @ ops.constant((self.disturbance_gains * sunny).T)
        return direct + x * flow

    def _entropy_flow(self, gain: str, temperature: str) -> str:
        return gain

    def predictions(self, record: Record, starts: Rows) -> Iterator[Array]:
        x = held(record.temperatures)[starts]
        for u, d in zip(*(rows_from(values, starts) for values in self.drive(record)), strict=True):
            x = self.advance(NUMPY, x, u, d)
            yield x
