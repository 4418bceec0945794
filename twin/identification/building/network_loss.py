"""The multi-step prediction error of a heat network, with no loop over time.

The network is linear, so a prediction is one open-loop run through the whole record, plus the decay of
what the estimator would correct at its start. Both are scans, and the first runs on the modes, which are independent.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from twin.core.arrays import Array
from twin.identification.building.adjoints import Response, Scan, SteadyCovariance
from twin.identification.building.error_measure import log_error, mean_sizes
from twin.identification.building.outline import plausible_losses
from twin.identification.building.sample import Sample
from twin.identification.building.structure import lay_out
from twin.models.building import NetworkModel
from twin.models.building.content import BuildingContent
from twin.models.building.estimator import GainPattern, alike
from twin.models.building.linear import stencil
from twin.models.building.network_content import Noise
from twin.models.building.values import SUN

_SENSOR_VARIANCE = Noise().sensor_k ** 2
_MOST_STATES_IN_FULL_PRECISION = 150


class NetworkLoss:
    """A building's network, as a function of the search's point.

    Args:
        hidden: Whether the zones have hidden nodes, and with them an estimator.
        daily: Whether the estimator also tracks a slow gain and the harmonics of the day.
        like: A network whose values take the place of the plausible ones.
    """

    def __init__(
        self, content: BuildingContent, *, hidden: bool = True, daily: bool = False, like: NetworkModel | None = None
    ) -> None:
        self.unknowns = lay_out(content, hidden=hidden, daily=daily)
        if like:
            self.unknowns.centre_on(_values_of(like))
        self.outline, self._zones, self._hidden, self._daily = content, len(content.zones), hidden, daily
        self._keys: dict[str, dict[tuple[str, ...], int]] = {}
        for place, (kind, *key) in enumerate(self.unknowns.products):
            self._keys.setdefault(kind, {})[tuple(key)] = place
        self._places = defaultdict(
            lambda: torch.zeros(0, dtype=torch.int64),
            {k: torch.tensor(list(v.values())) for k, v in self._keys.items()},
        )
        self.nodes = tuple(node for (node,) in self._keys["capacity"])
        terms = [(content.signal_heat[int(n)].zone, f"(signal {n})") for (n,) in self._keys.get("signal", {})]
        measured = [*content.inputs, *content.surroundings, *SUN, *(f"(signal {n})" for n in range(len(terms)))]
        # The steady gains are not in the data: they are constants of the fit.
        levels = [name for (name,) in self._keys.get("level", {})]
        gains = list(zip(content.zones, content.gains, strict=True)) * hidden
        links, ports = (list(self._keys.get(kind, {})) for kind in ("link", "port"))
        value, cell, sign = stencil(self.nodes, measured + levels, links, ports + terms + gains)  # type: ignore[arg-type]
        places = np.r_[torch.cat([self._places[kind] for kind in ("link", "port", "signal")]), [-1] * len(gains)]
        self._stencil = [torch.from_numpy(part) for part in (places.astype(int)[value], cell, sign)]
        self._columns = [len(self.nodes), len(measured), len(levels)]
        typical = dict(zip(content.disturbances, content.typical_disturbances, strict=True))
        self.typical = torch.from_numpy(np.array([typical.get(name, 0.0) for name in measured]))
        pattern, each_zone = GainPattern.of(content.dt, slow=daily, daily=daily), np.eye(self._zones)
        # The tracked gains are scaled to K, which keeps the Riccati equation well conditioned.
        self._watts_per_k = torch.from_numpy(np.tile(list(plausible_losses(content).values()), len(pattern.kinds)))
        self._turn = torch.from_numpy(np.pad(np.kron(pattern.turn, each_zone), ((0, 0), (len(self.nodes), 0))))
        self._to_gains = torch.from_numpy(np.kron(pattern.heats, each_zone)) * self._watts_per_k
        self._alike = torch.from_numpy(alike(self.nodes, self._zones, len(pattern.kinds)))
        if hidden:
            self._drifts = self._places["drift"].view(-1, self._zones)[pattern.kinds].ravel()
            self._decays = self._places["decay"][np.minimum(pattern.kinds, 2).repeat(self._zones)]

    def __call__(self, point: torch.Tensor, data: Sample) -> torch.Tensor:
        """The usual error, times a factor that grows with the distance from plausible values.

        One node a zone cannot be right at all leads, so it gets the plain mean, which is how it will be scored.
        """
        errors = self.errors(point, data)
        logarithm = log_error(errors, data) if self._hidden else torch.log(mean_sizes(errors, data).sum())
        return torch.exp(logarithm + point @ point / (2 * data.evidence))

    def errors(self, point: torch.Tensor, data: Sample) -> torch.Tensor:
        """Readings minus predictions in K, `(starts, leads, zones)`."""
        return self.errors_with(point, data, exact=not point.requires_grad)(None)

    def errors_with(
        self, point: torch.Tensor, data: Sample, *, exact: bool = False
    ) -> Callable[[torch.Tensor | None], torch.Tensor]:
        """`errors`, as a function of any further heat into each zone's air in each row.

        Unless they must be `exact`, a large estimator works in single precision, which halves its time. That is
        enough for a search, since it only sees what the open-loop run misses, but not for finite differences.
        """
        values, zones = self.unknowns(point), self._zones
        capacities, conductances, gains, steady_heat = self.flows(values)
        A, kelvin_per_watt, to_modes, from_modes = self.step(capacities, conductances)
        to_air, modes_per_watt = kelvin_per_watt[:, :zones], to_modes @ kelvin_per_watt
        driven = torch.addmm(modes_per_watt @ steady_heat, data.drive.roll(1, 0), (modes_per_watt @ gains).T)
        driven[data.firsts] = self.settled(data.readings[data.firsts], conductances, gains, steady_heat) @ to_modes.T
        tracked, gain = A, torch.eye(zones, dtype=A.dtype)
        if self._hidden:
            is_large = len(self._alike) > _MOST_STATES_IN_FULL_PRECISION
            tracked, gain = self.estimator(values, A, to_air, torch.float32 if is_large and not exact else A.dtype)
        modal, closed = to_modes @ A @ from_modes, tracked - gain @ tracked[:zones]
        powers = _powers(tracked, zones, data)
        firsts, starts = torch.from_numpy(data.firsts), torch.from_numpy(data.starts)

        def errors(heat_w: torch.Tensor | None) -> torch.Tensor:
            pushes = driven
            if heat_w is not None:
                pushes = torch.addmm(driven, heat_w.roll(1, 0).index_fill(0, firsts, 0), modes_per_watt[:, :zones].T)
            modes = Scan.apply(modal, pushes, data.firsts, True)
            missed = torch.addmm(data.readings, modes, -from_modes[:zones].T).gather(0, data.last_read)
            corrections = missed
            if self._hidden:
                corrections = Scan.apply(closed, missed.to(gain.dtype) @ gain.T, data.firsts, False)
            decays = (corrections.index_select(0, starts) @ powers.T).view(data.weights.shape)
            return missed.index_select(0, data.targets.ravel()).view(data.weights.shape) - decays

        return errors

    def step(self, capacities: torch.Tensor, conductances: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """The step matrix A, what a watt does in a step, and constant matrices to and from the modes of A."""
        root = torch.sqrt(self.outline.dt / capacities)
        scale = torch.outer(root, root)
        response, shapes = Response.apply(conductances * scale)
        kelvin_per_watt, size = response * scale, root.detach().numpy()[:, None]
        A = torch.eye(len(root), dtype=root.dtype) - kelvin_per_watt @ conductances
        return A, kelvin_per_watt, torch.from_numpy(shapes / size).T, torch.from_numpy(shapes * size)

    def flows(self, values: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """The capacities, the matrix K, the heat for a unit of each measured source, and the constant heat."""
        place, cell, sign = self._stencil
        entries = sign * torch.cat([values, values.new_ones(1)])[place]
        matrix = values.new_zeros(len(self.nodes) * sum(self._columns)).index_add(0, cell, entries)
        inner, gains, constant = matrix.view(len(self.nodes), -1).split(self._columns, dim=1)
        return values[self._places["capacity"]], -inner, gains, constant @ values[self._places["level"]]

    def settled(
        self, zones_k: torch.Tensor, conductances: torch.Tensor, gains: torch.Tensor, steady_heat: torch.Tensor
    ) -> torch.Tensor:
        """`settled_state` in typical weather, which is where the estimator starts."""
        zones = self._zones
        heat = (gains @ self.typical + steady_heat)[zones:] - zones_k @ conductances[:zones, zones:]
        return torch.cat([zones_k, torch.linalg.solve(conductances[zones:, zones:], heat.T).T], dim=1)

    def model(self, point: Array, **more: Any) -> NetworkModel:
        """The network at a point, with any further content."""
        return NetworkModel.from_content(dict(self.outline) | self.parts(point) | more, "the fitted model")

    def parts(self, point: Array) -> dict[str, Any]:
        """The fitted parts of a model's content."""
        values = self.unknowns(torch.from_numpy(point)).tolist()

        def named(kind: str) -> dict[Any, float]:
            return {key[0] if len(key) == 1 else key: values[i] for key, i in self._keys.get(kind, {}).items()}

        ports: dict[str, dict[str, float]] = {}
        for (node, source), value in named("port").items():
            ports.setdefault(source, {})[node] = value
        levels = named("level")
        parts: dict[str, Any] = {
            "capacities_j_k": named("capacity"),
            "links_w_k": [(*ends, value) for ends, value in named("link").items()],
            "ports": ports,
            "gains_w": {name.removeprefix("gain_"): value for name, value in levels.items()},
            "signal_heat": [
                term.model_copy(update={"weight": named("signal")[str(number)]})
                for number, term in enumerate(self.outline.signal_heat)
            ],
        }
        if self._hidden:
            drifts, decays, zones = named("drift"), named("decay"), self.outline.zones
            parts["noise"] = {
                "nodes_k": {node: min(value, 100.0) for node, value in named("stray").items()},
                "gains_w": {zone: drifts["0", zone] for zone in zones},
                "gain_decay_s": decays["0"],
                "correlation": named("correlation")[()],
            }
        if self._daily:
            parts["noise"] |= {
                "slow_gains_w": {zone: drifts["1", zone] for zone in zones},
                "slow_decay_s": decays["1"],
                "daily_gains_w": {zone: [drifts[kind, zone] for kind in "234"] for zone in zones},
                "daily_decay_s": decays["2"],
            }
        return parts

    def estimator(
        self, values: torch.Tensor, A: torch.Tensor, to_air: torch.Tensor, dtype: torch.dtype = torch.float64
    ) -> tuple[torch.Tensor, ...]:
        """The step matrix and the steady gain of `estimator.tracking`."""
        dt, zones, shared = self.outline.dt, self._zones, values[self._places["correlation"]]
        decays = torch.exp(-dt / values[self._decays])
        A = torch.cat([torch.cat([A, to_air @ self._to_gains], dim=1), decays[:, None] * self._turn])
        drifts = values[self._drifts] / self._watts_per_k * torch.sqrt(1 - decays**2)
        deviations = torch.cat([values[self._places["stray"]] * np.sqrt(dt / 3600), drifts])
        Q = torch.outer(deviations, deviations) * (shared * self._alike + (1 - shared) * torch.eye(len(A)))
        A = A.to(dtype)
        P = SteadyCovariance.apply(A, Q.to(dtype), zones, _SENSOR_VARIANCE)[:zones]
        return A, torch.linalg.solve(P[:, :zones] + _SENSOR_VARIANCE * torch.eye(zones, dtype=P.dtype), P).T


def _values_of(model: NetworkModel) -> dict[tuple[str, ...], float]:
    """A network's values, under the keys of `lay_out`."""
    content = model.content()
    values: dict[tuple[str, ...], float] = {("capacity", node): c for node, c in content.capacities_j_k.items()}
    values |= {("link", *ends): g for a, b, g in content.links_w_k for ends in ((a, b), (b, a))}
    values |= {("port", node, source): v for source, port in content.ports.items() for node, v in port.items()}
    return values | {("level", f"gain_{zone}"): watts for zone, watts in content.gains_w.items()}


def _powers(A: torch.Tensor, zones: int, data: Sample) -> torch.Tensor:
    """The zones' rows of A to the power of each lead, stacked."""
    rows = [A[:zones]]
    for lead in data.leads[1:]:
        A = (A[:zones] if lead == data.leads[-1] else A) @ A
        rows.append(A[:zones])
    return torch.cat(rows)
