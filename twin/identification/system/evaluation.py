"""A saved system's errors on new data."""

from dataclasses import replace
from pathlib import Path

from twin.core.errors import InputError
from twin.identification.system.report import error_table
from twin.identification.system.scoring import score_system
from twin.models.system_model import SystemModel
from twin.readers.trajectories import read_trajectories


def system_evaluation(model: SystemModel, data: Path, settle: int | None) -> tuple[list[str], list[list[str]], str]:
    """The header, the rows and the title of a table. `settle` is by default the description's, or else the fit's."""
    if data.suffix.lower() == ".toml":
        experiment = read_trajectories(data)
        if (experiment.system.drives, set(experiment.outputs)) != (model.system.drives, set(model.outputs)):
            raise InputError(data, "its inputs or outputs are not the model's", "They must be the same.")
        order = [experiment.outputs.index(name) for name in model.outputs]
        runs = tuple(run._replace(outputs=run.outputs[:, order]) for run in experiment.trajectories)
        experiment = replace(experiment, system=model.system, trajectories=runs)
    else:
        experiment = read_trajectories(model.system, sorted(data.glob("*.csv")) if data.is_dir() else data)
    rows = model.dt / experiment.dt
    if round(rows) < 1 or abs(rows - round(rows)) > 0.02 * rows:
        problem = f"its step of {experiment.dt:g} s does not divide the model's {model.dt:g} s"
        raise InputError(data, problem, "Resample it.")
    if settle is None and "settle" not in experiment.data.model_fields_set:
        settle = model.scores.get("settle") if isinstance(model.scores.get("settle"), int) else None
    if settle is not None:
        experiment = replace(experiment, data=experiment.data.model_copy(update={"settle": max(settle, 1)}))
    experiment = experiment.averaged(round(rows))
    window = max(map(experiment.settling_rows, experiment.trajectories))
    title = f"Free runs; the first {window} of their rows set the state and are not scored"
    return *error_table(score_system(model, experiment), experiment), title
