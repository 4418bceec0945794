"""The record to fit or to score, which must suit any model that is already there."""

from typing import Any

from twin.core.description import Description
from twin.core.errors import InputError
from twin.core.record import Record
from twin.files.patterns import data_paths
from twin.models.building import Building, NetworkModel
from twin.models.saved import Saved
from twin.models.storage import load
from twin.readers.description import read_description
from twin.readers.records import read_record


def read_building(path: Any, data: Any, model: Building | None = None) -> tuple[Description, Record]:
    """The description at `path`, or else the model's own, and its record. `data` replaces the description's files."""
    is_path = isinstance(data, str) or hasattr(data, "__fspath__")
    if path is not None:
        description, files = read_description(path, data=data if is_path else None)
    elif model is None or data is None:
        raise InputError("twin fit", "there is nothing to fit", "Give a description, or both --from and --data.")
    else:
        description = model.description
        files = data_paths(data, description.data.files, data) if is_path else data
    for what in ("zones", "boundaries") if model else ():
        if (theirs := list(getattr(description, what))) != (ours := list(getattr(model and model.description, what))):
            raise InputError(path, f"its {what} are {theirs}, but the model's are {ours}", "They must be the same.")
    return description, read_record(
        description, files if is_path or data is None else data, dt=model.dt if model else None
    )


def twin_to_update(previous: Any) -> NetworkModel:
    """A heat network, given as it is, as a file or by its bundled name."""
    model = previous if isinstance(previous, Saved) else load(previous)
    if not isinstance(model, NetworkModel):
        raise InputError(previous, f"a model of the kind {model.kind!r} cannot be updated", "Fit it afresh.")
    return model
