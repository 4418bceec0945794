"""States from outputs, and how well a system's twin predicts trajectories."""

import numpy as np

from twin.core.arrays import Array
from twin.iph.equations import Equations
from twin.iph.ops import NUMPY
from twin.models.building.building import held
from twin.models.stepper import Stepper
from twin.models.system_model import SystemModel
from twin.readers.trajectories import Experiment

HORIZON_STEPS = 256


def filled(outputs: Array) -> Array:
    """A first guess at missing readings: the nearest earlier one, or else a later one, or else zero."""
    return np.nan_to_num(held(held(outputs)[::-1])[::-1])


def states_behind(equations: Equations, outputs: Array) -> Array:
    """The states that show these outputs, by damped Newton steps from zero. What they leave open stays there."""
    if not equations.system.outputs:
        return outputs
    n, spread = len(equations.system.states), outputs.std(axis=0) + 1e-9 * np.abs(outputs).mean(axis=0) + 1e-30
    x = np.zeros((len(outputs), n))

    def miss(states: Array) -> Array:
        return (equations.outputs(states) - outputs) / spread

    with np.errstate(all="ignore"):
        for _ in range(12):
            error, nudges = miss(x), 1e-6 * np.abs(x).max(axis=0) + 1e-9
            slopes = np.stack([(miss(x + step) - error) for step in np.diag(nudges)], axis=-1)
            step = (np.linalg.pinv(np.nan_to_num(slopes, posinf=0, neginf=0), rcond=1e-10) @ error[..., None])[..., 0]
            trials = x - np.array([0, 1, 0.3, 0.03])[:, None, None] * step * nudges
            x = trials[np.nan_to_num((miss(trials) ** 2).sum(-1), nan=np.inf).argmin(axis=0), np.arange(len(x))]
    return x


def score_system(model: SystemModel, experiment: Experiment) -> dict[str, float]:
    """Each output's RMS error, over open-loop runs of `HORIZON_STEPS` that start from a single reading."""
    equations, stepper, errors = model.equations(NUMPY), Stepper(model), []
    for outputs, drive in experiment.trajectories:
        starts = states_behind(equations, filled(outputs)[::HORIZON_STEPS])
        states = []
        for row, values in enumerate(drive):
            if row % HORIZON_STEPS == 0:
                x = starts[row // HORIZON_STEPS]
            states.append(x)
            x = stepper(x, *np.split(values, [len(model.inputs)]))[0]
        error = np.nan_to_num(equations.outputs(np.array(states)), nan=np.inf, posinf=np.inf) - outputs
        errors.append(np.delete(error, np.s_[::HORIZON_STEPS], axis=0))
    return dict(zip(experiment.outputs, np.sqrt(np.nanmean(np.vstack(errors) ** 2, axis=0)).tolist(), strict=True))
