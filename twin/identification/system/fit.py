"""From trajectories to a system's twin."""

from dataclasses import replace

import numpy as np
from scipy.signal import savgol_filter

from twin.core.arrays import Array
from twin.core.progress import Progress, silent
from twin.identification.system.learnable import LearnableSystem
from twin.identification.system.result import SystemFit
from twin.identification.system.scaling import scaled_to
from twin.identification.system.scoring import HORIZON_STEPS, filled, states_behind
from twin.identification.system.training import Loss, Penalty, fastest_rates, train
from twin.identification.threads import one_thread
from twin.iph.equations import Equations
from twin.iph.ops import NUMPY
from twin.models.saved import Provenance
from twin.models.system_model import Range, SystemContent, SystemModel
from twin.readers.trajectories import Experiment, Trajectory

_MOST_ROWS = 30_000
_RADIANS_PER_STEP = 0.25  # at which the saved model's second-order step is within 0.5 % in frequency


def fit_system(
    experiment: Experiment,
    *,
    seed: int = 0,
    loss: Loss | None = None,
    penalty: Penalty | None = None,
    iterations: int = 50,
    progress: Progress = silent,
) -> SystemFit:
    """Fit all parameters that are not fixed."""
    experiment, notes = _thinned(experiment)
    dt, trajectories = experiment.dt, experiment.trajectories
    readings, drive = (np.vstack(arrays) for arrays in zip(*trajectories, strict=True))
    with one_thread():
        states, rates = first_guess(experiment)
        learnable = LearnableSystem(scaled_to(experiment.system, states, rates, seed))
        theta, states = train(
            learnable, trajectories, dt, states, loss=loss, penalty=penalty, iterations=iterations, progress=progress
        )
        substeps = np.ceil(dt * np.median(fastest_rates(learnable, theta, states, drive)) / _RADIANS_PER_STEP)
    system = learnable.fitted(theta)
    columns = zip(system.states + system.inputs + system.disturbances, np.hstack([states, drive]).T, strict=True)
    ranges = {name: Range(low=v.min(), typical=np.quantile(v, 0.5), high=v.max()) for name, v in columns}
    model = SystemModel(SystemContent(system=system, dt=dt, ranges=ranges, substeps=int(np.clip(substeps, 1, 8))))
    model.provenance = Provenance(
        data="simulated" if experiment.data.simulated else "measured",
        source=f"{len(readings):,} steps of {dt:g} s in {len(trajectories)} trajectories",
        credit=experiment.data.credit,
    )
    outputs = model.equations(NUMPY).outputs(states)
    errors = np.sqrt(np.nanmean((outputs - readings) ** 2, axis=0))
    model.scores = {"training_rmse": dict(zip(experiment.outputs, errors.tolist(), strict=True))}
    for name, error, spread in zip(experiment.outputs, errors, np.nanstd(readings, axis=0), strict=True):
        if error > 0.5 * spread > 0:
            notes.append(f"The model explains little of {name}. Check its equations, units and starting values.")
    notes += [
        f"{n} never changed, so its effect is uncertain." for n in system.inputs if ranges[n].low == ranges[n].high
    ]
    return SystemFit(model, experiment, outputs, tuple(notes))


def first_guess(experiment: Experiment) -> tuple[Array, Array]:
    """Each row's state and its rate, from lightly smoothed readings."""
    smooth = [filled(trajectory.outputs) for trajectory in experiment.trajectories]
    smooth = [savgol_filter(values, 7, 3, axis=0) if len(values) >= 7 else values for values in smooth]
    states = states_behind(Equations(experiment.system, NUMPY), np.vstack(smooth))
    pieces = np.split(states, np.cumsum([len(values) for values in smooth])[:-1])
    return states, np.vstack([np.gradient(piece, experiment.dt, axis=0) for piece in pieces])


def _thinned(experiment: Experiment) -> tuple[Experiment, list[str]]:
    rows = sum(len(trajectory.outputs) for trajectory in experiment.trajectories)
    if rows <= _MOST_ROWS:
        return experiment, []
    pieces = [
        Trajectory(outputs[first : first + HORIZON_STEPS], drive[first : first + HORIZON_STEPS])
        for outputs, drive in experiment.trajectories
        for first in range(0, len(outputs) - 1, HORIZON_STEPS)
    ]
    kept = np.unique(np.linspace(0, len(pieces) - 1, len(pieces) * _MOST_ROWS // rows).astype(int))
    note = f"About {_MOST_ROWS:,} of the {rows:,} steps were used, spread evenly. To average instead, set `step`."
    return replace(experiment, trajectories=tuple(pieces[i] for i in kept)), [note]
