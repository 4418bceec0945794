"""How well a system's twin predicts trajectories: free runs, after a window that sets the state."""

import numpy as np

from twin.core.arrays import Array
from twin.models.system_model import SystemModel
from twin.readers.trajectories import Experiment

HORIZON_STEPS = 256


def free_runs(model: SystemModel, experiment: Experiment, near: Array | None = None) -> Array:
    """The outputs in every row. `near` holds a guess at each row's state, which saves the search for the first."""
    simulator, runs = model.simulator(), experiment.trajectories
    guesses = [None] * len(runs) if near is None else [states[0] for states in experiment.split(near)]
    return np.vstack(
        [
            simulator.outputs(run.outputs[: experiment.settling_rows(run)], run.drive, guess)
            for run, guess in zip(runs, guesses, strict=True)
        ]
    )


def rms_errors(experiment: Experiment, outputs: Array) -> dict[str, float]:
    """Of each output, over the rows after the settling windows. Infinite where a run did not stay finite."""
    runs = zip(experiment.trajectories, experiment.split(np.where(np.isnan(outputs), np.inf, outputs)), strict=True)
    errors = np.vstack([(shown - run.outputs)[experiment.settling_rows(run) :] for run, shown in runs])
    with np.errstate(all="ignore"):
        rms = np.sqrt(np.nansum(errors**2, axis=0) / (~np.isnan(errors)).sum(axis=0))
    return dict(zip(experiment.outputs, rms.tolist(), strict=True))


def score_system(model: SystemModel, experiment: Experiment) -> dict[str, float]:
    """Each output's RMS error in free runs."""
    return rms_errors(experiment, free_runs(model, experiment))
