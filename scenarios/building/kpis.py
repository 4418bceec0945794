"""A building's KPIs, as BOPTEST defines them, and a few more."""

import numpy as np

from twin.core.arrays import Array
from twin.operation.conditions import Conditions
from twin.operation.terms import outside_band_k, positive_part
from twin.plants.simulator import BuildingPlant

_PEAK_BIN_S = 900.0
_PER_M2 = ("energy_kwh", "cost", "co2_kg", "peak_kw")


def building_kpis(
    plant: BuildingPlant, conditions: Conditions, first_row: int, zones_k: Array, power_w: Array
) -> dict[str, float]:
    """For steps from `first_row` on, given each step's power and the temperatures at its start."""
    rows, terms, hours = slice(first_row, first_row + len(power_w)), conditions.terms, plant.dt / 3600
    kwh = terms.consumed_w(power_w) * hours / 1e3
    peak_kw = _peak_kw(kwh, conditions.index[first_row].timestamp(), plant.dt)
    strokes = np.abs(np.diff(power_w, axis=0)).sum(0) / np.maximum(
        np.maximum(plant.heating_max_w, plant.cooling_max_w), 1e-9
    )
    kpis = {
        "energy_kwh": kwh.sum(),
        "cost": kwh @ conditions.price_per_kwh[rows] + terms.peak_price_per_kw * peak_kw,
        "discomfort_kh": outside_band_k(zones_k, conditions.lower_k[rows], conditions.upper_k[rows]).mean(1).sum()
        * hours,
        "peak_kw": peak_kw,
        "heating_kwh": positive_part(power_w).sum() * hours / 1e3,
        "cooling_kwh": positive_part(-power_w).sum() * hours / 1e3,
        "actuator_travel": strokes.mean(),
    }
    kpis["total_cost"] = kpis["cost"] + terms.discomfort_price * kpis["discomfort_kh"]
    if conditions.co2_kg_per_kwh.any():
        kpis["co2_kg"] = kwh @ conditions.co2_kg_per_kwh[rows]
    if np.isfinite(conditions.power_cap_w).any():
        kpis["cap_excess_kwh"] = np.maximum(kwh - conditions.power_cap_w[rows] * hours / 1e3, 0).sum().round(9)
    if plant.area_m2:
        kpis |= {f"{name}_per_m2": kpis[name] / plant.area_m2 for name in _PER_M2 if name in kpis}
    return kpis


def _peak_kw(kwh: Array, start_s: float, dt: float) -> float:
    """The largest mean over the quarter-hours of the clock."""
    instants = start_s + dt * np.arange(len(kwh) + 1)
    edges = _PEAK_BIN_S * np.arange(instants[0] // _PEAK_BIN_S, instants[-1] // _PEAK_BIN_S + 2)
    return float(np.diff(np.interp(edges, instants, np.r_[0, np.cumsum(kwh)])).max() * 3600 / _PEAK_BIN_S)
