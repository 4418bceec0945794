"""Learning models from data. Only a call to `fit` imports PyTorch."""

import warnings
from typing import TYPE_CHECKING, Any, Literal

from twin.core.errors import DataWarning, InputError, suggest
from twin.core.progress import Progress, silent
from twin.files.disk import PathLike

if TYPE_CHECKING:
    from twin.identification.building.result import BuildingFit
    from twin.identification.system.result import SystemFit
    from twin.identification.system.training import Loss, Penalty
    from twin.iph import System
    from twin.models.building import NetworkModel

KINDS = ("network", "paper", "arx")


def fit(
    description: "PathLike | System",
    data: Any = None,
    *,
    kind: Literal["network", "paper", "arx"] = "network",
    previous: "PathLike | NetworkModel | None" = None,
    loss: "Loss | None" = None,
    penalty: "Penalty | None" = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Any:
    """Learn a twin. Whatever was dropped from the data, or could not be learned, is given as a `DataWarning`.

    Args:
        description: The path or bundled name of a building's description, the path of a system's, or a
            `twin.iph.System`.
        data: Replaces the description's files: a DataFrame, a file or a folder. For a system, also a list of
            trajectories.
        kind: For a building: the heat network, the paper's model, or the paper's ARX baseline.
        previous: For a building: a heat network to update. It is itself returned if it predicts the new data better.
        loss: For a system: maps the errors, in standard deviations of each output, to a number.
        penalty: For a system: maps the parameters, by name, to a number that is added to the loss.
        seed: Of a system's first network weights. A building's fit has nothing random.
        progress: Called with the name of a stage and the share of it that is done.
    """
    from twin.identification.building.result import BuildingFit

    result = fit_with_evidence(
        description, data, kind=kind, previous=previous, loss=loss, penalty=penalty, seed=seed, progress=progress
    )
    for note in result.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    if not isinstance(result, BuildingFit):
        return result.model
    if result.verdict.causes and result.kept is result.model:
        warnings.warn(str(result.verdict), DataWarning, stacklevel=2)
    return result.kept


def fit_with_evidence(
    description: "PathLike | System | None",
    data: Any,
    *,
    kind: str,
    seed: int,
    progress: Progress,
    previous: Any = None,
    **terms: Any,
) -> "BuildingFit | SystemFit":
    """`fit`, with all that a report needs. The input is checked before PyTorch is imported."""
    from twin.identification.building.reading import read_building, twin_to_update
    from twin.readers.trajectories import is_system, read_trajectories

    if kind not in KINDS:
        raise InputError("kind", f"{kind!r} is not a kind of model", suggest(str(kind), KINDS))
    if previous is not None and (kind != "network" or (description is not None and is_system(description))):
        raise InputError("the twin to update", "only a building's heat network can be updated", "Fit this one afresh.")
    if description is not None and is_system(description):
        if kind != "network":
            raise InputError("kind", f"{kind!r} is a kind of building model", "Leave it out for a system.")
        experiment = read_trajectories(description, data)
        from twin.identification.system.fit import fit_system

        return fit_system(experiment, seed=seed, progress=progress, **terms)
    if given := [name for name, term in terms.items() if term is not None]:
        raise InputError(given[0], "this is for systems only", "For a building, fit `model.system` instead.")
    previous = None if previous is None else twin_to_update(previous)
    building, record = read_building(description, data, previous)
    from twin.identification.building.fit import fit_building

    return fit_building(building, record, kind=kind, previous=previous, progress=progress)
