"""Fitting the paper's building model through its own Euler steps."""

from typing import Any

import numpy as np
import torch

from twin.core.arrays import Array
from twin.identification.building.network_loss import NetworkLoss
from twin.identification.building.sample import Sample
from twin.iph.torch_ops import TORCH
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
        drive = data.drive[torch.from_numpy(rows)]
        is_direct[len(is_direct) - len(self.outline.signal_heat) :] = True  # their heat, too, comes as it is
        conducted = drive @ (gains * is_direct).T
        flows = drive @ (gains * ~is_direct / REFERENCE_K).T
        T, predicted = data.readings.gather(0, data.last_read[data.starts]), []
        for direct, flow in zip(conducted, flows, strict=True):
            T = euler_step(TORCH, T, torch.addcmul(direct, T, flow) - T @ conductances, rate)
            predicted.append(T)
        return data.readings[data.targets] - torch.stack([predicted[lead - 1] for lead in data.leads], dim=1)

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
