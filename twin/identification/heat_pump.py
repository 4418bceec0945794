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
    is_running = (table["heat_w"] > _RUNNING_SHARE * table["heat_w"].quantile(0.95)) & (record.cooling.sum(1) == 0)
    # A step in which it starts or stops is only partly run.
    is_steady = is_running & is_running.shift(1, fill_value=False) & is_running.shift(-1, fill_value=False)
    table = table[is_steady & (table["supply_k"] > ZERO_CELSIUS + 15)].dropna()
    if len(table) < _FEWEST_ROWS:
        return None, [f"The heat pump was not fitted: it heats throughout only {len(table)} steps of the record."]

    heat_w, electric_w, outdoors_k, supply_k, speed = table.to_numpy().T
    # Meters that are read once a day do not show when it ran, and so not what it takes just to run.
    shows_runs = np.mean(np.diff(electric_w) == 0) < 0.5
    ideal_w = heat_w / ideal_cop(np, supply_k, supply_k - outdoors_k)
    (per_ideal, standing_w), _ = nnls(np.column_stack([ideal_w, np.full(len(table), shows_runs)]), electric_w)
    if not 1 / _LIKELY_SHARES[1] < per_ideal:  # the heat varies too little to tell the two parts apart
        per_ideal = min(1 / _LIKELY_SHARES[1], electric_w.sum() / ideal_w.sum())
        standing_w = max(np.mean(electric_w - per_ideal * ideal_w), 0.0)
    seasonal = f"it gives {heat_w.sum() / electric_w.sum():.2g} W of heat for each W"
    if not 1 < per_ideal < 1 / _LIKELY_SHARES[0]:
        return None, [f"The heat pump was not fitted: {seasonal}, which is not plausible. Check both columns' units."]

    settings = _heating_curve(outdoors_k, supply_k, heat_w)
    unit = HeatPump(rated_w=1e3, cop=1, **settings)  # type: ignore[arg-type]
    scaled_w = heat_w * 1e3 / unit.performance(np, outdoors_k).heat_w
    rated_w = float(np.quantile(scaled_w, 0.99))
    if np.ptp(speed) > 0.2:  # it may never have run at full speed
        rated_w = max(rated_w, float(np.polyval(np.polyfit(speed, scaled_w, 1), 1.0)))
    at_rating_w = standing_w + per_ideal * rated_w / ideal_cop(np, RATED_SUPPLY_K, RATED_SUPPLY_K - RATED_OUTDOORS_K)
    least_share = float(np.quantile(scaled_w, 0.02) / rated_w) * shows_runs
    settings |= {"rated_w": rated_w, "cop": rated_w / at_rating_w, "standing_w": standing_w, "least_share": least_share}
    if rated_w < 100:
        return None, [f"The heat pump was not fitted: its heat never passes {rated_w:.3g} W. Check the units."]

    missed = np.abs(standing_w + per_ideal * ideal_w - electric_w).mean() / electric_w.mean()
    note = f"The heat pump gives {rated_w:,.0f} W at a COP of {settings['cop']:.2f} at A7/W35, and takes "
    note += f"{standing_w:,.0f} W just to run. That misses the electricity that it was fitted to by {missed:.0%}."
    note += "" if columns.supply else " With no `supply` column, its water was taken to be at 35 °C."
    note += "" if shows_runs else " Its meters are too coarse to show its runs, so it may well be larger than that."
    return {name: float(value) for name, value in settings.items()}, [note]


def _heating_curve(outdoors_k: Array, supply_k: Array, heat_w: Array) -> dict[str, float]:
    """The line through the supply temperatures, weighted by the heat. It never rises with the outdoors."""
    offsets_k = np.clip(outdoors_k, COLD_K, MILD_K) - (middle_k := np.average(outdoors_k, weights=heat_w))
    mean_k = np.average(supply_k, weights=heat_w)
    slope = min(np.sum(heat_w * offsets_k * (supply_k - mean_k)) / np.sum(heat_w * (offsets_k**2 + 1)), 0.0)
    cold_c, mild_c = np.clip(mean_k + slope * (np.array([COLD_K, MILD_K]) - middle_k) - ZERO_CELSIUS, 15, 90)
    return {"supply_c": cold_c, "mild_supply_c": mild_c}
