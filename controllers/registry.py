"""Controllers by the name of their type."""

from importlib import import_module
from typing import Any

from twin.controllers import options as schemas
from twin.controllers.base import Controller
from twin.controllers.tracking.options import EnergyShapingOptions, NonlinearMpcOptions
from twin.core.errors import InputError, suggest
from twin.core.schema import Schema, validate
from twin.models.system_model import SystemModel
from twin.plants.loading import load_model

# Each is imported on demand: a thermostat has no use for a solver.
_FOR_BUILDINGS: dict[str, tuple[str, str, type[Schema]]] = {
    "thermostat": ("building.thermostat", "Thermostat", schemas.ThermostatOptions),
    "pi": ("building.pi", "PiController", schemas.BandOptions),
    "price-rule": ("building.price_rule", "PriceRule", schemas.PriceRuleOptions),
    "pbc": ("building.passivity", "AvailabilityController", schemas.BandOptions),
    "mpc": ("building.mpc", "BuildingMpc", schemas.BuildingMpcOptions),
}
_FOR_SYSTEMS: dict[str, tuple[str, str, type[Schema]]] = {
    "pbc": ("tracking.passivity", "EnergyShaping", EnergyShapingOptions),
    "mpc": ("tracking.mpc", "NonlinearMpc", NonlinearMpcOptions),
}


def controller_types(model: object) -> list[str]:
    """The types that suit a model."""
    return list(_FOR_SYSTEMS if isinstance(model, SystemModel) else _FOR_BUILDINGS)


def make_controller(type: str, model: Any, /, **options: Any) -> Controller:
    """A controller for a model, a model file or a bundled name.

    For a building, `type` is "thermostat", "pi", "price-rule", "pbc" or "mpc"; for any other system, "pbc" or "mpc".
    """
    model = load_model(model)
    known = _FOR_SYSTEMS if isinstance(model, SystemModel) else _FOR_BUILDINGS
    if type not in known:
        raise InputError("type", f"{type!r} is no controller for this model", suggest(str(type), known))
    if not model.inputs:
        raise InputError("model", "it has no inputs, so nothing can control it", "Fit it on data with some.")
    module, name, schema = known[type]
    return getattr(import_module(f"twin.controllers.{module}"), name)(model, validate(schema, options, type))
