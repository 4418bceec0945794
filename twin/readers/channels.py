"""The columns of a description, gathered from all its files, in °C, W and W/m², without their faults."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from twin.core.arrays import Array
from twin.core.description import QUANTITIES, Description, Role
from twin.core.errors import InputError
from twin.core.expressions import parse
from twin.core.options import as_tuple
from twin.core.units import GAS_KWH_PER_M3, UNITS
from twin.readers import faults, units
from twin.readers.logs import Logs
from twin.readers.readings import Readings, local_time, merged
from twin.readers.signals import HOUR, Signal, runs

_RANGES = {"zone": (-45.0, 70.0), "outdoor": units.AIR_RANGE, "boundary": (-70.0, 150.0)}
_RANGES |= {"irradiance": units.IRRADIANCE_RANGE, "water": (-30.0, 150.0), "wind": (0.0, 90.0)}
_STUCK_HOURS = {"zone": 12, "outdoor": 6, "boundary": 48, "irradiance": 24, "power": 24}
_POLAR_LATITUDE = 60  # beyond it, a winter day may bring no measurable sunshine


@dataclass
class Channels:
    """The columns of a record. `is_whole` is false for the short excerpt that a prediction starts from.

    An excerpt may be a what-if with constant weather and idle heaters, so nothing in it counts as stuck.
    """

    description: Description
    logs: Logs
    is_whole: bool
    _computed: dict[tuple[str, bool], Signal] = field(default_factory=dict)

    @property
    def where(self) -> str:
        return self.logs.where

    @property
    def notes(self) -> list[str]:
        return self.logs.notes

    @cached_property
    def times(self) -> Array:
        """The stamps of the tables that hold a zone's temperature."""
        sensors = [name for zone in self.description.zones.values() for name in as_tuple(zone.temperature)]
        names = self.logs.sources_of(sensors) if self.is_whole else self.logs.columns
        stamps = {id(part.times): part.times for name in names for part in self.logs.columns[name]}
        return np.unique(np.concatenate(list(stamps.values())))

    def has(self, name: str) -> bool:
        return all(source in self.logs.columns for source in self.logs.sources_of([name]))

    def first(self, name: str) -> Readings:
        """A column in the first file that has it. For a formula, that of its first column, but with no stated unit."""
        readings = self.logs.columns[self.logs.sources_of([name])[0]][0]
        return replace(readings, unit="") if name in self.logs.formulas else readings

    def signal(self, name: str, role: Role, dt: float) -> Signal:
        """One column. `dt` is the step of the grid that it is meant for."""
        data, quantity = self.description.data, QUANTITIES[role]
        signal = self._as_written(name, role, dt, is_mean=quantity != "temperature" and name not in data.counters)
        if role == "valve" or len(signal.values) == 0:
            return signal
        if self.is_whole:
            self._check_one_unit(name, role, signal)
        unit = self._unit(name, role, signal)
        if name in data.counters:
            signal = _increments(signal)
        elif quantity == "power":
            signal = self.drop(name, signal, faults.power_codes(signal), "they are error codes or spikes")
        is_off = signal.values == 0 if role == "water" else False  # loggers write 0 while nothing flows
        converted = UNITS[unit].convert(signal.values, signal.ends - signal.times)
        signal = replace(signal, values=np.where(is_off, 0.0, converted))
        if role in _RANGES:
            signal = self.drop(name, signal, faults.beyond(signal, _RANGES[role]), "no sensor can show them")
        if role in ("zone", "outdoor"):
            is_away = faults.jumps(signal, 8.0 if role == "zone" else 12.0)
            signal = self.drop(name, signal, is_away, "they leap away and straight back")
        if self.is_whole and len(signal.values) and role not in ("water", "wind", "gain"):
            reason = "the sensor was stuck (`stuck_after` sets the limit)"
            signal = self.drop(name, signal, self._stuck(signal, role), reason)
        return signal

    def local(self, time: float) -> str:
        """A time on the site's clock, for a note."""
        return local_time(time, self.description.site.timezone)

    def _as_written(self, name: str, role: Role, dt: float, *, is_mean: bool) -> Signal:
        """A column or a formula, in the file's unit. `is_mean` if a reading stands for an interval, not a moment."""
        if name not in self.logs.formulas:
            return self._read(name, role, dt, is_mean=is_mean)
        for formula in self.logs.formulas_of([name]):
            if (formula, is_mean) in self._computed:
                continue
            expression, operands = parse(self.logs.formulas[formula]), {}
            for column in expression.columns:
                if column != formula and column in self.logs.formulas:
                    operands[column] = self._computed[column, is_mean]
                else:
                    signal = self._read(column, role, dt, is_mean=is_mean, is_operand=True)
                    operands[column] = self.drop(column, signal, faults.codes(signal.values), "they are error codes")
            times = np.unique(np.concatenate([signal.times for signal in operands.values()]))
            values, ends = zip(*(signal.held_at(times) for signal in operands.values()), strict=True)
            result = expression(dict(zip(operands, values, strict=True)))
            until = np.minimum(np.min(ends, axis=0), np.append(times[1:], np.inf)[: len(times)])
            is_unknown = np.isnan([result, *values]).sum(axis=0) > 0
            self._computed[formula, is_mean] = Signal(times, until, result).without(is_unknown)
        return self._computed[name, is_mean]

    def _read(self, name: str, role: Role, dt: float, *, is_mean: bool, is_operand: bool = False) -> Signal:
        parts, quantity = self.logs.columns[name], QUANTITIES[role]
        if quantity != "opening" and not is_operand:
            parts = [part.in_unit_of(parts[0], name, quantity) for part in parts]
        readings = merged(name, parts, self.description.site.timezone, self.notes)
        return readings.signal(name, quantity, dt, self.logs.end, self.notes, is_mean=is_mean)

    def _check_one_unit(self, name: str, role: Role, signal: Signal) -> None:
        remedy = "Convert one part, or split the file there and give each part its own unit under `files`."
        if role in ("zone", "outdoor", "boundary") and (switch := faults.scale_switch(signal)):
            problem = f"column {name!r} changes its unit {switch[1]} at {self.local(signal.times[switch[0]])}"
            raise InputError(self.where, problem, remedy)
        if role in ("heating", "cooling", "power") and (row := faults.thousandfold_switch(signal)):
            change = f"its size changes a thousandfold at {self.local(signal.times[row])}"
            self.notes.append(f"{name}: {change}, like a change of unit between W and kW. {remedy}")

    def _unit(self, name: str, role: Role, signal: Signal) -> str:
        """The declared unit, unless the header or the values speak against it."""
        first, quantity = self.first(name), QUANTITIES[role]
        unit = first.options.unit_of(name, quantity)
        if unit in ("m3", "ft3"):
            worth = f"{GAS_KWH_PER_M3:g} kWh of heat for each m³"
            self.notes.append(f"{name}: gas was counted as {worth}. A formula under [columns] can give another worth.")
        if name in first.options.units:
            return unit
        if role in ("gain", "wind"):  # no default is declared for these. A gain may count people, and stays as it is.
            return units.stated_unit(first.unit, quantity) or ("W" if role == "gain" else unit)
        for part in [] if name in self.logs.formulas else self.logs.columns[name]:
            stated, declared = units.stated_unit(part.unit, quantity), part.options.unit_of(name, quantity)
            if stated not in (None, declared):
                problem = f"column {name!r} says that it is in {stated}, but `{quantity}_unit` is {declared}"
                raise InputError(part.where, problem, unit_remedy(name, quantity, stated))
        if quantity == "temperature" and role != "water":
            if likelier := units.likelier_temperature_unit(signal.values, unit, indoors=role == "zone"):
                problem = f"column {name!r} looks like {units.NAMES[likelier]}, not {units.NAMES[unit]}"
                raise InputError(self.where, problem, unit_remedy(name, quantity, likelier))
        elif quantity == "irradiance" and self.is_whole:
            watts = UNITS[unit].convert(signal.values, signal.ends - signal.times)
            if doubt := units.irradiance_doubt(watts, np.ptp(signal.times)):
                raise InputError(self.where, f"column {name!r} {doubt}", unit_remedy(name, quantity, "kW/m2"))
        return unit

    def _stuck(self, signal: Signal, role: Role) -> faults.Mask:
        kind = "power" if QUANTITIES[role] == "power" else role
        limit: timedelta | None = getattr(self.description.data.stuck_after, kind)
        if limit is not None:
            return faults.flat(signal, limit.total_seconds()) & ((signal.values != 0) | (kind != "power"))
        duration = HOUR * _STUCK_HOURS[kind]
        if kind == "power":
            return faults.stuck_power(signal, duration)
        if kind == "irradiance":
            may_be_dark = abs(self.description.site.latitude) > _POLAR_LATITUDE
            return faults.flat(signal, duration) & (np.ptp(signal.values) > 0) & ~(may_be_dark & (signal.values < 10))
        return faults.stuck(signal, duration)

    def drop(self, name: str, signal: Signal, is_dropped: faults.Mask, reason: str) -> Signal:
        if not is_dropped.any():
            return signal
        starts, _ = runs(is_dropped)
        hours, first = (signal.ends - signal.times)[is_dropped].sum() / HOUR, is_dropped.argmax()
        stretches = is_dropped[starts].sum()
        when = f"in {stretches} stretches, the first " if stretches > 1 else ""
        when += f"from {self.local(signal.times[first])}, at {signal.values[first]:g}"
        self.notes.append(f"{name}: {hours:,.4g} h of readings were dropped, because {reason}: {when}.")
        return signal.without(is_dropped)


def unit_remedy(name: str, quantity: str, unit: str) -> str:
    return (
        f'Set `{quantity}_unit = "{unit}"` under [data], or give this column\'s true unit, '
        f'which is then not questioned: `units = {{ "{name}" = "{unit}" }}`.'
    )


def _increments(counter: Signal) -> Signal:
    """What a running total gained in each interval. Nothing is known across a gap or a chance reset.

    A total that starts again from zero by routine, like today's energy, has gained what it shows after that.
    """
    gains, after = np.diff(counter.values, append=-np.inf), np.append(counter.values[1:], np.nan)
    is_restart = (gains < 0) & (after >= 0) & (after <= gains.max(initial=0))
    is_restart[:-1] &= ~(after[1:] >= counter.values[:-1]) | (after[1:] <= 2 * gains.max(initial=0))  # no dropout
    gains = np.where(is_restart & (is_restart.sum() >= 3), after, gains)
    is_joined = counter.ends >= np.append(counter.times[1:], np.inf)
    return replace(counter, values=gains).without(~is_joined | (gains < 0))
