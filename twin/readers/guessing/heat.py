"""Which columns heat and cool a zone, and in which unit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from twin.core.arrays import Array
from twin.core.units import UNITS
from twin.readers.guessing.choice import Choice, one_or_all, undecided
from twin.readers.guessing.sources import Kind, Source, full_scale, is_total, water_celsius, water_unit
from twin.readers.guessing.survey import Column
from twin.readers.guessing.vocabulary import HEAT_UNITS
from twin.readers.signals import HOUR
from twin.readers.units import stated_unit

_LEAST_W_PER_K = 4.0  # no room loses less
_SURE = 5.0  # standard errors by which an unnamed column must move the zone's temperature


@dataclass(frozen=True)
class Room:
    """A zone's and the outdoor temperature in °C, for each of some hours.

    `largest_power` is the largest reading of the building's meters, if it has several zones.
    """

    hours: Array
    indoors: Array
    outdoors: Array
    largest_power: float | None = None

    def lift(self, use: Array) -> float:
        """How much warmer it is indoors than outdoors while something runs."""
        weights = np.where(np.isnan(self.indoors - self.outdoors + use), 0, np.abs(use))
        return np.nansum(weights * (self.indoors - self.outdoors)) / weights.sum() if weights.any() else np.nan

    def effect(self, use: Array) -> float:
        """By how many standard errors the temperature rises with `use`, beside the weather and the time of day."""
        angle = 2 * np.pi * self.hours / 86400
        causes = np.column_stack([use, self.outdoors, self.indoors, np.sin(angle), np.cos(angle), 0 * angle + 1])[1:-1]
        rise = self.indoors[2:] - self.indoors[:-2]
        causes[:, 2] = self.indoors[:-2]
        known = ~np.isnan(causes.sum(axis=1) + rise)
        if known.sum() < 24 or np.ptp(causes[known, 0]) == 0:
            return 0.0
        causes, rise = causes[known], rise[known]
        inverse = np.linalg.pinv(causes.T @ causes)
        weights = inverse @ causes.T @ rise
        return float(weights[0] / max(np.std(rise - causes @ weights) * np.sqrt(2 * inverse[0, 0]), 1e-300))


def choose_heat(found: list[Source], room: Room, *, by_place: bool) -> dict[str, Choice]:
    """A zone's `heating`, `cooling` or `power`. `by_place` if the sources bear the zone's name."""
    sided = [(source, *_side(source, room, by_place=by_place)) for source in found]
    choices = {}
    for side in ("power", "heating", "cooling"):
        own = [(source, why) for source, its_side, why in sided if its_side == side]
        if not own or "power" in choices:
            continue
        rank = min(_rank(source) for source, _ in own)
        best = [(source, why) for source, why in own if _rank(source) == rank]
        first, are_stages = best[0][0], all(re.search(r"(?i)stage|aux", source.column.name) for source, _ in best)
        if not are_stages and not all(_agree(first, source, room) for source, _ in best[1:]):
            problem = f"several columns may be the {side}: name one, or list all that add up"
            choices[side] = undecided(problem, [source.column for source, _ in best])
            continue
        parts = [_as_choice(source, why, side, room) for source, why in (best if are_stages else best[:1])]
        choices[side] = replace(
            parts[0],
            value=one_or_all([part.value for part in parts]),
            columns=tuple(c for part in parts for c in part.columns),
            units={name: unit for part in parts for name, unit in part.units.items()},
            counters=tuple(name for part in parts for name in part.counters),
            formulas={name: text for part in parts for name, text in part.formulas.items()},
        )
    return choices


def _rank(source: Source) -> tuple[bool, Kind, bool, bool]:
    """A name that says heating counts for more than a column that merely behaves so, and a power than its total."""
    return not _is_named(source), source.kind, source.side is None, is_total(source.column)


def _is_named(source: Source) -> bool:
    return source.kind != Kind.WATER and source.column.said.says("heat", "cool", "hvac", "gas", "valve")


def _side(source: Source, room: Room, *, by_place: bool) -> tuple[str | None, str]:
    """Whether a source heats, cools or does both, and what shows it."""
    column, use = source.column, _use(source.column, room)
    is_signed = source.kind <= Kind.ELECTRIC and np.mean(column.values < -0.02 * np.abs(column.values).max()) > 0.02
    if source.side is not None and not (is_signed and column.values.max() > 0):
        return source.side, f"named as {source.side}"
    lift, effect = room.lift(use), room.effect(use)
    if source.kind == Kind.WATER:
        is_warm = np.quantile(water_celsius(column), 0.95) > 28
        return "heating" if is_warm and not lift < 3 else None, "the heating water, for want of a better column"
    if column.said.says("whole") and not _is_named(source):  # the building's meter holds more than the heating
        return None, ""
    is_symbol = by_place and bool(re.search(r"(?i)(^|[\W_])([pq]|wh)($|[\W_])", column.name))
    if not (_is_named(source) or is_symbol):
        side = "heating" if effect > _SURE and lift > 2 else "cooling" if effect < -_SURE and lift < 2 else None
        is_plausible = by_place or not column.said.place  # a dishwasher's switch bears its own name
        return (side if is_plausible and not is_signed else None), f"not by its name, but the room follows it as {side}"
    if is_signed:
        return "power", "a power of both signs"
    if lift > 4 or (lift > 1 and effect > 3):
        return "heating", f"it runs while the room is {lift:.0f} K warmer than outdoors"
    return ("cooling" if lift < 0 or effect < -3 else None), "it runs in warm weather"


def _use(column: Column, room: Room) -> Array:
    use = column.hourly(room.hours)
    return np.diff(use, append=np.nan).clip(0) if is_total(column) else use


def _agree(a: Source, b: Source, room: Room) -> bool:
    """Whether two columns measure the same thing, like the heat that leaves a heat pump and that enters the floor."""
    both = np.array([_use(a.column, room), _use(b.column, room)])
    both = both[:, ~np.isnan(both).any(axis=0)]
    is_alike = both.shape[1] > 2 and np.ptp(both, axis=1).all() and np.corrcoef(both)[0, 1] > 0.95
    return bool(is_alike and not all(any(map(str.isdecimal, source.column.said.place)) for source in (a, b)))


def _as_choice(source: Source, why: str, side: str, room: Room) -> Choice:
    column, name = source.column, source.column.name
    if column.actions:
        formula = f"{re.sub(r'[^0-9a-z]+', '_', name.casefold())}_{side}"
        reason = f'on while it says "{side}". Add `full_w` if you know the full power'
        return Choice({"signal": formula}, reason, (column,), formulas={formula: f"`{name}` == '{side}'"})
    if source.kind == Kind.WATER:
        return Choice({"water": name}, why, (column,), {name: water_unit(column)})
    if source.kind == Kind.SIGNAL:
        full, kind = full_scale(column)
        value = {"signal": name} | ({"full": full} if full != 1 else {})
        return Choice(value, f"{why}; {kind}. Add `full_w` if you know the full power", (column,))
    is_counter = is_total(column)
    unit, how, factor = _unit(source, room, is_counter=is_counter)
    if not unit:
        return undecided(f"{how}: name it, and give its unit under [data]", [column])
    if source.kind == Kind.ELECTRIC and (column.said.says("pump", "hvac") or side == "cooling"):
        how += ". It is electricity, which gives more heat or cold than that: multiply it by the COP under [columns]"
    reason = f"{why}; {'a running total ' * is_counter}{how}"
    formulas = {name: f"`{name}` * {factor:g}"} if factor != 1 else {}
    return Choice(name, reason, (column,), {name: unit}, (name,) * is_counter, formulas)


def _unit(source: Source, room: Room, *, is_counter: bool) -> tuple[str, str, float]:
    """A unit that descriptions know ("" if it is unclear), the reason, and the factor from the column to it."""
    column = source.column
    word, factor = HEAT_UNITS.get("" if column.readings.unit else column.said.unit, (column.readings.unit, 1))
    if (stated := stated_unit(word, "power")) and (UNITS[stated].is_energy or not is_counter):
        return stated, f"in {stated if factor == 1 else column.said.unit.upper()}, as it says", factor
    if source.kind == Kind.GAS:
        return "m3", "taken to be in m³: check that", 1
    is_energy = is_counter or (column.said.says("energy") and not column.said.says("power"))
    watts = np.abs(_use(column, room)) * (HOUR / column.readings.step if is_energy and not is_counter else 1)
    if room.largest_power is None and np.nanmax(watts, initial=0) < 0.1:
        return "", f"its values are too small even for {'kWh' if is_energy else 'kW'}", 1
    loss = np.nansum(watts) / max(np.nansum(np.where(np.isnan(watts), 0, room.indoors - room.outdoors)), 1e-9)
    if room.largest_power is not None:  # a small room may take its heat from the others
        is_small = bool(room.largest_power < 100)
    else:
        is_busy = room.lift(watts) > 5 and np.nanmean(watts) > 0.05 * np.nanmax(watts)
        is_small = bool(np.nanmax(watts, initial=0) < 100 or (is_busy and loss < _LEAST_W_PER_K))
    unit = "k" * is_small + ("Wh" if is_energy else "W")
    return unit, f"in {unit} by its size: check that", 1
