"""From a scenario's content to a `Scenario`. All that can be wrong with it is found here."""

from pathlib import Path
from typing import Any

from twin.core.errors import InputError, suggest, within
from twin.core.schema import validate
from twin.models.storage import bundled_models
from twin.models.system_model import SystemModel
from twin.plants.loading import PLANT_FILES, REFERENCE_PLANTS, load_model
from twin.scenarios.building.scenario import BuildingScenario
from twin.scenarios.format import BuildingFile
from twin.scenarios.loop import LOOP_KPIS
from twin.scenarios.scenario import Scenario
from twin.scenarios.tracking.format import SystemFile
from twin.scenarios.tracking.scenario import SystemScenario


def load_scenario(content: dict[str, Any], folder: Path, where: object, *, run_code: bool = True) -> Scenario:
    """Paths are relative to `folder`. Without `run_code`, python controllers are only looked for."""
    if not isinstance(content.get("model"), str):
        validate(BuildingFile, content, where)
    scenario: Scenario
    with within(where):
        model, plant = load_model(located(content["model"], folder)), located(content.get("plant"), folder)
        if isinstance(model, SystemModel):
            scenario = SystemScenario(validate(SystemFile, content, where), model, plant, folder, run_code=run_code)
        else:
            scenario = BuildingScenario(validate(BuildingFile, content, where), model, plant, folder, run_code=run_code)
        _check_expectations(scenario)
    return scenario


def located(name: Any, folder: Path) -> Any:
    """A model's or a plant's path, or else its name."""
    if not isinstance(name, str) or name in (*REFERENCE_PLANTS, *PLANT_FILES, *bundled_models()):
        return name
    return folder / name if Path(name).suffix or (folder / name).exists() else name


def _check_expectations(scenario: Scenario) -> None:
    controllers, kpis = scenario.controllers, (*scenario.kpi_names, *LOOP_KPIS)
    for controller, limits in scenario.file.expect.items():
        for name in (controller, *(limit.relative_to for limit in limits.values() if limit.relative_to is not None)):
            if name not in controllers:
                raise InputError(f"expect.{controller}", f"{name!r} is not a controller", suggest(name, controllers))
        for kpi in limits:
            if kpi not in kpis:
                raise InputError(f"expect.{controller}", f"{kpi!r} is no KPI of this scenario", suggest(kpi, kpis))
