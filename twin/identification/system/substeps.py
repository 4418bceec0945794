"""The substeps that make a saved model's step as good as the equations that were fitted."""

import math
from functools import cache

import numpy as np

from twin.core.arrays import Array
from twin.identification.system.training import Trained
from twin.models.step_error import step_error, step_limit
from twin.models.system_content import MOST_SUBSTEPS
from twin.models.system_model import SystemModel

_ROWS, _LONGEST_ROWS = 1500, 16_000  # in all windows if they are short, and in one
_SMALL = 0.2  # in standard deviations; a larger error no longer shows how it grows with the step
_SHARE_OF_ERROR = 0.1  # which adds half a percent to it
_TIGHTEST, _LOOSEST = 5e-4, 5e-3  # in standard deviations


def accurate_on_data(model: SystemModel, trained: Trained) -> SystemModel:
    """With so many substeps that runs over some of the data stay close to those with twice as many.

    The runs are as long as those that were fitted, since the phase of a lightly damped swing drifts all the way.
    """
    shooting, states = trained.problem.shooting, trained.point.states
    windows = [rows[:_LONGEST_ROWS] for rows in np.split(np.arange(len(states)), shooting.firsts[1:])]
    windows = windows[:: max(1, len(states) // _ROWS)]
    simulator, spread = model.simulator(), np.nanstd(shooting.experiment.stacked()[0], axis=0)

    @cache
    def outputs(substeps: int) -> Array:
        courses = [simulator.states(states[rows[0]], shooting.drive[rows], substeps) for rows in windows]
        shown = simulator.shown(np.vstack(courses), shooting.drive[np.concatenate(windows)])
        return shown / np.where(spread > 0, spread, 1.0)

    def error(substeps: int) -> float:
        """The step is of second order."""
        return 4 / 3 * float(np.sqrt(np.mean(np.nan_to_num(outputs(substeps) - outputs(2 * substeps), nan=0.1) ** 2)))

    substeps, tolerance = shooting.substeps, np.clip(_SHARE_OF_ERROR * trained.rms, _TIGHTEST, _LOOSEST)
    while error(substeps) > _SMALL and 2 * substeps < MOST_SUBSTEPS:
        substeps *= 2
    return _with_substeps(model, substeps * math.sqrt(error(substeps) / tolerance))


def accurate_on_any_input(model: SystemModel) -> SystemModel:
    """With more substeps, if it needs them to pass `twin check`."""
    while (substeps := model.content().substeps) < MOST_SUBSTEPS:
        excess = min(step_error(model) / (0.7 * step_limit(model)), 100.0)
        if excess <= 1:
            break
        model = _with_substeps(model, substeps * math.sqrt(1.1 * excess))
    return model


def _with_substeps(model: SystemModel, substeps: float) -> SystemModel:
    count = math.ceil(np.clip(substeps, 1, MOST_SUBSTEPS))
    changed = SystemModel(model.content().model_copy(update={"substeps": count}))
    changed.provenance, changed.scores = model.provenance, model.scores
    return changed
