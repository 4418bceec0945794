"""The hidden temperatures and drifting gains of a heat network, from a record of its zones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from twin.core.arrays import Array
from twin.models.building.building import Rows, held
from twin.models.building.content import GraphContent
from twin.models.building.known_heat import HARMONICS
from twin.models.building.linear import scan, steady_covariance
from twin.models.building.network_content import Noise
from twin.models.kalman import corrected, kalman_gain

_LONGEST_COAST_S = 3600.0
_NEARLY_STEADY = 1.01


class Tracking(NamedTuple):
    """z' = A z + inputs + noise of covariance Q, where z is the nodes in K and then the tracked gains in W.

    A reading has the variance `sensor_variance`, and P is the covariance of z before one, in the long run.
    `to_gains` turns the tracked gains into each zone's heat.
    """

    A: Array
    Q: Array
    sensor_variance: float
    P: Array
    to_gains: Array


class GainPattern(NamedTuple):
    """The tracked gains of one zone: a drift, perhaps a slow drift, and perhaps a pair for each harmonic of the day.

    Attributes:
        turn: What a step does to them, but for their decay.
        heats: One for those that are heat. The second of a pair only carries the harmonic's phase.
        kinds: 0 for the drift, 1 for the slow one, and from 2 on for the harmonics.
    """

    turn: Array
    heats: Array
    kinds: Rows

    @classmethod
    def of(cls, dt: float, *, slow: bool, daily: bool) -> "GainPattern":
        angles = 2 * np.pi * dt / 86400 * np.arange(1, 1 + HARMONICS * daily)
        turn = block_diag(np.eye(1 + slow), *([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] for a in angles))
        heats = np.array([1.0] * (1 + slow) + [1.0, 0.0] * len(angles))
        return cls(turn, heats, np.r_[np.arange(1 + slow), 2 + np.arange(2 * len(angles)) // 2])


def tracking(A: Array, kelvin_per_gain: Array, content: GraphContent, noise: Noise) -> Tracking:
    """The noise model of a network with the step matrix A."""
    zones, dt = content.zones, content.dt
    turn, heats, kinds = GainPattern.of(dt, slow=bool(noise.slow_gains_w), daily=bool(noise.daily_gains_w))
    decays = np.exp(-dt / np.array([noise.gain_decay_s, noise.slow_decay_s, *[noise.daily_decay_s] * HARMONICS]))[kinds]
    sizes = [
        [noise.gains_w.get(z, 0.0), noise.slow_gains_w.get(z, 0.0), *noise.daily_gains_w.get(z, [0.0] * HARMONICS)]
        for z in zones
    ]
    to_gains, nodes = np.kron(heats, np.eye(len(zones))).astype(float), len(A)
    A = block_diag(A, np.kron(decays * turn, np.eye(len(zones))))
    A[:nodes, nodes:] = kelvin_per_gain @ to_gains
    strays = np.array([noise.nodes_k.get(node, 0.05) for node in content.states]) * np.sqrt(dt / 3600)
    deviations = np.r_[strays, (np.array(sizes)[:, kinds] * np.sqrt(1 - decays**2)).T.ravel()]
    shared = noise.correlation * alike(content.states, len(zones), len(kinds))
    Q = np.outer(deviations, deviations) * (shared + (1 - noise.correlation) * np.eye(len(A)))
    return Tracking(A, Q, noise.sensor_k**2, steady_covariance(A, Q, len(zones), noise.sensor_k**2), to_gains)


def alike(nodes: tuple[str, ...], zones: int, gains: int) -> Array:
    """One where two tracked states are the same part of their zones: air, a gain, or the name after a dot."""
    hidden = [node.rpartition(".")[2] for node in nodes[zones:]]
    parts = np.array([".air"] * zones + hidden + [f".gain {i}" for i in range(gains) for _ in range(zones)])
    return (parts[:, None] == parts).astype(float)


def stretches(readings: Array, drive: Array, dt: float) -> Iterator[tuple[slice, Array, Array]]:
    """The runs of rows that an estimator can follow, each with its readings and its inputs.

    The estimator coasts over an hour of unknown inputs on the last known ones, and starts afresh after a
    longer gap, once any zone is read. There, a zone with no reading takes the mean of the others.
    """
    rows = np.arange(len(drive))
    known = ~np.isnan(drive).any(axis=1)
    last_known = np.maximum.accumulate(np.where(known, rows, -np.inf))
    followed = (rows - last_known) * dt <= _LONGEST_COAST_S
    drive = held(drive)
    for begin, end in np.flatnonzero(np.diff(followed, prepend=False, append=False)).reshape(-1, 2):
        if len(read := np.flatnonzero(~np.isnan(readings[begin:end]).all(axis=1))):
            run = slice(begin + read[0], end)
            seen = readings[run].copy()
            seen[0, np.isnan(seen[0])] = np.nanmean(seen[0])
            yield run, seen, drive[run]


class Filter:
    """A Kalman filter. It carries its covariance only while missing readings keep that from the steady one."""

    def __init__(self, model: Tracking) -> None:
        self.model, self.P = model, model.P
        self.steady_gain = kalman_gain(model.P, slice(len(model.to_gains)), model.sensor_variance)

    @property
    def is_steady(self) -> bool:
        return self.P is self.model.P

    def corrected(self, expected: Array, readings: Array) -> Array:
        """The state after this step's readings, of which any may be missing."""
        A, Q, variance, steady, _ = self.model
        if self.is_steady and np.isfinite(readings).all():
            return expected + self.steady_gain @ (readings - expected[: len(readings)])
        z, P = corrected(expected, self.P, readings, np.full(len(readings), variance))
        P = A @ P @ A.T + Q
        self.P = steady if (P.diagonal() <= _NEARLY_STEADY * steady.diagonal()).all() else P
        return z


def estimate(model: Tracking, first: Array, readings: Array, pushes: Array) -> Array:
    """A Kalman filter's states after each reading, from the nodes' temperatures in the first row."""
    A, kalman, (rows, zones) = model.A, Filter(model), readings.shape
    keep = np.eye(len(A)) - kalman.steady_gain @ np.eye(zones, len(A))
    incomplete = np.r_[np.flatnonzero(np.isnan(readings).any(axis=1)), rows]
    states = np.zeros((rows, len(A)))
    states[0, : len(first)] = first
    row = 1
    while row < rows:
        end = incomplete[np.searchsorted(incomplete, row)]
        if end > row and kalman.is_steady:
            added = pushes[row - 1 : end - 1] @ keep.T + readings[row:end] @ kalman.steady_gain.T
            states[row - 1 : end] = scan(keep @ A, np.vstack([states[row - 1], added]))
            row = end
        else:
            states[row] = kalman.corrected(A @ states[row - 1] + pushes[row - 1], readings[row])
            row += 1
    return states
