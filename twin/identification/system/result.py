"""What the fit of a system gives."""

from dataclasses import dataclass

from twin.core.arrays import Array
from twin.models.system_model import SystemModel
from twin.readers.trajectories import Experiment


@dataclass(frozen=True)
class SystemFit:
    """The model, and the trajectories that it was scored on. For each row of those, the fitted `states`, and the
    `outputs` of a free run. `uncertainties` has the standard error of each fitted parameter, in words."""

    model: SystemModel
    experiment: Experiment
    states: Array
    outputs: Array
    uncertainties: dict[str, str]
    notes: tuple[str, ...]
