"""Levenberg and Marquardt's method, on the parameters and the segments' starts together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.core.arrays import Array
from twin.identification.system.misfit import Misfit
from twin.identification.system.shooting import Shooting

_LEAST_GAIN = 0.3  # in log-likelihood, where one means little
_LONGEST_STRIDE = 1.5  # of a logarithm
_EXACT = 1e-18  # a misfit below which only rounding is left


class Point(NamedTuple):
    """A vector and the starts, with what follows from them. `states` has a row for each row of the data."""

    theta: Array
    starts: Array
    course: Array
    states: Array
    errors: Array
    misfit: float
    value: float


@dataclass(frozen=True)
class Problem:
    """Minimise N/2 · log(misfit) + |(θ − start) / spread|²/2: least squares with noise of an unknown size.

    A `spread` replaces the learnable's own. The starts of the segments that are `known` do not move.
    """

    shooting: Shooting
    misfit: Misfit
    spread: Array | None = None
    known: tuple[int, ...] = ()

    def at(self, theta: Array, starts: Array) -> Point:
        """Its value is infinite where a run does not stay finite."""
        shooting, learnable = self.shooting, self.shooting.learnable
        theta, starts = theta.clip(learnable.low, learnable.high), starts.clip(learnable.x_low, learnable.x_high)
        course = shooting.course(theta, starts)
        states, errors = course[:: shooting.substeps], shooting.errors(theta, course)
        misfit = self.misfit(learnable, theta, errors)[0] + _EXACT
        pull = np.square((theta - learnable.start) / self.spreads).sum()
        value = (shooting.count * np.log(misfit) + pull) / 2 if misfit > 0 and np.isfinite(states).all() else np.inf
        return Point(theta, starts, course, states, errors, misfit, float(value))

    def descend(
        self, point: Point, iterations: int, tolerance: float, report: Callable[[float], None] = lambda _: None
    ) -> Point:
        """Go on until two steps in a row each lower the misfit by less than the share `tolerance`."""
        damping, idle, least_gain = 1e-3, 0, max(_LEAST_GAIN, tolerance * self.shooting.count / 2)
        for iteration in range(iterations):
            report(iteration / iterations)
            solve = self._linearised(point)
            for _ in range(9):
                trial = self._moved(point, *solve(damping))
                if trial.value < point.value:
                    break
                damping *= 6
            else:
                break
            idle = idle + 1 if point.value - trial.value < least_gain else 0
            point, damping = trial, damping / 5
            if idle == 2:
                break
        return point

    @property
    def spreads(self) -> Array:
        """How far each entry of the vector may plausibly lie from its start."""
        return self.shooting.learnable.spread if self.spread is None else self.spread

    def _moved(self, point: Point, change: Array, shifts: Array) -> Point:
        """A segment whose new start leaves the formulas' domain keeps its old one, and does not hold up the rest."""
        trial = self.at(point.theta + change, point.starts + shifts)
        if not np.isfinite(trial.value):
            is_lost = ~np.isfinite(np.add.reduceat(trial.states.sum(1) + trial.errors.sum(1), self.shooting.firsts))
            if not is_lost.all():
                trial = self.at(trial.theta, np.where(is_lost[:, None], point.starts, trial.starts))
        return trial

    def _linearised(self, point: Point) -> Callable[[float], tuple[Array, Array]]:
        """The step for a given damping. Any loss enters by reweighting, and the starts are eliminated by blocks."""
        shooting, learnable, P, (segments, n) = (
            self.shooting,
            self.shooting.learnable,
            len(point.theta),
            point.starts.shape,
        )
        _, direct, pushes = self.misfit(learnable, point.theta, point.errors)
        direct, pushes = (slope * (shooting.count / 2 / point.misfit) for slope in (direct, pushes))
        sizes = np.abs(point.errors)
        usual_weight = np.abs(pushes).sum() / (sizes.sum() + 1e-300)
        weights = np.where(sizes > 0.01 * sizes.mean(), np.abs(pushes) / (sizes + 1e-300), usual_weight)

        curvature = np.diag(self.spreads**-2.0 + np.abs(direct))
        gradient = direct + (point.theta - learnable.start) / self.spreads**2
        beside = np.zeros((segments, n, P + n + 1))  # each start against the vector, against itself, and its slope
        for rows, jacobian in shooting.jacobians(point.theta, point.course):
            roots, segment = np.sqrt(weights[rows])[..., None], shooting.segment[rows]
            jacobian = np.concatenate([jacobian * roots, pushes[rows, :, None] / (roots + 1e-300)], axis=2)
            flat = jacobian.reshape(-1, P + n + 1)
            products = flat.T @ flat
            curvature, gradient = curvature + products[:P, :P], gradient + products[:P, -1]
            edges = np.flatnonzero(np.diff(segment, prepend=-1))
            beside[segment[edges]] += np.add.reduceat(jacobian[..., P:-1].transpose(0, 2, 1) @ jacobian, edges)

        at_bound = np.where(gradient > 0, point.theta <= learnable.low, point.theta >= learnable.high)
        pinned = np.where(beside[..., -1] > 0, point.starts <= learnable.x_low, point.starts >= learnable.x_high)
        pinned[list(self.known)] = True
        free, beside = np.flatnonzero(~at_bound), beside * ~pinned[..., None]
        mixed, own = beside[..., np.r_[free, -1]], beside[..., P:-1] * ~pinned[:, None]
        curvature, gradient = curvature[np.ix_(free, free)], gradient[free]
        # What the data hardly show must not leap: the damping is never far below what a usual entry gets.
        stiffness = np.diag(curvature.diagonal() + (np.median(curvature.diagonal()) if len(free) else 0) + 1e-30)
        scatter = point.states.std(axis=0)
        floor = np.where(scatter > 1e-9 * np.abs(point.states).max(axis=0), 0.1 * usual_weight / scatter**2, 0.0)
        own_stiffness = own.diagonal(axis1=1, axis2=2) + floor

        def solve(damping: float) -> tuple[Array, Array]:
            change, damped = np.zeros(P), own + np.eye(n) * ((damping + 1e-10) * own_stiffness + 1e-100)[:, None]
            try:
                eliminated = np.linalg.solve(damped, mixed)
                taken = np.tensordot(mixed[..., :-1], eliminated, axes=([0, 1], [0, 1]))
                change[free] = -np.linalg.solve(
                    curvature + damping * stiffness - taken[:, :-1], gradient - taken[:, -1]
                )
            except np.linalg.LinAlgError:
                return change, 0 * point.starts
            change = np.where(learnable.signs != 0, change.clip(-_LONGEST_STRIDE, _LONGEST_STRIDE), change)
            change = (point.theta + change).clip(learnable.low, learnable.high) - point.theta
            return change, -eliminated[..., -1] - eliminated[..., :-1] @ change[free]

        return solve
