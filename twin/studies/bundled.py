"""How the bundled twins are made."""

from dataclasses import replace
from pathlib import Path

from twin.core.progress import Progress
from twin.identification.building.fit import fit_building
from twin.identification.building.result import BuildingFit
from twin.identification.system.fit import fit_system
from twin.identification.system.result import SystemFit
from twin.identification.system.scoring import score_system
from twin.models.system_content import Range
from twin.models.system_model import SystemModel
from twin.plants import piston
from twin.plants.apartment import measurements
from twin.readers.description import read_description
from twin.readers.records import read_record
from twin.readers.trajectories import Experiment, SystemData
from twin.studies.piston_data import forced_runs
from twin.studies.piston_models import forced_pc_node

_EHBE_CREDIT = (
    "Measured in the Experimental House for Building Energetics by Vallianos, Abtahi, Athienitis, Delcroix and "
    "Rueda, with Hydro-Québec; doi:10.5281/zenodo.8021942, MIT licence"
)


def apartment_twin(progress: Progress, data: Path | None = None) -> BuildingFit:
    """From three simulated years of the reference apartment, or from a folder of Empa's real files."""
    description, files = read_description(measurements.DESCRIPTION if data is None else "nest-umar", data=data)
    source = measurements.simulate("2017-01-01", 3 * 365, progress) if data is None else files
    return fit_building(description, read_record(description, source), progress=progress)


def house_twin(progress: Progress, path: Path) -> BuildingFit:
    """From the description of the EHBE measurements."""
    description, files = read_description(path)
    credited = description.model_copy(update={"data": description.data.model_copy(update={"credit": _EHBE_CREDIT})})
    return fit_building(credited, read_record(description, files), progress=progress)


def piston_twin(progress: Progress) -> SystemFit:
    """From noisy, forced runs of the true piston. Other such runs give its scores."""
    training, validation = (
        Experiment(forced_pc_node(), piston.CONTROL_PERIOD_S, tuple(forced_runs(seed)), SystemData(simulated=True))
        for seed in (0, 1)
    )
    fit = fit_system(training, iterations=100, progress=progress)
    # The typical state is one that the piston can be in, and the step is as cheap as its range allows.
    ranges = dict(fit.model.content().ranges)
    for name, typical in zip(fit.model.states, piston.piston_state(), strict=True):
        ranges[name] = Range(low=ranges[name].low, typical=typical, high=ranges[name].high)
    model = SystemModel(fit.model.content().model_copy(update={"ranges": ranges, "substeps": 1, "iterations": 8}))
    model.provenance = fit.model.provenance
    model.scores = fit.model.scores | {"validation_rmse": score_system(model, validation)}
    return replace(fit, model=model)
