"""What a record cannot tell about a building, in plain words."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from twin.core.record import Record
from twin.models.building import Building

_LEAST_DAYS = 7
_LEAST_HOURS_ON = 12


def doubts(model: Building, record: Record, *, is_validated: bool) -> Iterator[str]:
    """Warnings for whoever will rely on the model."""
    days = np.sum(~np.isnan(record.temperatures).all(axis=1)) * record.dt / 86400
    if days < _LEAST_DAYS:
        yield f"The record has only {days:.1f} days of readings, so the slow response is mostly a guess."
    if not is_validated:
        yield "The record is too short to hold any of it back, so the model has no scores and no band."
    yield from _power(model, record)
    low, high = np.nanquantile(record.weather["temp_air"], [0.01, 0.99])
    if high - low < 10:
        yield f"Outdoors stayed between {low:.0f} and {high:.0f} °C, so losses and steady gains are hard to tell apart."
    if model.description.weather.irradiance is None:
        yield "The description names no irradiance, so the model knows no sun."
    elif np.nanmax(record.weather["ghi"]) < 100:
        yield "The sun hardly shone, so its effect is a guess."


def _power(model: Building, record: Record) -> Iterator[str]:
    description = model.description
    for mode, supplied, power, sizes in (
        ("heating", description.heated, record.heating, model.heating_max_w),
        ("cooling", description.cooled, record.cooling, model.cooling_max_w),
    ):
        for zone, values, size in zip(model.zones, np.abs(np.nan_to_num(power)).T, sizes, strict=True):
            hours = values.sum() * record.dt / 3600 / (size or 1)
            if zone in supplied and not size:
                yield f"The {mode} of {zone} never ran, so the model has none. To guess at it, set max_{mode}_w."
            elif zone in supplied and not hours:
                yield f"The {mode} of {zone} never ran, so its effect is a guess."
            elif zone in supplied and hours < _LEAST_HOURS_ON:
                yield f"The {mode} of {zone} ran for only {hours:.1f} h of full power, so its effect is uncertain."
            elif zone in supplied and values.std() < 0.02 * size:
                yield f"The {mode} of {zone} hardly changed, so it cannot be told from a steady gain."
    if description.is_relative:
        yield (
            "A full power is not known, so every figure in W, W/K, kWh/K or m² is relative: it rests on a stand-in. "
            "Temperatures and time constants do not. To mend that, give `full_w`."
        )
    if not model.inputs:
        yield "No power was measured: time constants are fitted, but values in W/K and J/K have no true scale."
    swings = np.nan_to_num(record.heating + record.cooling)
    swings = swings - swings.mean(axis=0)
    swings /= np.linalg.norm(swings, axis=0) + 1e-9
    alike = swings.T @ swings > 0.98
    pairs = [f"{a} and {b}" for (i, a), (j, b) in combinations(enumerate(model.zones), 2) if alike[i, j]]
    if pairs:
        more = f" (and {len(pairs) - 3} more pairs)" if len(pairs) > 3 else ""
        yield f"The powers of {'; '.join(pairs[:3])}{more} moved together, so their effects cannot be told apart."
