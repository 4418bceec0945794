"""The substeps that make a saved model's step as good as the equations that were fitted."""

import math

import numpy as np

from twin.identification.system.training import Trained
from twin.models.step_error import step_error, step_limit
from twin.models.system_content import MOST_SUBSTEPS
from twin.models.system_model import SystemModel

_WINDOWS, _WINDOW_ROWS = 6, 256
_SHARE_OF_ERROR = 0.1  # which adds half a percent to it
_TIGHTEST, _LOOSEST = 5e-4, 5e-3  # in standard deviations


def accurate_on_data(model: SystemModel, trained: Trained) -> SystemModel:
    """With so many substeps that runs over some windows of the data stay close to those with four times as many."""
    shooting, states = trained.problem.shooting, trained.point.states
    runs = shooting.experiment.split(np.arange(len(states)))
    windows = [rows[first : first + _WINDOW_ROWS] for rows in runs for first in range(0, len(rows), _WINDOW_ROWS)]
    windows = windows[:: -(-len(windows) // _WINDOWS)]
    simulator, spread = model.simulator(), np.nanstd(shooting.experiment.stacked()[0], axis=0)
    tolerance = np.clip(_SHARE_OF_ERROR * trained.rms, _TIGHTEST, _LOOSEST)
    outputs = []
    for substeps in (1, 4):
        courses = [
            simulator.states(states[rows[0]], shooting.drive[rows], substeps * shooting.substeps) for rows in windows
        ]
        outputs.append(simulator.shown(np.vstack(courses), shooting.drive[np.concatenate(windows)]))
    apart = np.nan_to_num((outputs[0] - outputs[1]) / np.where(spread > 0, spread, 1.0), nan=0.1)
    # The step is of second order.
    return _with_substeps(model, shooting.substeps * math.sqrt(np.sqrt(np.mean(apart**2)) * 16 / 15 / tolerance))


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
