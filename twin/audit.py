"""An audit of a model on sampled states and inputs. Each check compares two independent computations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np
import torch

from twin.core.arrays import Array
from twin.equipment import make_equipment
from twin.equipment.audit import LIMIT, audit_equipment
from twin.iph.integrators import ROUNDING
from twin.iph.ops import NUMPY
from twin.iph.torch_ops import TORCH
from twin.models.base import Model, spans
from twin.models.building import BuildingModel, PaperModel
from twin.models.dynamics import Dynamics
from twin.models.step_error import step_error, step_limit
from twin.models.system_model import SystemModel

_Points = tuple[Array, Array, Array]
_JACOBIAN_SAMPLES = 4


@dataclass(frozen=True)
class Finding:
    """The worst residual of a check, relative to the size of what is compared. No limit: for information."""

    check: str
    residual: float
    limit: float | None

    @property
    def passed(self) -> bool:
        return self.limit is None or self.residual <= self.limit


def audit(model: Model, *, samples: int = 200, seed: int = 0) -> list[Finding]:
    """Check the laws, a system's step, a building's monotonicity and devices, and that the three forms agree."""
    dynamics, points = model.to_casadi(), _sample(model, samples, np.random.default_rng(seed))
    with np.errstate(all="ignore"):
        return [*_laws(model, dynamics, points), *_devices(model, samples, seed), *_agreement(model, dynamics, points)]


def _devices(model: Model, samples: int, seed: int) -> list[Finding]:
    if not isinstance(model, BuildingModel) or (equipment := make_equipment(model)).is_plain:
        return []
    residuals = audit_equipment(equipment, samples=samples, seed=seed)
    return [Finding(check, residual, LIMIT) for check, residual in residuals.items()]


def _sample(model: Model, count: int, rng: np.random.Generator) -> _Points:
    x = rng.uniform(model.x_min, model.x_max, (count, len(model.states)))
    u = rng.uniform(model.u_min, model.u_max, (count, len(model.inputs)))
    return x, u, model.d0 * rng.uniform(0.95, 1.05, (count, len(model.disturbances)))


def _laws(model: Model, dynamics: Dynamics, points: _Points) -> Iterator[Finding]:
    x, rate = points[0], model.rhs(*points)
    power = _gradient(dynamics.energy, x) * rate
    yield Finding(
        "Energy balance: dH/dt = port power", _relative(power.sum(1) - model.port_power(*points), power), 1e-9
    )

    entropy_slope = _gradient(dynamics.entropy, x)
    inside = (entropy_slope * (rate - _evaluate(dynamics.ports, *points))).sum(1)
    production = np.minimum(inside, model.entropy_production(*points))
    yield Finding("Entropy production ≥ 0", _relative(np.minimum(production, 0), entropy_slope * rate), 1e-9)

    after, (supplied, produced) = model.step(*points), model.balance(*points)
    exchanged = _gradient(dynamics.energy, x) * (after - x)
    missing = np.abs(model.energy(after) - model.energy(x) - supplied)
    residual = _relative(np.maximum(missing - ROUNDING * np.abs(model.energy(x)), 0), exchanged)
    # The paper's model is stepped by forward Euler, which is known not to keep the first law.
    yield Finding("Energy balance over a step", residual, None if isinstance(model, PaperModel) else 1e-9)
    yield Finding("Entropy produced in a step ≥ 0", _relative(np.minimum(produced, 0), produced), 1e-9)

    if isinstance(model, SystemModel):
        yield Finding("Runs of the step follow the rate", step_error(model), step_limit(model))
    if isinstance(model, BuildingModel):
        slopes = [np.hstack(blocks) for blocks in _jacobians(dynamics.step, points)]
        residual = max(_relative(np.minimum(column, 0), column) for column in np.concatenate(slopes).T)
        yield Finding("More heat, sun or warmth never cools", residual, 1e-9)


def _agreement(model: Model, dynamics: Dynamics, points: _Points) -> Iterator[Finding]:
    x, u, d = points
    state, slope = model.chart(NUMPY, x)
    rate = model.rhs(*points)
    general = slope * model.equations(NUMPY).rhs(state, u, d)
    yield Finding("The rate is that of the IPH form", _worst_state(general - rate, rate), 1e-9)

    # A system's step divides differences of H, so its rounding grows as H outweighs its change over the range.
    span, limit = spans(model.x_min, model.x_max), 1e-6 if isinstance(model, SystemModel) else 1e-10
    after, tensors = model.step(*points), [TORCH.constant(values) for values in points]
    forms = [model.advance(TORCH, *tensors).numpy(), _evaluate(dynamics.step, *points)]
    yield Finding("PyTorch, stepping and CasADi: values", _relative((forms - after) / span, np.ones(1)), limit)

    residual = 0.0
    for row, blocks in enumerate(_jacobians(dynamics.step, points)):
        expected = _torch_jacobians(lambda *point: model.advance(TORCH, *point), [t[row] for t in tensors])
        for ours, theirs in zip(blocks, expected, strict=True):
            residual = np.maximum(residual, _relative((ours - theirs) / span[:, None], theirs / span[:, None]))
    yield Finding("PyTorch and CasADi: Jacobians", float(residual), limit)


def _relative(error: Array, size: Array) -> float:
    worst = np.abs(error).max(initial=0.0)
    return float(worst / np.abs(size).max()) if worst != 0 else 0.0


def _worst_state(error: Array, size: Array) -> float:
    return float(np.max([_relative(e, s) for e, s in zip(error.T, size.T, strict=True)]))


def _evaluate(function: ca.Function, *batches: Array) -> Array:
    return function.map(len(batches[0]))(*(batch.T for batch in batches)).full().T


def _gradient(function: ca.Function, x: Array) -> Array:
    symbol = ca.SX.sym("x", x.shape[1])
    return _evaluate(ca.Function("gradient", [symbol], [ca.gradient(function(symbol), symbol)]), x)


def _jacobians(function: ca.Function, points: _Points) -> Iterator[list[Array]]:
    jacobian = function.jacobian()
    for point in zip(*(values[:_JACOBIAN_SAMPLES] for values in points), strict=True):
        yield [block.full() for block in jacobian(*point, 0)]


def _torch_jacobians(function: Callable[..., torch.Tensor], point: list[torch.Tensor]) -> list[Array]:
    return [block.numpy() for block in torch.autograd.functional.jacobian(function, tuple(point))]
