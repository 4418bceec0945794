"""What the plant and the equipment add to the conditions that a scenario states."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from twin.core.errors import InputError
from twin.core.schema import validate
from twin.equipment import make_equipment
from twin.equipment.equipment import DEVICES
from twin.models.building import BuildingModel
from twin.operation.conditions import Conditions
from twin.operation.terms import usual_discomfort_price
from twin.plants.plant import Surroundings
from twin.readers.epw import is_epw
from twin.scenarios.format import BuildingFile
from twin.scenarios.series import Series, Timeline


def equipped(conditions: Conditions, file: BuildingFile, model: BuildingModel, timeline: Timeline) -> Conditions:
    """With the devices, whose schedules may be any series, and the weather file if an engine can use it as it is."""
    tables, scheduled_w = file.tables(), {}
    for name, table in tables.items():
        if isinstance(table, dict) and (key := DEVICES[name].schedule) in table:
            where = f"{name}.{key}"
            scheduled_w[name] = timeline.values(validate(Series, table[key], where), where, 0.0)
            tables[name] = table | {key: 0.0}
    efficiencies = file.equipment.model_dump(include={"heating_efficiency", "cooling_efficiency"})
    epw = Path(timeline.folder, file.weather.file or "")
    return replace(
        conditions,
        equipment=make_equipment(model, **efficiencies, **tables),
        scheduled_w=scheduled_w,
        epw=epw if file.weather.file and not file.weather.changes and is_epw(epw) else None,
    )


def refuse_other_weather(file: BuildingFile) -> None:
    if file.weather.file or file.weather.changes:
        raise InputError("weather", "this plant brings its own", "Leave out `file` and `changes`.")


def surrounded(
    conditions: Conditions, brought: Surroundings, file: BuildingFile, model: BuildingModel, scored: slice
) -> Conditions:
    """With the plant's own weather, and its prices, band and emissions wherever the scenario states none."""
    states_prices = file.prices.model_fields_set - {"surcharge", "peak_per_kw", "feed_in"}
    price = None if states_prices or brought.price_per_kwh is None else brought.price_per_kwh + file.prices.surcharge
    changes: dict[str, Any] = {
        "weather": conditions.weather.assign(**{name: column.to_numpy() for name, column in brought.weather.items()}),
        "price_per_kwh": price,
        "lower_k": None if "lower" in file.comfort.model_fields_set else brought.lower_k,
        "upper_k": None if "upper" in file.comfort.model_fields_set else brought.upper_k,
        "co2_kg_per_kwh": None if file.grid.co2_kg_per_kwh else brought.co2_kg_per_kwh,
    }
    if price is not None and file.comfort.price is None:
        usual = usual_discomfort_price(model.full_power_w, price[scored])
        changes["terms"] = replace(conditions.terms, discomfort_price=usual)
    conditions = replace(conditions, **{name: value for name, value in changes.items() if value is not None})
    if (conditions.lower_k > conditions.upper_k).any():
        raise InputError("comfort", "its limit crosses the plant's other one", "Give both `lower` and `upper`.")
    return conditions
