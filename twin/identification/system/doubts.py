"""What a fit leaves in doubt: how well the data fix each parameter, and the notes that a user should read."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin.core.arrays import Array, Mask
from twin.identification.system.training import Trained
from twin.iph.formula import names, parse
from twin.iph.ops import NUMPY
from twin.iph.parts import costate_name
from twin.models.system_content import MOST_SUBSTEPS
from twin.models.system_model import SystemModel

_LEAST_NOISE = 1e-4  # in standard deviations; below it, rounding would pass for information
_MOST_CORRELATION = 0.99
_VAGUE = 0.5  # of a logarithm
_COLD_K = 150.0


class Evidence(NamedTuple):
    """For each entry of the fitted vector: its standard error, and whether it has no effect at all."""

    errors: Array
    is_idle: Mask


def evidence(trained: Trained) -> Evidence:
    """From the misfit's curvature, with the segments' starts left free.

    Errors that persist from row to row count as fewer readings, as they would in a first-order autoregression.
    """
    shooting, point, P = trained.problem.shooting, trained.point, len(trained.point.theta)
    segments, n = point.starts.shape
    curvature, beside = np.zeros((P, P)), np.zeros((segments, n, P + n))
    for rows, jacobian in shooting.jacobians(point.theta, point.course):
        curvature += np.tensordot(jacobian[..., :P], jacobian[..., :P], axes=([0, 1], [0, 1]))
        np.add.at(beside, shooting.segment[rows], jacobian[..., P:].transpose(0, 2, 1) @ jacobian)
    beside, curvature = np.nan_to_num(beside, posinf=0, neginf=0), np.nan_to_num(curvature, posinf=0, neginf=0)
    sizes = np.sqrt(beside[..., P:].diagonal(axis1=1, axis2=2))[..., None] + 1e-150
    mixed, own = beside[..., :P] / sizes, beside[..., P:] / sizes / sizes.transpose(0, 2, 1)
    left = curvature - np.tensordot(mixed, np.linalg.solve(own + 1e-12 * np.eye(n), mixed), axes=([0, 1], [0, 1]))

    persistence = (point.errors[1:] * point.errors[:-1]).sum() / (np.square(point.errors).sum() + 1e-300)
    persistence = np.clip(persistence, 0, _MOST_CORRELATION)
    variance = max(trained.rms**2 * (1 + persistence) / (1 - persistence), _LEAST_NOISE**2)
    information = left / variance + np.diag(trained.problem.spreads**-2.0)
    scales = np.sqrt(np.abs(information.diagonal())) + 1e-100
    values, vectors = np.linalg.eigh(information / np.outer(scales, scales))
    errors = np.sqrt(vectors**2 @ (1 / values.clip(1e-15))) / scales
    return Evidence(errors, np.sqrt(curvature.diagonal() / shooting.count) < 1e-7)


def uncertainties(trained: Trained, found: Evidence) -> dict[str, str]:
    """The standard error of each fitted parameter that is one number, in words."""
    learnable, words = trained.problem.shooting.learnable, {}
    signs, is_idle = learnable.named(learnable.signs), learnable.named(found.is_idle)
    for name, error in learnable.named(found.errors).items():
        if "." not in name:
            size = f"± {float(f'{100 * error:.2g}'):g} %" if signs[name] else f"± {error:.2g}"
            words[name] = "not determined" if is_idle[name] or (signs[name] and error > _VAGUE) else size
    return words


def doubts_of_parameters(trained: Trained, found: Evidence) -> Iterator[str]:
    learnable, theta, vague = trained.problem.shooting.learnable, trained.point.theta, []
    for part in dict.fromkeys(name.partition(".")[0] for name in learnable.shapes):
        entries = learnable.entries(lambda name, part=part: name.partition(".")[0] == part)  # type: ignore[misc]
        if found.is_idle[entries].all():
            yield f"{part} has no effect on the outputs, so its value means nothing. Fix it, or check its terms."
        elif ((theta <= learnable.low) | (theta >= learnable.high))[entries].any():
            yield f"{part} ended at one of its bounds."
        elif part in learnable.shapes and ((found.errors > _VAGUE) & (learnable.signs != 0))[entries].any():
            vague.append(part)
    if vague:
        problem = f"The data do not determine {', '.join(vague)}: quite other values would fit as well."
        yield f"{problem} The outputs may still be right, but hidden states may not. Add what you know to `fixed`."


def doubts_of_model(model: SystemModel, trained: Trained, errors: dict[str, float]) -> Iterator[str]:
    shooting = trained.problem.shooting
    if is_cut := shooting.steps < shooting.experiment.longest:
        yield (
            f"The model cannot follow whole trajectories, so it was fitted to runs of {shooting.steps:,} steps, where "
            f"its error is {trained.rms:.2g} standard deviations. A system that drifts or is unstable without its "
            "controller is like that. If yours is not, check its equations, units and starting values."
        )
    for (name, error), spread in zip(errors.items(), np.nanstd(shooting.experiment.stacked()[0], axis=0), strict=True):
        if not np.isfinite(error):
            yield f"A free run of {name} does not stay finite. Give `bounds` to states under a root or a logarithm."
        elif error > 0.5 * spread > 0 and not is_cut:
            yield f"In a free run the model explains little of {name}. Check its equations, units and starting values."
    for name, low, high in zip(model.inputs, model.u_min, model.u_max, strict=True):
        if low == high:
            yield f"{name} never changed, so its effect is uncertain."
    if model.content().substeps == MOST_SUBSTEPS:
        yield f"Even {MOST_SUBSTEPS} substeps may leave the model's step less accurate than its fit. Sample faster."
    if (coldest := _coldest_reading(model)) < _COLD_K:
        yield f'A measured temperature is about {coldest:.0f} K. If it is in °C, set unit = "C" under `thermal`.'


def _coldest_reading(model: SystemModel) -> float:
    """Of the typical temperatures that the outputs use."""
    used = {name for text in model.system.outputs.values() for name in names(parse(text))}
    typical = model.equations(NUMPY).named(model.x0, model.u_idle, model.d0)
    return min((typical[name].item() for name in used & set(map(costate_name, model.system.entropy))), default=np.inf)
