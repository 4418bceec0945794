"""From trajectories to a system's twin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from twin.core.arrays import Array
from twin.core.progress import Progress, silent
from twin.identification.system.corrections import corrected
from twin.identification.system.doubts import doubts_of_model, doubts_of_parameters, evidence, uncertainties
from twin.identification.system.learnable import LearnableSystem
from twin.identification.system.misfit import Loss, Misfit, Penalty
from twin.identification.system.result import SystemFit
from twin.identification.system.scaling import prepared, with_corrections_scaled
from twin.identification.system.scoring import free_runs, rms_errors
from twin.identification.system.substeps import accurate_on_any_input, accurate_on_data
from twin.identification.system.training import Trained, Training
from twin.iph import System
from twin.iph.equations import Equations
from twin.iph.ops import NUMPY
from twin.models.saved import Provenance
from twin.models.system_content import Range, SystemContent
from twin.models.system_model import SystemModel
from twin.readers.trajectories import Experiment

_MOST_ROWS, _PIECE_ROWS = 100_000, 2048
_MOST_SCORED_RUNS = 8
_SETTLING_ROUNDS = 2  # the first state depends on the parameters, and they on it


def fit_system(
    experiment: Experiment,
    *,
    seed: int = 0,
    loss: Loss | None = None,
    penalty: Penalty | None = None,
    iterations: int = 50,
    progress: Progress = silent,
) -> SystemFit:
    """Fit all parameters that are not fixed: first the formulas, and then any corrections to them."""
    rows, notes = len(experiment.stacked()[0]), []
    scores: dict[str, object] = {"settle": experiment.data.settle}
    if rows > _MOST_ROWS:
        experiment = experiment.sample(_MOST_ROWS, _PIECE_ROWS)[0]
        notes.append(f"About {_MOST_ROWS:,} of the {rows:,} steps were used, spread evenly. To average, set `step`.")
    with threadpool_limits(1):  # the matrices are small, and the result is then the same on any number of cores
        system, states = prepared(experiment, seed)
        corrections = [net.name for net in system.corrections]
        learnable = LearnableSystem(system, also_fixed=corrections)
        training = Training(learnable, Misfit(loss, penalty), iterations, seed, progress)
        trained = _settled(training, training.fit(experiment, states))
        system = learnable.fitted(trained.point.theta)
        if not set(corrections) <= set(system.fixed):
            system = with_corrections_scaled(system, experiment, trained.point.states)
            learnable = LearnableSystem(system)
            training = replace(training, learnable=learnable)
            better, verdict = corrected(training, trained)
            scores["corrections"] = verdict._asdict()
            if better is None:
                notes.append("The corrections did not predict held-back rows better, so they were not learned.")
            else:
                trained = _settled(training, better)
                system = learnable.fitted(trained.point.theta)
        model = accurate_on_data(_model(system, experiment, trained.point.states), trained)

        every = -(-len(experiment.trajectories) // _MOST_SCORED_RUNS)
        scored = replace(experiment, trajectories=experiment.trajectories[::every])
        states = np.vstack(experiment.split(trained.point.states)[::every])
        outputs = free_runs(model, scored, states)
        errors = rms_errors(scored, outputs)
        model.scores = {"training_rmse": {name: e if np.isfinite(e) else None for name, e in errors.items()}} | scores
        model = accurate_on_any_input(model)
        with np.errstate(all="ignore"):
            found = evidence(trained)
    notes += [*doubts_of_parameters(trained, found), *doubts_of_model(model, trained, errors)]
    return SystemFit(model, scored, states, outputs, uncertainties(trained, found), tuple(notes))


def _model(system: System, experiment: Experiment, states: Array) -> SystemModel:
    drive = experiment.stacked()[1]
    ranges = _ranges(system.states + system.drives, np.hstack([states, drive]))
    outputs = Equations(system, NUMPY).outputs(states, *np.split(drive, [len(system.inputs)], axis=1))
    output_ranges = _ranges(experiment.outputs, outputs) if system.outputs else {}
    model = SystemModel(SystemContent(system=system, dt=experiment.dt, ranges=ranges, output_ranges=output_ranges))
    model.provenance = Provenance(
        data="simulated" if experiment.data.simulated else "measured",
        source=f"{len(states):,} steps of {experiment.dt:g} s in {len(experiment.trajectories)} trajectories",
        credit=experiment.data.credit,
    )
    return model


def _settled(training: Training, trained: Trained) -> Trained:
    """Fitted again from the first states that a free run would take, where that matters."""
    assert isinstance(training.learnable, LearnableSystem)
    for _ in range(_SETTLING_ROUNDS):
        system, experiment = training.learnable.fitted(trained.point.theta), trained.problem.shooting.experiment
        if (firsts := _settled_starts(_model(system, experiment, trained.point.states), trained)) is None:
            break
        trained = training.started_at(trained, firsts)
    return trained


def _settled_starts(model: SystemModel, trained: Trained) -> list[Array] | None:
    """The first states that the settling windows give, if the fitted ones are far from those.

    A start that is free to move makes up for a model's faults, which a run from the first readings cannot.
    With noise alone the two agree, and the fitted start is the better.
    """
    shooting, point = trained.problem.shooting, trained.point
    experiment, spread = shooting.experiment, np.nanstd(shooting.experiment.stacked()[0], axis=0)
    if len(shooting.firsts) > min(len(experiment.trajectories), _MOST_SCORED_RUNS):
        return None
    simulator = SystemModel(model.content().model_copy(update={"substeps": 4 * shooting.substeps})).simulator()
    firsts, fitted, settled = [], 0.0, 0.0
    for run, near, errors in zip(experiment.trajectories, point.starts, experiment.split(point.errors), strict=True):
        readings = run.outputs[: (rows := experiment.settling_rows(run))]
        firsts.append(simulator.first_state(readings, run.drive, near))
        shown = simulator.shown(simulator.states(firsts[-1], run.drive[: 2 * rows])[:rows], run.drive[:rows])
        fitted += np.square(errors[:rows]).sum()
        settled += np.nansum(np.square((shown - readings) / np.where(spread > 0, spread, 1.0)))
    return firsts if fitted > 4 * settled or trained.problem.known else None


def _ranges(names: Sequence[str], columns: Array) -> dict[str, Range]:
    pairs = zip(names, columns.T, strict=True)
    return {name: Range(low=v.min(), typical=np.quantile(v, 0.5), high=v.max()) for name, v in pairs}
