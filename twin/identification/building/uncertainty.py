"""How sure a fit is of the physics."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from twin.core.arrays import Array
from twin.identification.building.error_measure import soft_sizes
from twin.identification.building.network_loss import NetworkLoss
from twin.identification.building.properties import properties
from twin.identification.building.sample import Sample
from twin.identification.building.structure import SLOW_PARTS
from twin.models.building.values import SUN

_STEP = 1e-4
_MOST_FREE = 130  # with more unknowns, only what whole families have in common is varied
_CORRELATED_S = 2 * 86400.0
_MODEL_ERROR = 0.08  # of each plausible spread: no building is exactly this network, however long its record
_SLOW_MODEL_ERROR = 1.0  # slow mass also stands in for habits that drift, so no record makes it surer
_NEGLIGIBLE = 0.01


def directions(loss: NetworkLoss, point: Array, data: Sample) -> list[dict[str, Any]]:
    """The `uncertainty` of a network's content: the few ways of being off that move its properties and its sun."""
    count = loss.unknowns.physical
    free = np.eye(len(point))[np.arange(count) if count <= _MOST_FREE else loss.unknowns.common]
    is_slow = free[:, loss.unknowns.places_of(SLOW_PARTS)].any(axis=1)
    covariance = _covariance(loss, point, data, free) + np.diag(np.where(is_slow, _SLOW_MODEL_ERROR, _MODEL_ERROR) ** 2)

    def logarithms(at: Array) -> Array:
        model = loss.model(at)
        aperture = model.disturbance_gains[:, np.isin(model.disturbances, SUN)].sum()
        return np.log([*properties(model).values(), aperture + 1e-9])

    slopes = _slopes(logarithms, point, free)
    variances, shapes = np.linalg.eigh(slopes.T @ covariance @ slopes)
    kept = np.flatnonzero(variances > _NEGLIGIBLE**2)[::-1]
    ways = (covariance @ slopes @ shapes[:, kept] / np.sqrt(variances[kept])).T @ free
    return [_changes(loss.parts(point), loss.parts(point + _STEP * way)) for way in ways]


def _covariance(loss: NetworkLoss, point: Array, data: Sample, free: Array) -> Array:
    """The sandwich estimate, with the pull of the data summed over two days so that errors may be correlated."""
    errors = loss.errors(torch.from_numpy(point), data)
    slopes = _slopes(lambda at: loss.errors(torch.from_numpy(at), data).numpy(), point, free)
    soft, e, weights = soft_sizes(errors, data).numpy() ** 2, errors.numpy(), data.evidence * data.weights.numpy()
    bend = (weights * (soft - e**2) / (soft + e**2) ** 2).sum(0) / (weights.sum(0) + 1e-300)
    rows = (slopes * np.sqrt(weights * np.maximum(bend, 0.0))).reshape(len(free), -1)
    inverse = np.linalg.inv(rows @ rows.T + np.eye(len(free)))
    pulls = (slopes * (weights * e / (soft + e**2))).sum((2, 3)).T
    totals = np.cumsum(np.pad(pulls - pulls.mean(0), ((1, 0), (0, 0))), axis=0)
    length = np.count_nonzero(data.starts < data.starts[0] + _CORRELATED_S / loss.outline.dt)
    ends = np.arange(len(pulls) + length)
    blocks = totals[np.minimum(ends, len(pulls))] - totals[np.maximum(ends - length, 0)]
    return np.asarray(inverse @ (blocks.T @ blocks / length + np.eye(len(free))) @ inverse)


def _slopes(function: Callable[[Array], Array], point: Array, ways: Array) -> Array:
    here = function(point)
    return np.array([(function(point + _STEP * way) - here) / _STEP for way in ways])


def _changes(here: dict[str, Any], there: dict[str, Any]) -> dict[str, Any]:
    def change(a: Any, b: Any) -> Any:
        if isinstance(a, dict):
            return {name: change(a[name], b[name]) for name in a}
        return round(float(np.clip(np.log((b + 1e-300) / (a + 1e-300)) / _STEP, -5, 5)), 4)

    keys = {"capacities": "capacities_j_k", "ports": "ports", "gains": "gains_w"}
    links = [change(a[-1], b[-1]) for a, b in zip(here["links_w_k"], there["links_w_k"], strict=True)]
    return {name: change(here[key], there[key]) for name, key in keys.items()} | {"links": links}
