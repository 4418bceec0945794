"""Fitting the neural heat to what a network still misses, and keeping it only if it helps on days it has not seen."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import torch

from twin.core.arrays import Array
from twin.identification.building.error_measure import log_error
from twin.identification.building.sample import Sample
from twin.identification.lbfgs import Search
from twin.iph.torch_ops import TORCH
from twin.models.building.known_heat import WEATHER_FEATURES, neural_heat

_UNITS = 6
_ITERATIONS = 25
_TRAINED_SHARE = 0.7
_CLEARLY_BETTER = 0.97


def fit_layers(
    errors_with: Callable[[torch.Tensor], torch.Tensor],
    data: Sample,
    features: Array,
    largest_w: Array,
) -> list[Array] | None:
    """The weights, biases and outputs, or None if those fitted to the early starts do not help the late ones.

    Args:
        errors_with: The errors of the sample's predictions, given further heat into each zone in each row.
        largest_w: The bound of each zone's heat.
    """
    seen, width, zones = torch.from_numpy(np.nan_to_num(features)), features.shape[1], len(largest_w)
    # Units that start alike would stay alike. They come in opposed pairs, so that the first heat is nearly zero.
    half = np.random.default_rng(0).normal(0, 0.5, (_UNITS // 2, width + 1))
    first = np.r_[np.vstack([half, -half]).ravel(), np.zeros(zones * _UNITS)]

    def layers(point: torch.Tensor) -> list[torch.Tensor]:
        hidden, outputs = point[: -zones * _UNITS].view(_UNITS, -1), point[-zones * _UNITS :].view(zones, -1)
        weather = torch.nn.functional.softplus(hidden[:, :WEATHER_FEATURES] - 2)
        outputs = torch.sigmoid(outputs - 2) * torch.from_numpy(largest_w)[:, None] / _UNITS
        return [torch.cat([weather, hidden[:, WEATHER_FEATURES:-1]], dim=1), hidden[:, -1], outputs]

    def errors(point: torch.Tensor) -> torch.Tensor:
        return errors_with(neural_heat(TORCH, seen, *layers(point)))

    def loss(point: torch.Tensor, part: Sample) -> torch.Tensor:
        return torch.exp(log_error(errors(point), part) + point @ point / (2 * part.evidence))

    split = data.starts[int(_TRAINED_SHARE * len(data.starts))]
    early, late = (
        _only(data, (data.targets < split)[..., None]),
        _only(data, torch.from_numpy(data.starts >= split)[:, None, None]),
    )
    search = Search(first).descend(partial(loss, part=early), _ITERATIONS, lambda _: None)
    without = errors_with(seen.new_zeros(len(features), zones))
    gain = (late.weights * errors(torch.from_numpy(search.point)).abs()).sum() / (late.weights * without.abs()).sum()
    if not gain < _CLEARLY_BETTER:
        return None
    search = search.descend(partial(loss, part=data), _ITERATIONS, lambda _: None)
    return [layer.numpy() for layer in layers(torch.from_numpy(search.point))]


def _only(data: Sample, chosen: torch.Tensor) -> Sample:
    weights = data.weights * chosen
    return replace(data, weights=weights / (weights.sum() + 1e-300))
