"""A building's KPIs, as BOPTEST defines them, and a few more."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.core.arrays import Array
from twin.equipment.device import used_w
from twin.operation.conditions import Conditions
from twin.operation.terms import bill, outside_band_k, positive_part

_PEAK_BIN_S = 900.0
_PER_M2 = ("energy_kwh", "cost", "co2_kg", "peak_kw")
_RUNNING_SHARE = 1e-3  # of the full power


def building_kpis(
    building: Any,
    conditions: Conditions,
    first_row: int,
    zones_k: Array,
    power_w: Array,
    electric_w: Mapping[str, Array],
    running: Array | None = None,
) -> dict[str, float]:
    """For steps from `first_row` on, given the temperatures at each step's start, and its powers.

    Args:
        building: It has the `dt`, the `area_m2` and the zones' limits.
        electric_w: What each device consumed.
        running: Whether the source ran in each step; by default, whether any zone got power.
    """
    rows, terms, hours = slice(first_row, first_row + len(power_w)), conditions.terms, building.dt / 3600
    grid_kwh = np.sum([*electric_w.values()], axis=0) * hours / 1e3
    imported = positive_part(grid_kwh)
    peak_kw = quarter_hour_peak_kw(imported, conditions.index[first_row].timestamp(), building.dt)
    full_w = np.maximum(np.maximum(building.heating_max_w, building.cooling_max_w), 1e-9)
    running = np.abs(power_w).sum(1) > _RUNNING_SHARE * full_w.sum() if running is None else running
    outside_k = outside_band_k(zones_k, conditions.lower_k[rows], conditions.upper_k[rows])
    paid = bill(grid_kwh, conditions.price_per_kwh[rows], conditions.feed_in(rows)).sum()
    kpis = {
        "energy_kwh": used_w(electric_w).sum() * hours / 1e3,
        "cost": paid + terms.peak_price_per_kw * peak_kw,
        "discomfort_kh": outside_k.mean(1).sum() * hours,
        "too_cold_kh": positive_part(conditions.lower_k[rows] - zones_k).mean(1).sum() * hours,
        "peak_kw": peak_kw,
        "heating_kwh": positive_part(power_w).sum() * hours / 1e3,
        "cooling_kwh": positive_part(-power_w).sum() * hours / 1e3,
        "import_kwh": imported.sum(),
        "export_kwh": positive_part(-grid_kwh).sum(),
        "starts": int((np.diff(running.astype(int), prepend=0) > 0).sum()),
        "actuator_travel": (np.abs(np.diff(power_w, axis=0)).sum(0) / full_w).mean(),
    }
    kpis["total_cost"] = kpis["cost"] + terms.discomfort_price * kpis["discomfort_kh"]
    if conditions.co2_kg_per_kwh.any():
        kpis["co2_kg"] = imported @ conditions.co2_kg_per_kwh[rows]
    if np.isfinite(conditions.power_cap_w).any():
        kpis["cap_excess_kwh"] = np.maximum(imported - conditions.power_cap_w[rows] * hours / 1e3, 0).sum().round(9)
    if building.area_m2:
        kpis |= {f"{name}_per_m2": kpis[name] / building.area_m2 for name in _PER_M2 if name in kpis}
    return kpis


def quarter_hour_peak_kw(kwh: Array, start_s: float, dt: float) -> float:
    """The largest mean over the quarter-hours of the clock."""
    instants = start_s + dt * np.arange(len(kwh) + 1)
    edges = _PEAK_BIN_S * np.arange(instants[0] // _PEAK_BIN_S, instants[-1] // _PEAK_BIN_S + 2)
    return float(np.diff(np.interp(edges, instants, np.r_[0, np.cumsum(kwh)])).max() * 3600 / _PEAK_BIN_S)
