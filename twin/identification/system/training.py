"""Multiple shooting with growing horizons, by Levenberg and Marquardt's method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import torch

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.progress import Progress, silent
from twin.identification.system.learnable import Learnable
from twin.identification.system.scoring import HORIZON_STEPS
from twin.identification.system.shooting import Shooting
from twin.iph.torch_ops import TORCH
from twin.readers.trajectories import Trajectory

Loss = Callable[[torch.Tensor], torch.Tensor]
Penalty = Callable[[dict[str, torch.Tensor]], torch.Tensor]

# Short segments have no false minima, but see little of what is slow.
_HORIZONS = (4, 16, 64, HORIZON_STEPS)
_TOLERANCE = 0.3  # in log-likelihood, where one means little


class Trained(NamedTuple):
    """The vector, and for each row of the trajectories the fitted state."""

    theta: torch.Tensor
    states: Array


def train(
    learnable: Learnable,
    trajectories: Sequence[Trajectory],
    dt: float,
    states: Array,
    *,
    loss: Loss | None = None,
    penalty: Penalty | None = None,
    iterations: int,
    progress: Progress = silent,
) -> Trained:
    """Fit the vector, from a first guess at the state of every row, with at most `iterations` at each horizon."""
    theta, longest = learnable.start, max(len(trajectory.outputs) for trajectory in trajectories)
    drive = np.vstack([trajectory.drive for trajectory in trajectories])
    for steps in dict.fromkeys(min(steps, longest) for steps in _HORIZONS):
        fastest = np.quantile(fastest_rates(learnable, theta, states, drive), 0.95)
        shooting = Shooting(learnable, trajectories, steps, dt, int(np.clip(np.ceil(dt * fastest), 1, 16)))
        problem = _Problem(shooting, loss or _mean_square, penalty)
        point = problem.at(theta, TORCH.constant(states[shooting.firsts]))
        if not np.isfinite(point.value):
            if theta is not learnable.start:
                break
            problem_text = f"with its starting values, it does not stay finite over {steps} steps of the data"
            raise InputError("system", problem_text, "Check the formulas' units, and start nearer to the truth.")
        point = problem.descend(point, iterations, partial(progress, f"Fitting {steps} steps ahead"))
        theta, states = point.theta, shooting.by_row(point.states)
    return Trained(theta, states)


def fastest_rates(learnable: Learnable, theta: torch.Tensor, states: Array, drive: Array) -> Array:
    """The spectral radius of ∂ẋ/∂x, in 1/s, at some of these points."""
    some = [TORCH.constant(values[:: 1 + len(values) // 300]) for values in (states, drive)]
    slopes = torch.func.vmap(torch.func.jacrev(learnable.functions(theta).rhs))(*some)
    return np.abs(np.linalg.eigvals(slopes.nan_to_num(0, 0, 0).numpy())).max(axis=1)


def _mean_square(errors: torch.Tensor) -> torch.Tensor:
    return errors.square().mean()


class _Point(NamedTuple):
    theta: torch.Tensor
    states: torch.Tensor
    errors: torch.Tensor
    misfit: float
    value: float


@dataclass(frozen=True)
class _Problem:
    """Minimise N/2 · log(loss + penalty) + |(θ − start) / spread|²/2: least squares with noise of unknown size."""

    shooting: Shooting
    loss: Loss
    penalty: Penalty | None

    def at(self, theta: torch.Tensor, starts: torch.Tensor) -> _Point:
        states, learnable = self.shooting.states(theta, starts), self.shooting.learnable
        errors = self.shooting.errors(theta, states)
        misfit = float(self._misfit(theta, errors))
        pull = float(((theta - learnable.start) / learnable.spread).square().sum())
        value = (self.shooting.count * np.log(misfit) + pull) / 2 if misfit > 0 else np.inf
        return _Point(theta, states, errors, misfit, value)

    def descend(self, point: _Point, iterations: int, report: Callable[[float], None]) -> _Point:
        damping = 1e-3
        for iteration in range(iterations):
            report(iteration / iterations)
            solve = self._linearised(point)
            for _ in range(8):
                change, shifts = solve(damping)
                trial = self.at(point.theta + change, point.states[0] + shifts)
                if trial.value < point.value:
                    break
                damping *= 6
            else:
                break
            gain, point, damping = point.value - trial.value, trial, damping / 4
            if gain < _TOLERANCE:
                break
        return point

    def _misfit(self, theta: torch.Tensor, errors: torch.Tensor) -> torch.Tensor:
        penalty = self.penalty(self.shooting.learnable.values(theta)) if self.penalty else 0.0
        return self.loss(errors) + penalty + 1e-18

    def _linearised(self, point: _Point) -> Callable[[float], tuple[torch.Tensor, torch.Tensor]]:
        """The step for a given damping. Any loss enters by reweighting, and the starts are eliminated by blocks."""
        learnable, P, (_, segments, n) = self.shooting.learnable, len(point.theta), point.states.shape
        theta, errors = point.theta.clone().requires_grad_(), point.errors.clone().requires_grad_()
        with torch.enable_grad():
            scaled = self._misfit(theta, errors) * (self.shooting.count / 2 / point.misfit)
            direct, pushes = torch.autograd.grad(scaled, (theta, errors), materialize_grads=True)
        least = 0.01 * point.errors.abs().mean() + 1e-300
        typical = pushes.abs().sum() / (point.errors.abs().sum() + 1e-300)
        roots = torch.where(point.errors.abs() > least, (pushes / point.errors).abs(), typical).sqrt()

        curvature = torch.diag(learnable.spread**-2 + direct.abs())
        beside, slope = curvature.new_zeros(segments, n, P + n), curvature.new_zeros(segments, P + n)
        for block, jacobian in self.shooting.jacobians(point.theta, point.states):
            slope += torch.einsum("kso,ksop->sp", pushes[block], jacobian)
            jacobian = jacobian * roots[block, ..., None]
            flat = jacobian.flatten(0, 2)[:, :P]
            curvature += flat.T @ flat
            beside += torch.einsum("ksoi,ksop->sip", jacobian[..., P:], jacobian)
        gradient = slope[:, :P].sum(0) + direct + (point.theta - learnable.start) / learnable.spread**2
        mixed, own = torch.cat([beside[..., :P], slope[:, P:, None]], dim=2), beside[..., P:]
        diagonal = curvature.diagonal()
        stiffness = torch.diag(diagonal + diagonal.median() + 1e-30) if P else curvature

        def solve(damping: float) -> tuple[torch.Tensor, torch.Tensor]:
            damped = own + torch.diag_embed((damping + 1e-10) * own.diagonal(dim1=1, dim2=2) + 1e-100)
            eliminated = torch.linalg.solve_ex(damped, mixed).result
            taken = mixed[..., :P].flatten(0, 1).T @ eliminated.flatten(0, 1)
            change = -torch.linalg.solve_ex(
                curvature + damping * stiffness - taken[:, :P], gradient - taken[:, P]
            ).result
            return change, -eliminated[..., P] - eliminated[..., :P] @ change

        return solve
