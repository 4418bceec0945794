"""A saved model's errors on new data."""

import warnings
from pathlib import Path
from typing import Any

from twin.core.errors import DataWarning
from twin.identification.building.energy import daily_energy_error
from twin.identification.building.reading import read_building
from twin.identification.building.report import score_table
from twin.identification.building.scoring import score, score_last_value
from twin.identification.system.evaluation import system_evaluation
from twin.models.building import Building, NetworkModel
from twin.models.system_model import SystemModel

Table = tuple[list[str], list[list[str]], str]


def evaluation(model: Any, data: Path, horizon_s: float, settle: int | None = None) -> Table:
    """The header, the rows and the title of a table. `data` is a table, a folder, or another description."""
    return (
        system_evaluation(model, data, settle)
        if isinstance(model, SystemModel)
        else _of_building(model, data, horizon_s)
    )


def _of_building(model: Building, data: Path, horizon_s: float) -> Table:
    _, record = read_building(data, None, model) if data.suffix.lower() == ".toml" else read_building(None, data, model)
    for note in record.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    own = score(model, record, horizon_s=horizon_s)
    band = "" if own.band_held is None else f"; the 90 % band held for {own.band_held:.0%}"
    title = f"{len(own.starts):,} predictions of {own.leads_s[-1] / 3600:.3g} h{band}"
    if isinstance(model, NetworkModel) and (error := daily_energy_error(model, record)) is not None:
        title += f"; a day's energy is off by {error:.0%}"
    return *score_table({model.kind: own, "last_value": score_last_value(record, horizon_s=horizon_s)}), title
