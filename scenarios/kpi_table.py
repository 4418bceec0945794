"""KPIs as a table for people."""

from twin.reports.numbers import rounded
from twin.scenarios.scenario import Kpis

_FOR_BUILDINGS = {
    "cost": "Cost",
    "energy_kwh": "Energy, kWh",
    "discomfort_kh": "Discomfort, K·h",
    "peak_kw": "Peak, kW",
    "co2_kg": "CO₂, kg",
    "cap_excess_kwh": "Above the cap, kWh",
    "saving_percent": "Saving against the best rule, %",
    "share_of_possible_percent": "Share of the possible saving, %",
    "gap_percent": "Gap to the best possible, %",
}
_FOR_SYSTEMS = {
    "settling_s": "Settling time, s",
    "overshoot_percent": "Overshoot, %",
    "rms_error": "RMS error",
    "final_error": "Final error",
    "effort": "Effort, ∫u² dt",
}
_FOR_ALL = {"decision_ms": "Decision time, ms", "solver_failures": "Solver failures"}
_FURTHER = {
    "heating_kwh": "Heat delivered, kWh",
    "cooling_kwh": "Cold delivered, kWh",
    "import_kwh": "Taken from the grid, kWh",
    "export_kwh": "Fed into the grid, kWh",
    "starts": "Starts",
    "too_cold_kh": "Too cold, K·h",
    "tank_cold_kh": "Tank below its range, K·h",
    "energy_kwh_per_m2": "Energy, kWh/m²",
    "cost_per_m2": "Cost per m²",
    "co2_kg_per_m2": "CO₂, kg/m²",
    "peak_kw_per_m2": "Peak, kW/m²",
    "total_cost": "Cost with discomfort priced in",
    "best_total_cost": "The least that this could be",
    "actuator_travel": "Actuator travel, in full strokes",
    "outside_training_h": "Outside the training range, h",
    "outside_training_s": "Outside the training range, s",
    "entropy_produced_j_k": "Entropy produced, J/K",
    "energy_residual": "Energy not accounted for, share",
}


def kpi_table(kpis: dict[str, Kpis], *, main: bool = True) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each of the main KPIs or of the further ones."""
    first = next(iter(kpis.values()))
    labels = (_FOR_SYSTEMS if "effort" in first else _FOR_BUILDINGS) | _FOR_ALL if main else _FURTHER
    labels = labels | {key: f"BOPTEST's {key[8:]}" for key in first if main and key.startswith("boptest_")}
    rows = [
        [label, *(rounded(values[key]) for values in kpis.values())] for key, label in labels.items() if key in first
    ]
    return ["", *kpis], rows
