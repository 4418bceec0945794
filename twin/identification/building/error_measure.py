"""How a building's fit weighs its errors."""

import torch

from twin.identification.building.sample import Sample

_ROUNDED_BELOW_K = 0.02
_QUADRATIC_WITHIN = 0.3  # of the usual error


def log_error(errors: torch.Tensor, data: Sample) -> torch.Tensor:
    """The mean logarithm of the errors, rounded near zero.

    So the small errors of short leads and quiet nights, which show the physics, count as much as large ones, and a
    party or a misjudged sun counts for little.
    """
    return (data.weights * torch.log(errors**2 + soft_sizes(errors, data) ** 2)).sum() / 2


def soft_sizes(errors: torch.Tensor, data: Sample) -> torch.Tensor:
    """For each lead and zone, the size of error below which `log_error` is quadratic."""
    return _QUADRATIC_WITHIN * (mean_sizes(errors, data) + 1e-30) / (data.weights.sum(0) + 1e-30)


def mean_sizes(errors: torch.Tensor, data: Sample) -> torch.Tensor:
    """For each lead and zone, its part of the mean absolute error."""
    return (data.weights * torch.sqrt(errors**2 + _ROUNDED_BELOW_K**2)).sum(0)
