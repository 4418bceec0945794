"""Fitting the paper's building model through its own Euler steps."""

from typing import Any

import numpy as np
import torch

from twin.core.arrays import Array
from twin.identification.building.network_loss import NetworkLoss
from twin.identification.building.sample import Sample
from twin.iph.ops import NUMPY
from twin.models.building.content import BuildingContent
from twin.models.building.paper import euler_step
from twin.models.building.physical import REFERENCE_K


class PaperLoss(NetworkLoss):
    """The unknowns are those of a network with one node a zone, which is nearly the same and quick to fit first.

    A port's B is that network's over a room's temperature. A zone's capacity is raised by what its links
    conduct in half a step, or as far as Euler's step needs in order not to overshoot.
    """

    def __init__(self, content: BuildingContent) -> None:
        super().__init__(content, hidden=False)

    def errors(self, point: torch.Tensor, data: Sample) -> torch.Tensor:
        capacities, conductances, gains, _ = self.flows(self.unknowns(point))
        rate = self.outline.dt / self._stable(capacities, conductances)
        is_direct = self.typical > 0
        rows = np.minimum(data.starts + np.arange(data.leads[-1])[:, None], len(data.drive) - 1)
        is_direct[len(is_direct) - len(self.outline.signal_heat) :] = True  # their heat, too, comes as it is
        conducted, flows = (
            (data.drive @ part.T).index_select(0, torch.from_numpy(rows.ravel())).view(*rows.shape, -1)
            for part in (gains * is_direct, gains * ~is_direct / REFERENCE_K)
        )
        first = data.readings.gather(0, data.last_read[data.starts])
        predicted = _EulerSteps.apply(first, conducted, flows, conductances, rate)
        return data.readings[data.targets] - predicted.index_select(0, torch.from_numpy(data.leads)).transpose(0, 1)

    def parts(self, point: Array) -> dict[str, Any]:
        parts = super().parts(point)
        capacities = self._stable(*self.flows(self.unknowns(torch.from_numpy(point)))[:2])
        ports = {source: {n: v / REFERENCE_K for n, v in port.items()} for source, port in parts["ports"].items()}
        return parts | {
            "capacities_j_k": dict(zip(self.nodes, capacities.tolist(), strict=True)),
            "ports": ports,
        }

    def _stable(self, capacities: torch.Tensor, conductances: torch.Tensor) -> torch.Tensor:
        conducted = self.outline.dt * conductances.diagonal()
        return torch.maximum(capacities + conducted / 2, conducted * (1 + 1e-9))


class _EulerSteps(torch.autograd.Function):
    """The temperatures from the first on, with their adjoint. Recording each small step would cost far more."""

    @staticmethod
    def forward(ctx: Any, *tensors: torch.Tensor) -> torch.Tensor:
        first, conducted, flows, conductances, rate = (tensor.numpy() for tensor in tensors)
        T, heats = np.empty((len(flows) + 1, *first.shape)), np.empty_like(flows)
        T[0] = first
        for k, (direct, flow) in enumerate(zip(conducted, flows, strict=True)):
            heats[k] = direct + T[k] * flow - T[k] @ conductances
            T[k + 1] = euler_step(NUMPY, T[k], heats[k], rate)
        ctx.run = T, heats, flows, conductances, rate
        return torch.from_numpy(T.copy())

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        T, heats, flows, conductances, rate = ctx.run
        growth, adjoint = T[1:] / T[:-1], gradient.numpy().copy()
        kept, kelvin_per_watt = growth * (1 + rate * (flows - heats / T[:-1])), growth * rate
        for k in reversed(range(len(heats))):
            adjoint[k] += adjoint[k + 1] * kept[k] - (adjoint[k + 1] * kelvin_per_watt[k]) @ conductances.T
        by_heat = adjoint[1:] * kelvin_per_watt
        by_conductances = -np.tensordot(T[:-1], by_heat, ((0, 1), (0, 1)))
        slopes = by_heat, by_heat * T[:-1], by_conductances, (by_heat * heats).sum((0, 1)) / rate
        return None, *map(torch.from_numpy, slopes)
