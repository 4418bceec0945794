"""Devices and prices that can be simulated, but are unlikely to be what was meant."""

from collections.abc import Iterator

import numpy as np

from twin.equipment.heat_pump import COLD_K
from twin.plants.course import Course

_TIMES_THE_ZONES = 200  # a slip of the unit is a factor of 1000
_LEAST_W = 10.0
_TIMES_THE_PRICE = 5  # cents are a factor of 100


def slips(course: Course, rows: slice) -> Iterator[str]:
    """A note for each."""
    equipment, conditions = course.equipment, course.conditions
    zones_w = max(course.heating_max_w.sum(), course.cooling_max_w.sum())
    for name, key in (("pv", "peak_kw"), ("battery", "power_kw")):
        if (device := equipment.get(name)) and 1e3 * (kw := getattr(device, key)) > _TIMES_THE_ZONES * zones_w > 0:
            yield f"{name}.{key} is {kw:,.0f} kW, for zones that take {zones_w / 1e3:.3g} kW at most. Is it in W?"
    for name, watts in conditions.scheduled_w.items():
        if 0 < np.max(watts) < _LEAST_W:
            yield f"{name}.{equipment.get(name).schedule} is at most {np.max(watts):g} W. Is it in kW?"
    if (pump := equipment.get("heat_pump")) and not equipment.get("tank"):
        least_w = pump.least_share * float(pump.performance(np, COLD_K).heat_w)
        if least_w > 2 * course.heating_max_w.sum() > 0:
            problem = f"The heat pump gives at least {least_w:,.0f} W, over twice what the zones can take"
            yield f"{problem}, so it will hardly ever start. Lower rated_w or least_share, or add a buffer tank."
    earned, paid = np.mean(conditions.feed_in(rows)), np.abs(conditions.price_per_kwh[rows]).mean()
    if earned > _TIMES_THE_PRICE * paid > 0:
        yield f"An exported kWh earns {earned:.3g}, and an imported one costs {paid:.3g}. Are both in the same unit?"
