"""A heat pump's settings, from the electricity and the heat in a record."""

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from twin.core.arrays import Array
from twin.core.description import Description
from twin.core.record import Record
from twin.core.units import ZERO_CELSIUS
from twin.equipment.heat_pump import COLD_K, MILD_K, RATED_OUTDOORS_K, RATED_SUPPLY_K, HeatPump, ideal_cop

_FEWEST_ROWS = 12
_RUNNING_SHARE = 0.05  # of the usual heat
_LIKELY_SHARES = (0.15, 0.9)  # of Carnot's COP; certified units have 0.42 to 0.51 with their standing power


def fit_heat_pump(description: Description, record: Record) -> tuple[dict[str, float] | None, list[str]]:
    """The keys of a `[heat_pump]` table, or None if the record cannot give them; and what a user should be told."""
    if (columns := description.heat_pump) is None:
        return None, []
    heat_w = record.signals[columns.heat].to_numpy() if columns.heat else record.heating.sum(1)
    if description.is_relative and not columns.heat:
        return None, ["The heat pump was not fitted: with no heat in W, its COP and the building share one scale."]
    table = pd.DataFrame({"heat_w": heat_w, "electric_w": record.signals[columns.electric]})
    table["outdoors_k"] = record.weather["temp_air"] + ZERO_CELSIUS
    table["supply_k"] = record.signals[columns.supply] + ZERO_CELSIUS if columns.supply else RATED_SUPPLY_K
    table["speed"] = record.signals[columns.speed] if columns.speed else 1.0
    table = table.where(table.notna().all(axis=1) & (record.cooling.sum(1) == 0), axis=0)
    is_running = table["heat_w"] > _RUNNING_SHARE * table["heat_w"][table["heat_w"] > 0].quantile(0.95)
    is_running &= table["supply_k"] > ZERO_CELSIUS + 15
    # A step in which it starts or stops is only partly run.
    steady = table[is_running & is_running.shift(1, fill_value=False) & is_running.shift(-1, fill_value=False)]
    if len(steady) < _FEWEST_ROWS:
        return None, [f"The heat pump was not fitted: it heats throughout only {len(steady)} steps of the record."]

    # A meter that is read once a day does not show when it ran. Only the sums over all steps can then be compared.
    shows_runs = not _is_coarse(steady["electric_w"].to_numpy())
    rows = steady if shows_runs else table.dropna()
    per_ideal, standing_w = _consumption(rows, shows_runs=shows_runs)
    if not 1 < per_ideal < 1 / _LIKELY_SHARES[0] or rows["heat_w"].sum() <= rows["electric_w"].sum():
        seasonal = f"it gives {rows['heat_w'].mean():,.4g} W of heat for {rows['electric_w'].mean():,.4g} W"
        return None, [f"The heat pump was not fitted: {seasonal}, which is not plausible. Check both columns' units."]

    heat_w, _, outdoors_k, supply_k, speed = steady.to_numpy().T
    settings = _heating_curve(outdoors_k, supply_k, heat_w)
    unit = HeatPump.model_validate({"rated_w": 1e3, "cop": 1} | settings)
    scaled_w = heat_w * 1e3 / unit.performance(np, outdoors_k).heat_w
    if (rated_w := _rated_w(scaled_w, speed)) < 100:
        return None, [f"The heat pump was not fitted: its heat never passes {rated_w:.3g} W. Check the units."]
    at_rating_w = standing_w + per_ideal * rated_w / ideal_cop(np, RATED_SUPPLY_K, RATED_SUPPLY_K - RATED_OUTDOORS_K)
    least_share = min(np.quantile(scaled_w, 0.02) / rated_w, 1.0) * shows_runs
    settings |= {"rated_w": rated_w, "cop": max(rated_w / at_rating_w, 1.0), "standing_w": standing_w}
    settings = {name: float(value) for name, value in (settings | {"least_share": least_share}).items()}

    cop = HeatPump.model_validate(settings).performance(np, rows["outdoors_k"].to_numpy()).cop
    missed = (standing_w + rows["heat_w"] / cop - rows["electric_w"]).abs().mean() / rows["electric_w"].mean()
    note = f"The heat pump gives {rated_w:,.0f} W at a COP of {settings['cop']:.2f} at A7/W35"
    note += f", and takes {standing_w:,.0f} W just to run." if shows_runs else "."
    note += f" That misses the electricity that it was fitted to by {missed:.0%}."
    note += "" if columns.supply else " With no `supply` column, its water was taken to be at 35 °C."
    note += "" if shows_runs else " Its meters are too coarse to show its runs, so it may well be larger than that."
    return settings, [note]


def _is_coarse(watts: Array) -> bool:
    """Whether one reading was spread over several steps."""
    return bool(np.isclose(watts[1:], watts[:-1], rtol=1e-9).mean() >= 0.5)


def _consumption(rows: pd.DataFrame, *, shows_runs: bool) -> tuple[float, float]:
    """The electricity for each W that an ideal compressor would take, and the standing power."""
    heat_w, electric_w, outdoors_k, supply_k, _ = rows.to_numpy().T
    ideal_w = heat_w / ideal_cop(np, supply_k, supply_k - outdoors_k)
    overall = electric_w.sum() / ideal_w.sum()
    if not shows_runs:
        return overall, 0.0
    (per_ideal, standing_w), _ = nnls(np.column_stack([ideal_w, np.ones(len(rows))]), electric_w)
    if per_ideal < 1 / _LIKELY_SHARES[1]:  # the heat varies too little to tell the two parts apart
        per_ideal = min(1 / _LIKELY_SHARES[1], overall)
        standing_w = (overall - per_ideal) * ideal_w.mean()
    return per_ideal, standing_w


def _rated_w(scaled_w: Array, speed: Array) -> float:
    """The heat at full speed, from that of each step as it would be at A7/W35."""
    seen_w, is_full = np.quantile(scaled_w, 0.99), np.abs(speed - 1) < 0.05
    if np.ptp(speed) <= 0.2:
        return float(seen_w)
    if is_full.sum() >= _FEWEST_ROWS:
        return float(np.median(scaled_w[is_full] / speed[is_full]))
    return float(np.maximum(seen_w, np.polyval(np.polyfit(speed, scaled_w, 1), 1.0)))


def _heating_curve(outdoors_k: Array, supply_k: Array, heat_w: Array) -> dict[str, float]:
    """The line through the supply temperatures, weighted by the heat. It never rises with the outdoors."""
    outdoors_k = np.clip(outdoors_k, COLD_K, MILD_K)
    offsets_k = outdoors_k - (middle_k := np.average(outdoors_k, weights=heat_w))
    mean_k = np.average(supply_k, weights=heat_w)
    slope = min(np.sum(heat_w * offsets_k * (supply_k - mean_k)) / np.sum(heat_w * (offsets_k**2 + 0.1)), 0.0)
    cold_c, mild_c = np.clip(mean_k + slope * (np.array([COLD_K, MILD_K]) - middle_k) - ZERO_CELSIUS, 15, 90)
    return {"supply_c": cold_c, "mild_supply_c": mild_c}
