"""What a record says about a building before any fit: its limits, its ranges and its rough size."""

from typing import Any

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.description import Description
from twin.core.record import Record
from twin.core.schema import validate
from twin.core.units import ZERO_CELSIUS
from twin.equipment.heat_pump import MILD_K, HeatPump
from twin.models.building import Building
from twin.models.building.content import BuildingContent

_DESIGN_DIFFERENCE_K = 40.0
_LOSS_W_PER_M2_K = 1.0
_ROOM_LOSS_W_PER_K = 25.0
_STILL_WITHIN_K = 0.3
_SUSTAINED_S = 2 * 3600
_CYCLE_S = 3 * 3600


def outline(description: Description, record: Record, previous: Building | None = None) -> BuildingContent:
    """The part of a model that all kinds share.

    A zone's largest power is the stated one, or what it was seen to keep up, here or by a `previous` twin.
    """
    zones, outdoors = description.zones, record.weather["temp_air"].to_numpy()

    def largest(power: Array, setting: str, supplied: tuple[str, ...], before: dict[str, float]) -> dict[str, float]:
        seen = dict(zip(zones, (_sustained(np.abs(watts), record.dt) for watts in power.T), strict=True))
        sizes = {n: getattr(zones[n], setting) or max(float(seen[n]), before.get(n, 0.0)) for n in supplied}
        return {name: size for name, size in sizes.items() if size > 1e-6}

    temperatures = {"temp_air": outdoors + ZERO_CELSIUS} | dict(zip(zones, record.temperatures.T, strict=True))
    content: dict[str, Any] = {
        "description": description,
        "dt": record.dt,
        "heating_max_w": largest(
            record.heating, "max_heating_w", description.heated, previous.content().heating_max_w if previous else {}
        ),
        "cooling_max_w": largest(
            record.cooling, "max_cooling_w", description.cooled, previous.content().cooling_max_w if previous else {}
        ),
        "temperatures": {name: span(values) for name, values in temperatures.items()},
        "boundaries": {n: _stand_in(record.weather[n].to_numpy(), outdoors) for n in description.boundaries},
    }
    return validate(BuildingContent, content, "the description")


def with_heat_pump(content: BuildingContent, settings: dict[str, float] | None) -> BuildingContent:
    """The outline with a fitted heat pump. Limits that were only seen grow until the zones can take all its heat."""
    if settings is None:
        return content
    limits, zones = content.heating_max_w, content.description.zones
    seen = {name: watts for name, watts in limits.items() if zones[name].max_heating_w is None}
    lacking = max(HeatPump.model_validate(settings).performance(np, MILD_K).heat_w - sum(limits.values()), 0.0)
    raised = {name: float(watts + lacking * watts / sum(seen.values())) for name, watts in seen.items()}
    return content.model_copy(update={"heat_pump": settings, "heating_max_w": limits | raised})


def is_held_still(content: BuildingContent, record: Record) -> bool:
    """Whether the usual zone with power spends half its time within 0.3 K, once a thermostat's cycles are averaged."""
    supplied = [zone in content.heating_max_w or zone in content.cooling_max_w for zone in content.zones]
    means = pd.DataFrame(record.temperatures[:, supplied]).rolling(max(1, round(_CYCLE_S / record.dt)), 1).mean()
    return any(supplied) and bool((means.quantile(0.75) - means.quantile(0.25)).median() < _STILL_WITHIN_K)


def span(kelvin: Array) -> dict[str, float]:
    """The range of a temperature."""
    return dict(zip(("low", "typical", "high"), np.nanquantile(kelvin, [0, 0.5, 1]).tolist(), strict=True))


def plausible_losses(content: BuildingContent) -> dict[str, float]:
    """A first guess at each zone's conductance to outdoors in W/K, which sets the scale of all other guesses."""
    zones = content.description.zones
    areas = np.array([zone.area or np.nan for zone in zones.values()])
    powers = [max(content.heating_max_w.get(z, 0.0), content.cooling_max_w.get(z, 0.0)) for z in zones]
    if not np.isnan(areas).any():
        losses = _LOSS_W_PER_M2_K * areas
    elif any(powers):
        typical = np.mean([power for power in powers if power])
        losses = np.sqrt(typical * np.maximum(powers, typical / 4)) / _DESIGN_DIFFERENCE_K
    else:
        losses = np.full(len(zones), _ROOM_LOSS_W_PER_K)
    return dict(zip(zones, losses.tolist(), strict=True))


def _sustained(watts: Array, dt: float) -> float:
    """The peak, if power stops there again and again. Else it is a surge into a cold emitter, and two hours count."""
    peak = float(np.nanmax(watts, initial=0.0))
    if np.sum(watts >= 0.98 * peak) >= max(3, 0.02 * np.sum(watts > 0)):
        return peak
    return float(pd.Series(np.nan_to_num(watts)).rolling(max(1, round(_SUSTAINED_S / dt)), 1).mean().max())


def _stand_in(boundary_c: Array, outdoors_c: Array) -> dict[str, float]:
    known = ~np.isnan(boundary_c + outdoors_c)
    swings = outdoors_c[known] - np.nanmedian(outdoors_c)
    centred = swings - swings.mean() if known.any() else swings
    follows = float(np.clip(centred @ boundary_c[known] / (centred @ centred + 1e-9), 0, 1))
    typical = np.mean(boundary_c[known] - follows * swings) if known.any() else np.nanmean(boundary_c)
    return {"typical_k": float(typical) + ZERO_CELSIUS, "follows_outdoors": follows}
