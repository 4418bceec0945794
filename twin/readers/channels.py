"""The columns of a description, gathered from all its files, in °C, W and W/m², without their faults."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.description import QUANTITIES, Description, Role
from twin.core.errors import InputError
from twin.core.options import as_tuple
from twin.core.units import UNITS
from twin.files.disk import PathLike
from twin.readers import faults, units
from twin.readers.signals import HOUR, Signal, runs, seconds, usual_step
from twin.readers.tables.cells import open_cells
from twin.readers.tables.columns import find_column, names_the_end, no_such_column
from twin.readers.tables.table import Table, Unseen, load_table

Source: TypeAlias = Sequence[PathLike] | pd.DataFrame

_RANGES = {"zone": (-45.0, 70.0), "outdoor": units.AIR_RANGE, "boundary": (-70.0, 150.0)}
_RANGES |= {"irradiance": units.IRRADIANCE_RANGE}
_STUCK_HOURS = {"zone": 12, "outdoor": 6, "boundary": 48, "irradiance": 24, "power": 24}
_POLAR_LATITUDE = 60  # beyond it, a winter day may bring no measurable sunshine


@dataclass
class Channels:
    """The tables of a record. `is_whole` is false for the short excerpt that a prediction starts from.

    An excerpt may be a what-if with constant weather and idle heaters, so nothing in it counts as stuck.
    """

    description: Description
    tables: list[Table]
    where: str
    is_whole: bool
    notes: list[str] = field(default_factory=list)

    @cached_property
    def times(self) -> Array:
        """The stamps of the tables that hold a zone's temperature."""
        sensors = {name for zone in self.description.zones.values() for name in as_tuple(zone.temperature)}
        return seconds(np.unique(np.concatenate([t.times for t in self.tables if sensors & t.values.keys()])))

    @cached_property
    def _steps(self) -> list[float]:
        return [usual_step(seconds(table.times), default=np.inf) for table in self.tables]

    def signal(self, name: str, role: Role, dt: float) -> Signal:
        """One column. `dt` is the step of the grid that it is meant for."""
        data, quantity = self.description.data, QUANTITIES[role]
        times, values = self._merged(name)
        step = min(step for step, table in zip(self._steps, self.tables, strict=True) if name in table.values)
        signal = Signal.from_readings(
            times,
            values,
            step=step if np.isfinite(step) else dt,
            max_gap=dt / 3 if data.max_gap is None else data.max_gap.total_seconds(),
            stamped_at_end=data.stamps == "end" and quantity != "temperature" and name not in data.counters,
        )
        if role == "valve" or len(signal.values) == 0:
            return signal
        unit = self._unit(name, role, signal)
        if name in data.counters:
            signal = _increments(signal)
        elif quantity == "power":
            signal = self._drop(name, signal, faults.power_codes(signal), "they are error codes or spikes")
        signal = replace(signal, values=UNITS[unit].convert(signal.values, signal.ends - signal.times))
        if role in _RANGES:
            signal = self._drop(name, signal, faults.beyond(signal, _RANGES[role]), "no sensor can show them")
        if role in ("zone", "outdoor"):
            is_away = faults.jumps(signal, 8.0 if role == "zone" else 12.0)
            signal = self._drop(name, signal, is_away, "they leap away and straight back")
        if self.is_whole and len(signal.values):
            reason = "the sensor was stuck (`stuck_after` sets the limit)"
            signal = self._drop(name, signal, self._stuck(signal, role), reason)
        return signal

    def local(self, time: float) -> str:
        """A time on the site's clock, for a note."""
        return f"{pd.Timestamp(time, unit='s', tz=self.description.site.timezone):%Y-%m-%d %H:%M}"

    def _merged(self, name: str) -> tuple[Array, Array]:
        """A column from all files. Where they overlap, the later one counts."""
        parts = [(seconds(t.times), t.values[name]) for t in self.tables if name in t.values]
        if len(parts) == 1:
            return parts[0]
        times, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        known = np.flatnonzero(~np.isnan(values))
        order = known[np.argsort(times[known], kind="stable")]
        times, values = times[order], values[order]
        is_last = np.diff(times, append=np.inf) > 0
        disputed = np.flatnonzero(~is_last[:-1] & ~np.isclose(values[:-1], values[1:], rtol=1e-3))
        if len(disputed):
            count = f"{len(disputed):,} readings, from {self.local(times[disputed[0]])}"
            self.notes.append(f"{name}: overlapping files disagree on {count}. The later file's were kept.")
        return times[is_last], values[is_last]

    def _unit(self, name: str, role: Role, signal: Signal) -> str:
        """The declared unit, unless the header or the values speak against it."""
        data, quantity = self.description.data, QUANTITIES[role]
        unit = data.unit_of(name, quantity)
        if name in data.units:
            return unit
        for table in self.tables:
            stated = units.stated_unit(table.units.get(name, ""), quantity)
            if stated not in (None, unit):
                problem = f"column {name!r} says that it is in {stated}, but `{quantity}_unit` is {unit}"
                raise InputError(table.where, problem, unit_remedy(name, quantity, stated))
        if quantity == "temperature":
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

    def _drop(self, name: str, signal: Signal, is_dropped: faults.Mask, reason: str) -> Signal:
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


def open_channels(description: Description, source: Source, measured_until: pd.Timestamp | None) -> Channels:
    """The description's columns in some files or a DataFrame. Files may split them by time or by column."""
    data, columns = description.data, description.columns()
    options = data if data.timezone else data.model_copy(update={"timezone": description.site.timezone})
    names = list(dict.fromkeys(name for name, _ in columns))
    unseen = None
    if measured_until is not None:
        sensors = {name for name, role in columns if role == "zone"}
        unseen = Unseen(sensors, measured_until.tz_convert(None).to_datetime64())
    parts = [source] if isinstance(source, pd.DataFrame) else source
    if len(parts) == 0:
        raise InputError("data.files", "no file of measurements is named", "List them, or pass a DataFrame.")

    tables, notes, headers = [], [], []
    for part in parts:
        cells = open_cells(part, options, [*names, *as_tuple(data.time)])
        places = {name: place for name in names if (place := find_column(cells, name)) is not None}
        if not places or (len(parts) == 1 and len(places) < len(names)):
            raise no_such_column(cells.where, next(name for name in names if name not in places), cells.names)
        tables.append(load_table(cells, places, options, unseen))
        notes += [f"{Path(cells.where).name}: {note}." for note in tables[-1].notes]
        headers += cells.names
        if data.stamps == "start" and names_the_end(tables[-1].time_name):
            notes.append('By its name, the time column marks the ends of intervals. If so, set `stamps = "end"`.')
    where = tables[0].where + (" and the other files" if len(tables) > 1 else "")
    for name in names:
        if not any(name in table.values for table in tables):
            raise no_such_column(where, name, headers)
    return Channels(description, tables, where, measured_until is None, notes)


def _increments(counter: Signal) -> Signal:
    """What a running total gained in each interval. Nothing is known across a gap or a reset."""
    gains = np.diff(counter.values, append=-np.inf)
    is_joined = counter.ends >= np.append(counter.times[1:], np.inf)
    return replace(counter, values=gains).without(~is_joined | (gains < 0))
