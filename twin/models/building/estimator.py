"""The hidden temperatures and drifting gains of a heat network, from a record of its zones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin.core.arrays import Array
from twin.models.building.building import held
from twin.models.building.content import GraphContent, Noise
from twin.models.building.linear import kalman_gain, scan, steady_covariance

_LONGEST_COAST_S = 3600.0


class Tracking(NamedTuple):
    """z' = A z + inputs + noise of covariance Q, where z is the nodes in K and then the zones' extra gains in W.

    A reading has the variance `sensor_variance`, and P is the covariance of z before one, in the long run.
    """

    A: Array
    Q: Array
    sensor_variance: float
    P: Array


def tracking(A: Array, kelvin_per_gain: Array, content: GraphContent, noise: Noise) -> Tracking:
    """The noise model of a network with the step matrix A."""
    nodes, zones = kelvin_per_gain.shape
    decay = np.exp(-content.dt / noise.gain_decay_s)
    A = np.block([[A, kelvin_per_gain], [np.zeros((zones, nodes)), decay * np.eye(zones)]])
    strays = np.array([noise.nodes_k.get(node, 0.05) for node in content.states]) * np.sqrt(content.dt / 3600)
    drifts = np.array([noise.gains_w.get(zone, 0.0) for zone in content.zones]) * np.sqrt(1 - decay**2)
    deviations = np.r_[strays, drifts]
    correlations = noise.correlation * alike(content.states, zones) + (1 - noise.correlation) * np.eye(len(A))
    Q = np.outer(deviations, deviations) * correlations
    return Tracking(A, Q, noise.sensor_k**2, steady_covariance(A, Q, zones, noise.sensor_k**2))


def alike(nodes: tuple[str, ...], zones: int) -> Array:
    """One where two tracked states are the same part of their zones: air, gain, or the name after a dot."""
    parts = np.array([".air"] * zones + [node.rpartition(".")[2] for node in nodes[zones:]] + [".gain"] * zones)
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


def estimate(model: Tracking, first: Array, readings: Array, pushes: Array) -> Array:
    """A Kalman filter's states after each reading, from the nodes' temperatures in the first row.

    It steps row by row only while missing readings keep its covariance from the steady one.
    """
    A, Q, variance, steady = model
    rows, zones = readings.shape
    L = kalman_gain(steady, slice(zones), variance)
    keep = np.eye(len(A)) - L @ np.eye(zones, len(A))
    incomplete = np.r_[np.flatnonzero(np.isnan(readings).any(axis=1)), rows]
    states = np.zeros((rows, len(A)))
    states[0, : len(first)] = first
    row, P = 1, steady
    while row < rows:
        end = incomplete[np.searchsorted(incomplete, row)]
        if end > row and (P.diagonal() <= 1.01 * steady.diagonal()).all():
            added = pushes[row - 1 : end - 1] @ keep.T + readings[row:end] @ L.T
            run = np.vstack([states[row - 1], added])
            states[row - 1 : end] = scan(keep @ A, run)
            row, P = end, steady
            continue
        expected = A @ states[row - 1] + pushes[row - 1]
        seen = np.flatnonzero(~np.isnan(readings[row]))
        gain = kalman_gain(P, seen, variance)
        states[row] = expected + gain @ (readings[row, seen] - expected[seen])
        row, P = row + 1, A @ (P - gain @ P[seen]) @ A.T + Q
        P = (P + P.T) / 2
    return states
