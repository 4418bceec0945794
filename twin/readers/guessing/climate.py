"""Which columns are the temperatures of rooms, the outdoor temperature and the sunshine."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin.core.arrays import Array
from twin.core.units import UNITS
from twin.readers.guessing.choice import Choice, undecided
from twin.readers.guessing.survey import Column
from twin.readers.signals import DAY, HOUR
from twin.readers.tables.words import bare
from twin.readers.units import likelier_temperature_unit, stated_unit
from twin.readers.weather import likely_columns

_ONLY_WHERE = ({"indoor"}, {"outdoor"}, {"room"}, {"room", "indoor"})
_NO_AIR = ("setpoint", "supply", "other", "power", "energy", "valve", "sun", "pv", "window")
_DEVICES = ("heat", "cool", "hvac", "pump", "gain")  # a radiator's own temperature, unless a place is named too
_PLACES = ("indoor", "outdoor", "room", "boundary", "current")


@dataclass(frozen=True)
class Thermometer:
    column: Column
    unit: str

    @cached_property
    def celsius(self) -> Array:
        """The 2nd, the 50th and the 98th percentile."""
        return UNITS[self.unit].convert(np.quantile(self.column.values, [0.02, 0.5, 0.98]), 1.0)

    @property
    def could_be_indoors(self) -> bool:
        low, median, high = self.celsius
        return bool(8 < median < 40 and high - low < 25) and not self._is_jumpy

    @cached_property
    def _is_jumpy(self) -> bool:
        """Water and the air in a duct often move by over 5 K in an hour. A room does not."""
        times, values = self.column.readings.times, self.column.readings.values
        some = slice(None, None, len(times) // 2000 + 1)
        moves = np.abs(np.interp(times[some] + HOUR, times, values) - values[some]) * UNITS[self.unit].factor
        return bool(np.mean(moves > 5) > 0.1)

    @property
    def range(self) -> str:
        return f"{round(self.celsius[0])} to {round(self.celsius[2])} °C"

    def hourly(self, hours: Array) -> Array:
        return UNITS[self.unit].convert(self.column.hourly(hours), 1.0)


def thermometers(columns: list[Column]) -> list[Thermometer]:
    """The columns that measure the air: by their names or units, and unless they move like a setpoint."""
    found = []
    for column in columns:
        stated = stated_unit(column.readings.unit or column.said.unit, "temperature")
        is_temperature = stated or column.said.says("temperature") or column.said.meanings - {"filler"} in _ONLY_WHERE
        is_no_air = column.said.says(*_NO_AIR) or (column.said.says(*_DEVICES) and not column.said.says(*_PLACES))
        if is_temperature and not (is_no_air or column.actions or _is_stepped(column.values)):
            found.append((column, stated))
    if all(column.said.says("outdoor") for column, _ in found):
        found += [
            (column, None) for column in columns if column.said.meanings <= {"filler"} and _is_roomlike(column.values)
        ]
    # A winter in °F is a summer in °C, so outdoors follows indoors where it can.
    inside = [Thermometer(c, _unit(c, stated, "C")) for c, stated in found if not c.said.says("outdoor")]
    indoors = [t.unit for t in inside if t.could_be_indoors]
    usual = max(indoors, key=indoors.count, default="C")
    air = [Thermometer(column, _unit(column, stated, usual)) for column, stated in found]
    air = [t for t in air if t.celsius[2] - t.celsius[0] < 70]
    for one in air:
        if one.column.said.says("ambient") and any(_stands_out(other, [one]) for other in air):
            one.column.said = replace(one.column.said, meanings=one.column.said.meanings - {"outdoor"} | {"indoor"})
    return air


def _unit(column: Column, stated: str | None, usual: str) -> str:
    is_indoors = not column.said.says("outdoor")
    return stated or likelier_temperature_unit(column.values, usual, indoors=is_indoors) or usual


def _is_roomlike(values: Array) -> bool:
    low, median, high = np.quantile(values, [0.02, 0.5, 0.98])
    return bool(
        14 < median < 35 and high - low < 18 and np.median(np.abs(np.diff(values))) < 0.5 and len(set(values)) > 20
    )


def _is_stepped(values: Array) -> bool:
    """A setpoint rests on a few round values and leaps between them. A coarse sensor moves by its smallest step."""
    moves = np.abs(np.diff(values))
    return not moves.any() or (len(np.unique(values)) <= 12 and np.median(moves[moves > 0]) > 1.2)


def choose_outdoor(found: list[Thermometer], columns: list[Column], hours: Array) -> tuple[Choice, Thermometer | None]:
    """By its name, if its values allow; or else the one that alone is far colder or swings far more."""
    named = [t for t in found if t.column.said.says("outdoor")]
    named = named or [t for t in found if bare(t.column.name) == "tempair" or _is_from_service(t.column)]
    others = [t for t in found if t not in named and not t.column.said.says("boundary")]
    # A sensor at the house comes before a weather service, unless it covers much less of the period.
    best = max(named, key=lambda t: (_coverage(t.column, hours), not _is_from_service(t.column)), default=None)
    if best is not None and not any(_stands_out(other, [best]) for other in others):
        return _chosen(best, f"named as outdoors, and reads {best.range}"), best
    for one in [] if named else others:
        if not one.column.said.says("indoor", "room") and _stands_out(one, [t for t in others if t is not one]):
            return _chosen(one, f"not by its name, but it alone ranges from {one.range}"), one
    problem = "no column is clearly the outdoor temperature; a table of weather can be given as a further file"
    unnamed = [column for column in columns if column.said.meanings <= {"filler"}]
    return undecided(problem, list(dict.fromkeys([t.column for t in found] + unnamed))), None


def _stands_out(one: Thermometer, rooms: list[Thermometer]) -> bool:
    """Whether a thermometer moves like the weather beside some that move like rooms."""
    low, median, high = one.celsius

    def is_calmer(room: Thermometer) -> bool:
        ratio = (high - low) / max(room.celsius[2] - room.celsius[0], 0.1)
        is_colder = median + 5 < room.celsius[0] and low < 10
        return room.could_be_indoors and ((is_colder and ratio > 1) or (ratio > 2.5 and low < room.celsius[0] - 2))

    return bool(rooms) and all(map(is_calmer, rooms))


def _is_from_service(column: Column) -> bool:
    return bool(column.log.cells.export.temperature or "2m" in bare(column.name) or "weather" in bare(column.name))


def _chosen(thermometer: Thermometer, reason: str) -> Choice:
    name = thermometer.column.name
    return Choice(name, reason, (thermometer.column,), {name: thermometer.unit})


def _coverage(column: Column, hours: Array) -> float:
    return round(5 * np.mean(~np.isnan(column.hourly(hours)))) / 5


def choose_sun(columns: list[Column], hours: Array) -> Choice:
    """Global irradiance, or the sum of its direct and diffuse parts. The output of solar panels is not taken for it."""
    sunny = [
        c
        for c in columns
        if c.said.says("sun") or stated_unit(c.readings.unit, "irradiance") or likely_columns([c.name], "irradiance")
    ]
    sunny = [c for c in sunny if not c.said.says("temperature") and np.ptp(c.values) > 0]
    whole = [
        c
        for c in sunny
        if not c.said.says("beam", "pv", "power", "energy", "gain", "other", "valve")
        or likely_columns([c.name], "irradiance")
    ]
    whole = [c for c in whole if not stated_unit(c.readings.unit, "power") and _has_nights(c, hours)]
    if whole:
        best = max(whole, key=lambda c: (_coverage(c, hours), bool(re.search("glo|ghi|shortwave", bare(c.name)))))
        top = np.quantile(best.values, 0.999)
        unit = stated_unit(best.readings.unit, "irradiance") or ("kW/m2" if top < 2 else "W/m2")
        if _coverage(best, hours) > 0.5 and (60 < top < 1600 or unit != "W/m2"):
            reason = f"named as sunshine, dark at night, and reaches {top:.4g} {unit}"
            return Choice(best.name, reason, (best,), {best.name: unit})
    parts = [c for kind in ("directradiation", "diffuseradiation") for c in sunny if bare(c.name).endswith(kind)]
    if len(parts) == 2 and bare(parts[0].name) != bare(parts[1].name):
        formula = " + ".join(f"`{column.name}`" for column in parts)
        return Choice("ghi", "the direct and the diffuse part, added", tuple(parts), formulas={"ghi": formula})
    return undecided("no column is global irradiance for this period, so the model will know no sun", sunny, None)


def _has_nights(column: Column, hours: Array) -> bool:
    values = column.hourly(hours)
    values = values[~np.isnan(values)]
    return len(values) < DAY / HOUR or column.readings.step >= DAY or bool(np.mean(values < 0.05 * values.max()) > 0.1)
