"""The measured signals that a fit can use: their typical course, and a plausible weight for each."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.core.record import Record
from twin.identification.building.outline import plausible_losses
from twin.models.building.content import BuildingContent
from twin.models.building.known_heat import WEEK_SLOTS, SignalHeat, week_slots
from twin.models.building.values import SUN


def with_signals(content: BuildingContent, record: Record) -> BuildingContent:
    """The outline with a term for each signal of its description. One that was never above zero is left out."""
    slots = week_slots(record.index.tz_convert(content.description.site.timezone))
    terms = list(_terms(content, record))
    courses = {term.signal: _course(record.signals[term.signal], slots) for term in terms}
    return content.model_copy(update={"signals": courses, "signal_heat": tuple(terms)})


def _terms(content: BuildingContent, record: Record) -> Iterator[SignalHeat]:
    description = content.description
    sizes = {name: size for name, values in record.signals.items() if (size := values[values > 0].mean()) > 0}
    for name, loss in plausible_losses(content).items():
        zone = description.zones[name]
        # A usual value plausibly warms by 2 K, adds a fifth to the loss, doubles it, or passes a part of the sun.
        heats: list[tuple[Any, str, float]] = [(signal, "gain", 2 * loss) for signal in zone.gains]
        heats += [(description.weather.wind, "draught", 0.2 * loss), *((s, "draught", loss) for s in zone.windows)]
        for signal, acts_as, heat in heats:
            if signal in sizes:
                yield SignalHeat(zone=name, signal=signal, acts_as=acts_as, weight=heat / sizes[signal])
        for signal in zone.blinds:
            if signal in sizes and description.weather.irradiance is not None:
                yield from (SignalHeat(zone=name, signal=signal, acts_as=part, weight=0.005 * loss) for part in SUN)


def _course(values: Any, slots: Any) -> tuple[float, ...]:
    """An hour that was never seen takes the same hour of the other kind of day, or else the mean."""
    means = values.groupby(slots).mean().reindex(range(WEEK_SLOTS)).to_numpy()
    means = np.where(np.isnan(means), np.roll(means, WEEK_SLOTS // 2), means)
    return tuple(np.nan_to_num(means, nan=values.mean()).tolist())
