"""The multi-step prediction error of a heat network, with no loop over time.

The network is linear, so a prediction is one open-loop run through the whole record, plus the decay of
what the estimator would correct at its start. Both are scans.
"""

from typing import Any

import numpy as np
import torch

from twin.core.arrays import Array
from twin.identification.building.adjoints import Response, Scan, SteadyCovariance
from twin.identification.building.outline import plausible_losses
from twin.identification.building.sample import Sample
from twin.identification.building.structure import GROUND, Structure, lay_out
from twin.models.building.content import SUN, Boundary, BuildingContent, Noise
from twin.models.building.estimator import alike
from twin.models.building.linear import stencil

_ROUNDED_BELOW_K = 0.02
_PULL = 0.25
_TELLING_DAYS = 120  # beyond these, what limits a fit is the model and no longer the data
_SENSOR_VARIANCE = Noise().sensor_k ** 2


class NetworkLoss:
    """One structure for one building, as a function of the search's point."""

    def __init__(self, content: BuildingContent, structure: Structure) -> None:
        self.structure, self.unknowns = structure, lay_out(content, structure)
        self.outline, self._zones = content, len(content.zones)
        self._keys: dict[str, dict[tuple[str, ...], int]] = {}
        for place, (kind, *key) in enumerate(self.unknowns.products):
            self._keys.setdefault(kind, {})[tuple(key)] = place
        self.nodes = tuple(node for (node,) in self._keys["capacity"])
        # Gains and the ground are not in the data: they are constants of the fit.
        measured = [*content.inputs, *content.surroundings, *SUN]
        levels = [name for (name,) in self._keys.get("level", {})]
        gains = [(zone, f"gain_{zone}") for zone in content.zones if f"gain_{zone}" in levels]
        links, ports = (list(self._keys.get(kind, {})) for kind in ("link", "port"))
        value, cell, sign = stencil(self.nodes, measured + levels, links, ports + gains)  # type: ignore[arg-type]
        places = np.array([*self._places("link"), *self._places("port"), *[-1] * len(gains)])
        self._stencil = [torch.from_numpy(part) for part in (places[value], cell, sign)]
        self._columns = [len(self.nodes), len(measured), len(levels)]
        typical = {name: boundary.typical_k for name, boundary in content.boundaries.items()}
        typical["temp_air"] = content.temperatures["temp_air"].typical
        self.typical = torch.from_numpy(np.array([typical.get(name, 0.0) for name in measured]))
        self._alike = torch.from_numpy(alike(self.nodes, self._zones))
        self._kelvin_per_watt = torch.tensor([1 / loss for loss in plausible_losses(content).values()])

    def __call__(self, point: torch.Tensor, data: Sample) -> torch.Tensor:
        """The mean absolute error, times a factor that grows with the distance from plausible values.

        The mean over leads and zones is geometric: the small errors of short leads, which fix the fast
        response that a controller relies on, then count as much as the large ones of long leads. One node a
        zone cannot be right at both, so it gets the plain mean, which is how it will be scored.
        """
        sums = (data.weights * torch.sqrt(self.errors(point, data) ** 2 + _ROUNDED_BELOW_K**2)).sum(0)
        shares = data.weights.sum(0)
        logarithm = (shares * torch.log((sums + 1e-30) / (shares + 1e-30))).sum()
        if not self.structure.mass:
            logarithm = torch.log(sums.sum())
        most_evidence = _TELLING_DAYS * self._zones
        return torch.exp(logarithm + _PULL * (point @ point) / min(data.zone_days, most_evidence))

    def errors(self, point: torch.Tensor, data: Sample) -> torch.Tensor:
        """Readings minus predictions in K, `(starts, leads, zones)`."""
        values, zones = self.unknowns(point), self._zones
        capacities, conductances, gains, steady_heat = self.flows(values)
        root = torch.sqrt(self.outline.dt / capacities)
        scale = torch.outer(root, root)
        kelvin_per_watt = Response.apply(conductances * scale) * scale
        A = torch.eye(len(root)) - kelvin_per_watt @ conductances

        pushes = torch.addmm(kelvin_per_watt @ steady_heat, data.drive.roll(1, 0), (kelvin_per_watt @ gains).T)
        pushes[data.firsts] = self.settled(data.readings[data.firsts], conductances, gains, steady_heat)
        missed = data.readings - Scan.apply(A, pushes, data.firsts)[:, :zones]
        missed = missed.gather(0, data.last_read)

        if self.structure.mass:
            A, gain = self.estimator(values, A, kelvin_per_watt[:, :zones])
            corrections = Scan.apply(A - gain @ A[:zones], missed @ gain.T, data.firsts)[data.starts]
        else:
            corrections = missed[data.starts]
        decays = corrections @ _powers(A, zones, data).T
        return missed.index_select(0, data.targets.ravel()).view(data.weights.shape) - decays.view(data.weights.shape)

    def flows(self, values: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """The capacities, the matrix K, the heat for a unit of each measured source, and the constant heat."""
        place, cell, sign = self._stencil
        entries = sign * torch.cat([values, values.new_ones(1)])[place]
        matrix = values.new_zeros(len(self.nodes) * sum(self._columns)).index_add(0, cell, entries)
        inner, gains, constant = matrix.view(len(self.nodes), -1).split(self._columns, dim=1)
        return values[self._places("capacity")], -inner, gains, constant @ values[self._places("level")]

    def settled(
        self, zones_k: torch.Tensor, conductances: torch.Tensor, gains: torch.Tensor, steady_heat: torch.Tensor
    ) -> torch.Tensor:
        """`settled_state` in typical weather, which is where the estimator starts."""
        zones = self._zones
        heat = (gains @ self.typical + steady_heat)[zones:] - zones_k @ conductances[:zones, zones:]
        return torch.cat([zones_k, torch.linalg.solve(conductances[zones:, zones:], heat.T).T], dim=1)

    def parts(self, point: Array) -> dict[str, Any]:
        """The fitted parts of a model's content."""
        values = self.unknowns(torch.from_numpy(point)).tolist()

        def named(kind: str) -> dict[Any, float]:
            return {key[0] if len(key) == 1 else key: values[i] for key, i in self._keys.get(kind, {}).items()}

        ports: dict[str, dict[str, float]] = {}
        for (node, source), value in named("port").items():
            ports.setdefault(source, {})[node] = value
        levels = named("level")
        ground = {GROUND: Boundary(typical_k=levels.pop(GROUND))} if self.structure.ground else {}
        parts = {
            "capacities_j_k": named("capacity"),
            "links_w_k": [(*ends, value) for ends, value in named("link").items()],
            "ports": ports,
            "boundaries": self.outline.boundaries | ground,
            "gains_w": {name.removeprefix("gain_"): value for name, value in levels.items()},
        }
        if self.structure.mass:
            parts["noise"] = {
                "nodes_k": {node: min(value, 100.0) for node, value in named("stray").items()},
                "gains_w": named("drift"),
                "gain_decay_s": named("decay")[()],
                "correlation": named("correlation")[()],
            }
        return parts

    def _places(self, kind: str) -> list[int]:
        return list(self._keys.get(kind, {}).values())

    def estimator(self, values: torch.Tensor, A: torch.Tensor, to_air: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """The step matrix and the steady gain of `estimator.tracking`, with the drifting gains scaled to K."""
        dt, zones = self.outline.dt, self._zones
        strays, drifts, lasts, shared = (values[self._places(k)] for k in ("stray", "drift", "decay", "correlation"))
        decay = torch.exp(-dt / lasts)
        below = torch.cat([A.new_zeros(zones, len(A)), decay * torch.eye(zones)], dim=1)
        A = torch.cat([torch.cat([A, to_air / self._kelvin_per_watt], dim=1), below])
        drifts = drifts * self._kelvin_per_watt * torch.sqrt(1 - decay**2)
        deviations = torch.cat([strays * np.sqrt(dt / 3600), drifts])
        Q = torch.outer(deviations, deviations) * (shared * self._alike + (1 - shared) * torch.eye(len(A)))
        P = SteadyCovariance.apply(A, Q, zones, _SENSOR_VARIANCE)[:zones]
        return A, torch.linalg.solve(P[:, :zones] + _SENSOR_VARIANCE * torch.eye(zones, dtype=P.dtype), P).T


def _powers(A: torch.Tensor, zones: int, data: Sample) -> torch.Tensor:
    """The zones' rows of A to the power of each lead, stacked."""
    short = []
    for _ in range(data.stride.bit_length() - 1):
        short.append(A[:zones])
        A = A @ A
    long, rows = A[:zones], zones * (len(data.leads) - len(short))
    while len(long) < rows:
        long, A = torch.cat([long, long[: rows - len(long)] @ A]), A @ A
    return torch.cat([*short, long])
