"""What the fit of a system gives."""

from dataclasses import dataclass

from twin.core.arrays import Array
from twin.models.system_model import SystemModel
from twin.readers.trajectories import Experiment


@dataclass(frozen=True)
class SystemFit:
    """The model, the data that it was fitted to, and its `outputs` for each row of those."""

    model: SystemModel
    experiment: Experiment
    outputs: Array
    notes: tuple[str, ...]
