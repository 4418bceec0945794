"""From a description's tables to a record."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.description import Columns, Description, Role
from twin.core.errors import InputError
from twin.core.options import as_tuple
from twin.core.record import Record
from twin.core.units import ZERO_CELSIUS
from twin.readers.channels import Channels, unit_remedy
from twin.readers.daylight import clock_notes, dim_notes
from twin.readers.drives import share
from twin.readers.logs import Source, open_logs
from twin.readers.memory import within_memory
from twin.readers.power import zone_power
from twin.readers.series import as_index, check_size
from twin.readers.signals import HOUR, grid_over, runs, usual_step

DEFAULT_STEP = 900.0
SHORTEST_KEPT_STEP = 300.0


@within_memory
def read_record(
    description: Description,
    source: Source,
    *,
    dt: float | None = None,
    measured_until: datetime | str | None = None,
) -> Record:
    """The measurements in some files or a DataFrame, at steps of `dt` seconds, with gaps left as NaN.

    `measured_until` marks the source as the excerpt for a prediction: zone temperatures after that time are
    never looked at, finer data are resampled from it, and the checks that need a long record are left out.
    """
    until = None if measured_until is None else _aware(measured_until, description.site.timezone)
    channels = Channels(description, open_logs(description, source, until), is_whole=until is None)
    step = usual_step(channels.times, default=dt or DEFAULT_STEP)
    dt = float(dt or _model_step(description, channels.times, step))
    check_size(channels.where, channels.times, dt)
    through = until.timestamp() if until is not None and step < dt else None
    grid = grid_over(channels.times, dt, through=through, end=channels.times[-1] + max(step - dt, 0))
    if len(grid) == 0:
        raise InputError(channels.where, f"the rows span less than one step of {dt:g} s", "Give more rows.")

    def mean_of(columns: Columns, role: Role) -> Array:
        signals = [channels.signal(name, role, dt) for name in as_tuple(columns)]
        is_mean = role == "irradiance" or (role != "zone" and step < dt)
        values = [signal.means(grid, dt) if is_mean else signal.at(grid, 0.1 * dt) for signal in signals]
        return sum(values[1:], values[0]) / len(values)

    temperatures = np.column_stack([mean_of(zone.temperature, "zone") for zone in description.zones.values()])
    sunshine = description.weather.irradiance
    weather = {
        "temp_air": mean_of(description.weather.temperature, "outdoor"),
        "ghi": np.zeros(len(grid)) if sunshine is None else np.maximum(mean_of(sunshine, "irradiance"), 0),
        **{name: mean_of(columns, "boundary") for name, columns in description.boundaries.items()},
    }
    heating, cooling = zone_power(channels, grid, dt)
    index, zones = as_index(grid, "UTC"), tuple(description.zones)
    record = Record(index, dt, zones, temperatures + ZERO_CELSIUS, heating, cooling, pd.DataFrame(weather, index))
    signals = {name: _means(channels, name, role, grid, dt) for name, role in description.signals()}
    record = replace(record, signals=pd.DataFrame(signals, index))
    notes = channels.notes
    if until is None:
        site = description.site
        if step != dt:
            notes.insert(0, f"Readings about {step / 60:g} min apart were resampled to steps of {dt / 60:g} min.")
        notes += _gap_notes(channels, record, grid)
        _check_outdoors(channels, record)
        clock = clock_notes(grid, dt, weather["ghi"], site.latitude, site.longitude)
        if description.data.units.keys().isdisjoint(as_tuple(sunshine)):
            clock += dim_notes(grid, dt, weather["ghi"], site.latitude, site.longitude)
        notes += [f"{note[0].upper()}{note[1:]}." for note in clock]
    return replace(record, notes=tuple(dict.fromkeys(notes)))


def _means(channels: Channels, name: str, role: Role, grid: Array, dt: float) -> Array:
    """The step means of a further column, which the excerpt for a prediction may lack."""
    if not channels.has(name):
        return np.full(len(grid), np.nan)
    remedy = f'Bring it to the range of 0 to 1 under [columns]: "{name}" = "`{name}` / 100".'
    signal = share(channels, name, 1.0, dt, remedy) if role == "valve" else channels.signal(name, role, dt)
    means = signal.means(grid, dt)
    if channels.is_whole and np.isnan(means).all():
        remedy = "Check that the files cover the same period, or leave the column out."
        raise InputError(channels.where, f"no usable reading of {name!r} is left", remedy)
    return means


def _aware(time: datetime | str, timezone: str) -> pd.Timestamp:
    stamp = pd.Timestamp(time)
    return stamp.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward") if stamp.tz is None else stamp


def _model_step(description: Description, times: Array, step: float) -> float:
    if description.data.step is not None:
        return description.data.step.total_seconds()
    is_regular = len(times) > 1 and np.mean(np.abs(np.diff(times) - step) <= 0.1 * step) >= 0.5
    return round(step) if is_regular and step >= SHORTEST_KEPT_STEP else DEFAULT_STEP


def _gap_notes(channels: Channels, record: Record, grid: Array) -> list[str]:
    quantities = {f"the temperature of {zone}": record.temperatures[:, i] for i, zone in enumerate(record.zones)}
    power = record.heating + record.cooling
    quantities |= {f"the power of {zone}": power[:, i] for i, zone in enumerate(record.zones)}
    words = {"temp_air": "the outdoor temperature", "ghi": "the irradiance"}
    quantities |= {words.get(name, name): column.to_numpy() for name, column in record.weather.items()}
    is_unknown = np.isnan(list(quantities.values()))
    for quantity, row in zip(quantities, is_unknown, strict=True):
        if row.all():
            remedy = "Check its column, and that the files cover the same period."
            raise InputError(
                channels.where,
                f"no usable reading of {quantity} is left",
                " ".join([*channels.notes[-3:], remedy]),
            )
    # The first and last steps are often only partly measured.
    is_gap = is_unknown.sum(axis=0) > 0
    is_gap[[0, -1]] = False
    if not is_gap.any():
        return []
    starts, lengths = runs(is_gap)
    starts, lengths = starts[is_gap[starts]], lengths[is_gap[starts]]
    longest = f"{lengths.max() * record.dt / HOUR:,.4g} h from {channels.local(grid[starts[lengths.argmax()]])}"
    note = f"{is_gap.sum():,} of {len(grid):,} steps lack a reading and were left unfilled"
    note += f": {longest}." if len(starts) == 1 else f", in {len(starts):,} gaps; the longest is {longest}."
    if len(starts) > 0.02 * len(grid):
        note += " If the logger writes only when a value changes, set `max_gap` under [data]."
    return [note]


def _check_outdoors(channels: Channels, record: Record) -> None:
    """A winter in Fahrenheit looks like a summer in Celsius, except that the building is being heated."""
    description = channels.description
    name = as_tuple(description.weather.temperature)[0]
    excess = np.nanmedian(record.weather["temp_air"]) + ZERO_CELSIUS - np.nanmedian(record.temperatures)
    is_heated = np.nansum(record.heating + record.cooling) > 0
    data = channels.first(name).options
    if excess > 6 and is_heated and data.temperature_unit == "C" and name not in data.units:
        problem = f"column {name!r} is {excess:.0f} degrees above the heated zones: it looks like Fahrenheit"
        raise InputError(channels.where, problem, unit_remedy(name, "temperature", "F"))
