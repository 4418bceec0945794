"""A building's history as KPIs and as a table."""

import numpy as np
import pandas as pd

from twin.core.units import ZERO_CELSIUS
from twin.equipment import Equipment
from twin.equipment.device import used_w
from twin.models.building import BuildingModel
from twin.operation.kpis import building_kpis
from twin.plants.course import Course
from twin.plants.runs import History


def kpis(course: Course, model: BuildingModel, first_row: int, history: History) -> dict[str, float]:
    zones, outdoors, hours = len(model.zones), model.content().temperatures["temp_air"], model.dt / 3600
    zones_k, running = history.states[:-1, :zones], history.stored.get("heat_pump_on")
    running = None if running is None else running[1:, 0]
    found = building_kpis(course, course.conditions, first_row, zones_k, history.applied, history.electric_w, running)
    temp_air = course.conditions.weather["temp_air"].to_numpy()[first_row : first_row + len(zones_k)]
    seen = np.column_stack([zones_k, temp_air + ZERO_CELSIUS])
    low, high = np.r_[model.x_min[:zones], outdoors.low], np.r_[model.x_max[:zones], outdoors.high]
    found["outside_training_h"] = ((seen < low) | (seen > high)).any(axis=1).sum() * hours
    if tank := course.equipment.get("tank"):
        found["tank_cold_kh"] = np.maximum(ZERO_CELSIUS + tank.min_c - history.stored["tank_k"][:-1], 0).sum() * hours
    return found


def kpi_names(course: Course, model: BuildingModel) -> tuple[str, ...]:
    idle, stored = np.zeros((2, len(model.zones))), course.equipment.named(np.tile(course.equipment.initial, (2, 1)))
    nothing = History(idle, idle, idle, idle[1:], idle, idle, {"grid": np.zeros(1)}, stored)
    return tuple(kpis(course, model, 0, nothing))


def trajectory(course: Course, rows: slice, history: History) -> pd.DataFrame:
    conditions, weather = course.conditions, course.conditions.weather.iloc[rows]
    by_zone = {
        "temperature_c": history.states[:-1] - ZERO_CELSIUS,
        "power_w": history.applied,
        "measured_c": history.measured[:-1] - ZERO_CELSIUS,
        "lower_c": conditions.lower_k[rows] - ZERO_CELSIUS,
        "upper_c": conditions.upper_k[rows] - ZERO_CELSIUS,
    }
    columns = {f"{zone}_{what}": v[:, i] for what, v in by_zone.items() for i, zone in enumerate(course.zones)}
    columns |= {"temp_air_c": weather["temp_air"], "ghi_w_m2": weather["ghi"]}
    columns |= {"price_per_kwh": conditions.price_per_kwh[rows], "consumed_w": used_w(history.electric_w)}
    if not course.equipment.is_plain:
        columns |= {f"{name}_electric_w": watts for name, watts in history.electric_w.items()}
        columns["grid_w"] = np.sum([*history.electric_w.values()], axis=0)
        if "tank_k" in history.stored:
            columns["tank_c"] = history.stored["tank_k"][:-1, 0] - ZERO_CELSIUS
        if "battery_kwh" in history.stored:
            columns["battery_kwh"] = history.stored["battery_kwh"][:-1, 0]
    return pd.DataFrame(columns, weather.index.rename("time"))


def equipment_text(equipment: Equipment) -> str:
    """Each device with its numbers."""
    texts = []
    for device in equipment.devices:
        numbers = [f"{key} {value:.4g}" for key, value in device if isinstance(value, float) and key != device.schedule]
        texts.append(f"{device.name} ({', '.join(numbers)})" if numbers else device.name)
    return "; ".join(texts)
