"""Where the money went, and what each device saved."""

import numpy as np

from twin.core.arrays import Array
from twin.operation.kpis import quarter_hour_peak_kw
from twin.operation.terms import bill
from twin.plants.course import Course
from twin.plants.runs import History
from twin.reports.numbers import rounded
from twin.scenarios.scenario import Outcome, Table

_METERS = {"source": "Heating and cooling", "heat_pump": "Heating and cooling", "tank": "Tank", "load": "Household"}
_METERS |= {"pv": "PV", "battery": "Battery"}


def money_tables(course: Course, rows: slice, outcomes: dict[str, Outcome]) -> dict[str, Table]:
    """For a building with devices. A column for each controller."""
    if course.equipment.is_plain:
        return {}
    parts, savings = zip(*(money(course, rows, outcome.history) for outcome in outcomes.values()), strict=True)
    tables = {
        "Where the money went, at what a kWh was worth in each step": parts,
        "What each device saved, with all else as it was": savings,
    }
    return {
        heading: (["", *outcomes], [[label, *(_shown(column[label]) for column in columns)] for label in columns[0]])
        for heading, columns in tables.items()
        if columns[0]
    }


def money(course: Course, rows: slice, history: History) -> tuple[dict[str, float], dict[str, float]]:
    """The parts of the bill, and the savings. A kWh is worth its price, or the feed-in price if none is imported."""
    conditions, meters, kwh = course.conditions, history.electric_w, course.dt / 3.6e6
    grid_w, prices = np.sum([*meters.values()], axis=0), (conditions.price_per_kwh[rows], conditions.feed_in(rows))
    worth = np.where(grid_w > 1e-6, *prices) * kwh
    parts = {_METERS.get(name, name): float(watts @ worth) for name, watts in meters.items()}

    def for_peak(watts: Array) -> float:
        peak_kw = quarter_hour_peak_kw(np.maximum(watts, 0) * kwh, conditions.index[rows][0].timestamp(), course.dt)
        return conditions.terms.peak_price_per_kw * peak_kw

    def saved(more_w: Array) -> float:
        for_energy = (bill((grid_w + more_w) * kwh, *prices) - bill(grid_w * kwh, *prices)).sum()
        return float(for_energy) + for_peak(grid_w + more_w) - for_peak(grid_w)

    savings, tank = {}, course.equipment.get("tank")
    draw_w = course.known.at(rows)["tank"][:, 0] if tank else np.zeros(1)
    is_buffered = tank is not None and tank.use == "buffer"
    if "heat_pump" in meters:
        as_heater_w = np.maximum(history.applied, 0).sum(1) - meters["heat_pump"] * (history.applied.sum(1) > 0)
        if is_buffered:  # the electricity for the zones' heat is then on the tank's meter
            as_heater_w = as_heater_w + draw_w - meters["tank"]
        savings["Heat pump, against heating the zones with electric heaters"] = saved(as_heater_w)
    if draw_w.any() and not is_buffered:
        on_demand_w = draw_w * meters["tank"].sum() / draw_w.sum()
        savings["Tank, against using the same energy as the water is drawn"] = saved(on_demand_w - meters["tank"])
    if "battery" in meters:
        savings["Battery, against none"] = saved(-meters["battery"])
    if "pv" in meters:
        savings["PV, against none"] = saved(-meters["pv"])
    if conditions.terms.peak_price_per_kw:
        parts["Peak charge"] = for_peak(grid_w)
    return parts | {"The bill": sum(parts.values())}, savings


def _shown(amount: float) -> str:
    return rounded(round(amount, 6))
