"""A first guess at the state in every row, before any fit."""

import numpy as np
import pandas as pd
from scipy.signal import savgol_filter

from twin.core.arrays import Array
from twin.identification.system.descent import Problem
from twin.identification.system.learnable import LearnableSystem
from twin.identification.system.misfit import Misfit
from twin.identification.system.shooting import Shooting
from twin.iph import System
from twin.iph.equations import Equations
from twin.iph.ops import NUMPY
from twin.readers.trajectories import Experiment

_GUESSED_ROWS = 16


def first_guess(experiment: Experiment) -> Array:
    """Each row's state, from lightly smoothed readings. What they leave open is at its `initial`, or near zero."""
    filled = [pd.DataFrame(run.outputs).ffill().bfill() for run in experiment.trajectories]
    readings, drive = experiment.stacked()
    runs = [table.fillna(dict(enumerate(np.nanmean(readings, axis=0)))).to_numpy() for table in filled]
    smooth = np.vstack([savgol_filter(values, 7, 3, axis=0) if len(values) >= 7 else values for values in runs])
    equations = Equations(experiment.system, NUMPY)
    return equations.clipped(_states_behind(equations, smooth, drive) if experiment.system.outputs else smooth)


def rates_of(states: Array, experiment: Experiment) -> Array:
    """ẋ in each row, by differences."""
    return np.vstack([np.gradient(run, experiment.dt, axis=0) for run in experiment.split(states)])


def with_hidden_states(system: System, experiment: Experiment, states: Array) -> Array:
    """The guess, with its hidden states as the system needs them to follow the readings. Entropies stay as they are."""
    known = LearnableSystem(system, also_fixed=list(system.parameters))
    shooting = Shooting(known, experiment, _GUESSED_ROWS, 2)
    problem = Problem(shooting, Misfit())
    with np.errstate(all="ignore"):
        point = problem.at(known.start, states[shooting.firsts])
        found = problem.descend(point, 8, 1e-2).states if np.isfinite(point.value) else states
    return np.where((np.ptp(states, axis=0) > 0) | np.isin(system.states, system.entropy), states, found)


def _resting_guess(equations: Equations, u: Array, d: Array) -> Array:
    """A state's `initial`, the middle of its bounds, or zero. Where the formulas fail at zero, one."""
    system, stated = equations.system, equations.first_guess()
    low, high = system.limits(system.states)
    middle = np.where(np.isfinite(low) & np.isfinite(high), (low + high) / 2, np.nan)
    guess = np.array([stated.get(name, value) for name, value in zip(system.states, middle, strict=True)], dtype=float)
    for place in np.flatnonzero(np.isnan(guess)):
        near = np.nan_to_num(guess, nan=1.0) + np.zeros((3, 1))
        near[:, place] = 0.0, -1e-9, 1.0
        at_zero, below, at_one = np.isfinite(equations.rhs(near, u, d)).sum(axis=1)
        guess[place] = 0.0 if min(at_zero, below) >= at_one and low[place] < 0 < high[place] else 1.0
    return guess.clip(low, high)


def _states_behind(equations: Equations, outputs: Array, drive: Array) -> Array:
    """The states that show these outputs, by damped Newton steps. What the outputs leave open does not move."""
    u, d = np.split(drive, [len(equations.system.inputs)], axis=1)
    spread = outputs.std(axis=0) + 1e-9 * np.abs(outputs).mean(axis=0) + 1e-30

    def miss(states: Array) -> Array:
        return (equations.outputs(states, u, d) - outputs) / spread

    with np.errstate(all="ignore"):
        x = np.tile(_resting_guess(equations, u[:1], d[:1]), (len(outputs), 1))
        for _ in range(12):
            error, nudges = miss(x), 1e-6 * np.abs(x).max(axis=0) + 1e-9
            if np.abs(error).max() < 1e-4:
                break
            slopes = np.nan_to_num(
                np.stack([miss(x + s) - error for s in np.diag(nudges)], axis=-1), posinf=0, neginf=0
            )
            gram = slopes @ slopes.swapaxes(1, 2)
            gram += np.eye(len(spread)) * (1e-10 * gram + 1e-200)
            step = (slopes.swapaxes(1, 2) @ np.linalg.solve(gram, error[..., None]))[..., 0]
            trials = x - np.array([0, 1, 0.3, 0.03])[:, None, None] * step * nudges
            x = trials[np.nan_to_num((miss(trials) ** 2).sum(-1), nan=np.inf).argmin(axis=0), np.arange(len(x))]
    return x
