"""Multiple shooting with growing horizons, from several starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.progress import Progress, silent
from twin.identification.system.descent import Point, Problem
from twin.identification.system.learnable import Learnable
from twin.identification.system.misfit import Loss, Misfit, Penalty
from twin.identification.system.shooting import Shooting
from twin.readers.trajectories import Experiment

__all__ = ["Loss", "Penalty", "Trained", "Training"]

# Short segments have no false minima, but see little of what is slow.
_SHORT_HORIZONS = (4, 16, 64, 256)
_GROWTH = 12  # of the horizon from there on, up to whole trajectories
_ROUGH, _FINE = 2e-2, 5e-4  # tolerances
_SEARCH_ROWS, _MOST_STARTS, _MOST_SEARCHED_ENTRIES = 4000, 12, 30
_MOST_SUBSTEPS = 32
_DRIFT_RMS, _DRIFT_POWER = 0.3, 0.8


class Trained(NamedTuple):
    """The last problem that was solved, and its solution."""

    problem: Problem
    point: Point

    @property
    def rms(self) -> float:
        """Of the errors, in standard deviations."""
        return float(np.sqrt(np.square(self.point.errors).sum() / self.problem.shooting.count))


@dataclass(frozen=True)
class Training:
    """`iterations` is the most that are taken at each horizon."""

    learnable: Learnable
    misfit: Misfit = field(default_factory=Misfit)
    iterations: int = 50
    seed: int = 0
    progress: Progress = silent

    def fit(self, experiment: Experiment, states: Array) -> Trained:
        """Fit the vector to free runs that are as long as the model can follow, from a guess at each row's state."""
        with np.errstate(all="ignore"):
            sample, rows = experiment.sample(_SEARCH_ROWS, _SHORT_HORIZONS[-1])
            is_small = len(self.learnable.start) <= _MOST_SEARCHED_ENTRIES
            best = self._search(sample, states[rows]) if is_small else None
            if best is None:
                best = self._climb(experiment, self.learnable.start, states, _SHORT_HORIZONS)
            elif len(rows) < len(states):
                reached = min(best.problem.shooting.steps, _SHORT_HORIZONS[2])
                best = self._climb(experiment, best.point.theta, states, [n for n in _SHORT_HORIZONS if n >= reached])
            if best is None:
                problem = "with its starting values, it does not stay finite over a few steps of the data"
                remedy = "Check the formulas' units. Give hidden states `initial` values, or `bounds` under a root."
                raise InputError("system", problem, remedy)
            while _SHORT_HORIZONS[-1] <= (steps := best.problem.shooting.steps) < experiment.longest:
                longer = self._stage(experiment, best.point.theta, best.point.states, steps * _GROWTH, _ROUGH)
                # A chaotic or unstable system cannot be followed for long, and trying would spoil its parameters.
                if longer is None or longer.rms > max(0.5, 1.5 * best.rms) or _drifts(best, longer):
                    break
                best = longer
            return self.polished(best)

    def started_at(self, trained: Trained, first_states: list[Array]) -> Trained:
        """Fitted again, with each trajectory held to begin at its given state."""
        shooting, starts = trained.problem.shooting, trained.point.starts.copy()
        known = [int(segments[0]) for segments in shooting.experiment.split(shooting.segment)]
        starts[known], problem = first_states, replace(trained.problem, known=tuple(known))
        with np.errstate(all="ignore"):
            return self.polished(Trained(problem, problem.at(trained.point.theta, starts)))

    def polished(self, trained: Trained) -> Trained:
        """Solved to the end, with so many substeps that the integrator's error is small beside the model's."""
        problem, point = trained
        while True:
            report = partial(self.progress, "Refining")
            shooting, point = problem.shooting, problem.descend(point, self.iterations, _FINE, report)
            if 2 * shooting.substeps > _MOST_SUBSTEPS:
                return Trained(problem, point)
            finer = Shooting(self.learnable, shooting.experiment, shooting.steps, 2 * shooting.substeps)
            again = (finer_problem := replace(problem, shooting=finer)).at(point.theta, point.starts)
            moved, left = (np.sqrt(np.mean(errors**2)) for errors in (again.errors - point.errors, point.errors))
            if not moved > max(0.1 * left, 1e-4):
                return Trained(problem, point)
            problem, point = finer_problem, again

    def _search(self, experiment: Experiment, states: Array) -> Trained | None:
        """The best of several starts. It ends once they agree; the worse the fit, the more of them must."""
        learnable, rng, found = self.learnable, np.random.default_rng(self.seed), []
        for attempt in range(_MOST_STARTS):
            theta = learnable.start + (attempt > 0) * np.abs(learnable.signs) * rng.normal(0, 0.7, len(learnable.start))
            # With hidden states, short segments can mislead too.
            horizons = _SHORT_HORIZONS[2:] if attempt % 2 else _SHORT_HORIZONS
            if (trained := self._climb(experiment, theta, states, horizons)) is None:
                continue
            found.append(trained)
            longest = max(other.problem.shooting.steps for other in found)
            rivals = [other for other in found if other.problem.shooting.steps == longest]
            least = min(other.point.misfit for other in rivals)
            equals = [other for other in rivals if other.point.misfit <= 1.1 * least + 1e-8]
            if len(equals) >= (2 if equals[0].rms < 0.15 else 3):
                break
        return equals[0] if found else None

    def _climb(self, experiment: Experiment, theta: Array, states: Array, horizons: Sequence[int]) -> Trained | None:
        """Through these horizons, as far as the runs stay finite and do not drift away."""
        trained, readings = None, len(experiment.outputs)
        # A segment must show more than its own start.
        horizons = [steps for steps in horizons[:-1] if steps * readings >= 3 * states.shape[1]] + [horizons[-1]]
        for steps in dict.fromkeys(min(steps, experiment.longest) for steps in horizons):
            longer = self._stage(experiment, theta, states, steps, _ROUGH)
            if longer is None or (trained is not None and _drifts(trained, longer)):
                break
            trained, theta, states = longer, longer.point.theta, longer.point.states
        return trained

    def _stage(
        self, experiment: Experiment, theta: Array, states: Array, steps: int, tolerance: float
    ) -> Trained | None:
        needed = self._substeps(experiment, theta, states)
        for substeps in sorted({needed, min(4 * needed, _MOST_SUBSTEPS)}):
            shooting = Shooting(self.learnable, experiment, min(steps, experiment.longest), substeps)
            problem = Problem(shooting, self.misfit)
            if np.isfinite((point := problem.at(theta, states[shooting.firsts])).value):
                report = partial(self.progress, f"Fitting {shooting.steps} steps ahead")
                return Trained(problem, problem.descend(point, self.iterations, tolerance, report))
        return None

    def _substeps(self, experiment: Experiment, theta: Array, states: Array) -> int:
        """Enough for the fastest rate, the spectral radius of ∂ẋ/∂x, in nearly all rows."""
        points, n = np.hstack([states, experiment.stacked()[1]])[:: 1 + len(states) // 100], states.shape[1]
        slopes = self.learnable.traces.rate_slopes(points, self.learnable.values(theta)).reshape(-1, n, n)
        rates = np.abs(np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))).max(axis=1)
        return int(np.clip(np.ceil(experiment.dt * np.quantile(rates, 0.95)), 1, _MOST_SUBSTEPS))


def _drifts(shorter: Trained, longer: Trained) -> bool:
    """Whether the error has become large by growing about as fast as the runs' length.

    So it does where a system integrates its disturbances. Longer runs would then be fitted by taking the gain away.
    """
    growth = longer.problem.shooting.steps / shorter.problem.shooting.steps
    return longer.rms > max(_DRIFT_RMS, shorter.rms * growth**_DRIFT_POWER)
