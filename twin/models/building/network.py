"""The default twin of a building: a linear heat network, stepped exactly."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from math import exp
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError
from twin.core.record import Record
from twin.iph.ops import NUMPY, Ops
from twin.models.base import batched
from twin.models.building.building import Rows, rows_from
from twin.models.building.estimator import Tracking, estimate, stretches, tracking
from twin.models.building.linear import Modes
from twin.models.building.network_content import Direction, NetworkContent
from twin.models.building.physical import BuildingModel


class NetworkModel(BuildingModel):
    """A building whose ports take heat, which makes it linear in temperature.

    Of each watt of heating or cooling, fixed shares enter the nodes. They add up to at most one, and the
    rest is lost on the way.

    Attributes:
        A, B, E: The step x' = A x + B u + E d, exact for inputs that are held. No entry is negative.
    """

    kind = "network"
    schema = NetworkContent
    _content: NetworkContent

    def __init__(self, content: NetworkContent) -> None:
        super().__init__(content)
        root = np.sqrt(self.dt / self.capacities)
        self._scale = np.outer(root, root)
        self._modes = Modes.of(self.conductances * self._scale)
        kelvin_per_watt = self._modes.response() * self._scale
        step = np.eye(len(root)) - kelvin_per_watt @ self.conductances
        # Only round-off is ever below zero.
        self.A = np.maximum(step, 0.0)
        self.B = np.maximum(kelvin_per_watt @ self.input_gains, 0.0)
        self.E = np.maximum(kelvin_per_watt @ self.disturbance_gains, 0.0)

    def advance(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        return x @ ops.constant(self.A.T) + u @ ops.constant(self.B.T) + d @ ops.constant(self.E.T)

    def balance(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> tuple[Array, Array]:
        # The energy is exact, as the flows are linear. The entropy is by Gauss's rule along the exact path.
        x, u, d = batched(x, u, d)
        heat, (to_mean, to_points, weights) = self._heat(NUMPY, x, u, d), self._within_step
        supplied = self._heat(NUMPY, x + heat @ to_mean, u, d).sum(-1)
        nodes, others, conductances = self._links
        produced = np.zeros(x.shape[:-1])
        for to_point, weight in zip(to_points, weights, strict=True):
            T = np.concatenate([x + heat @ to_point, d], axis=-1)
            a, b = T[..., nodes], T[..., others]
            produced += weight * ((a - b) ** 2 / (a * b)) @ conductances
        return self.dt * supplied, self.dt * produced

    @cached_property
    def _within_step(self) -> tuple[Array, list[Array], Array]:
        points, weights = np.polynomial.legendre.leggauss(4)
        to_points = [self._modes.response((1 + point) / 2) * self._scale for point in points]
        return self._modes.mean_response() * self._scale, to_points, weights / 2

    @cached_property
    def _links(self) -> tuple[Rows, Rows, Array]:
        place = {name: i for i, name in enumerate(self.states + self.disturbances)}
        links = self._content.links_w_k
        ends = np.array([(place[node], place[other]) for node, other, _ in links], dtype=np.intp).reshape(-1, 2)
        return ends[:, 0], ends[:, 1], np.array([conductance for *_, conductance in links])

    def _heat(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        supplied = u @ ops.constant(self.input_gains.T) + d @ ops.constant(self.disturbance_gains.T)
        return supplied - x @ ops.constant(self.conductances)

    def _entropy_flow(self, gain: str, temperature: str) -> str:
        return f"{gain} / {temperature}"

    def perturbed(self, rng: np.random.Generator, spread: float) -> Self:
        """A similar building: capacities, conductances and ports times log-normal factors of that spread."""
        content = self._content

        def change(names: Iterable[Any]) -> dict[Any, float]:
            return {name: rng.normal(0.0, spread) for name in names}

        ports = {name: change(port) for name, port in content.ports.items()}
        capacities, links = change(content.capacities_j_k), tuple(change(range(len(content.links_w_k))).values())
        return self._moved([(Direction.model_construct(capacities=capacities, links=links, ports=ports), 1.0)])

    def drawn(self, rng: np.random.Generator) -> Self:
        """A building that the fit's data cannot tell from this one, drawn from the fit's uncertainty."""
        if not self._content.uncertainty:
            raise InputError("model", "it holds no uncertainty to draw from", "Fit it again with `twin fit`.")
        return self.departed(np.clip(rng.normal(size=len(self._content.uncertainty)), -2.5, 2.5))

    def departed(self, deviations: Array) -> Self:
        """The building that lies so many standard deviations along each direction of the uncertainty."""
        return self._moved(list(zip(self._content.uncertainty, deviations.tolist(), strict=True)))

    def _moved(self, moves: list[tuple[Direction, float]]) -> Self:
        content = self._content
        capacities, gains = dict(content.capacities_j_k), dict(content.gains_w)
        links, ports = list(content.links_w_k), dict(content.ports)
        for way, size in moves:
            capacities, gains = _scaled(capacities, way.capacities, size), _scaled(gains, way.gains, size)
            links = [(*ends, g * exp(size * change)) for (*ends, g), change in zip(links, way.links, strict=True)]  # type: ignore[misc]
            ports = {name: _scaled(port, way.ports.get(name, {}), size) for name, port in ports.items()}
        for name in ports.keys() & self.inputs:
            excess = max(1.0, sum(ports[name].values()))
            ports[name] = {node: share / excess for node, share in ports[name].items()}
        return self.replace(capacities_j_k=capacities, links_w_k=links, ports=ports, gains_w=gains)

    @cached_property
    def tracking(self) -> Tracking:
        """The fitted noise model, for a Kalman filter on the nodes and the gains that it tracks."""
        return tracking(self.A, self.E[:, self.gain_places], self._content, self._content.noise)

    def estimate(self, record: Record) -> Array:
        """For each row, the state and then the tracked gains, from readings up to there."""
        return self._estimate(record, *self.drive(record))

    def _estimate(self, record: Record, u: Array, d: Array) -> Array:
        states = np.full((len(record), len(self.tracking.A)), np.nan)
        for rows, readings, drive in stretches(record.temperatures, np.hstack([u, d]), self.dt):
            u, d = np.hsplit(drive, [len(self.inputs)])
            first = self.settled_state(readings[0], self.d0)
            states[rows] = estimate(self.tracking, first, readings, self.push(u, d))
        return states

    def push(self, u: Array, d: Array) -> Array:
        """What the inputs add to the tracked state in a step."""
        return np.pad(u @ self.B.T + d @ self.E.T, ((0, 0), (0, len(self.tracking.A) - len(self.states))))

    def predictions(self, record: Record, starts: Rows) -> Iterator[Array]:
        u, d = self.drive(record)
        x = self._estimate(record, u, d)[starts]
        for push in rows_from(self.push(u, d), starts):
            x = x @ self.tracking.A.T + push
            yield x[:, : len(self.zones)]


def _scaled(values: dict[str, float], changes: dict[str, float], size: float) -> dict[str, float]:
    return {name: value * exp(size * changes.get(name, 0.0)) for name, value in values.items()}
