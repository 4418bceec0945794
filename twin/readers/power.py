"""Heating and cooling by zone: signs, meters shared through valves, and a check on the size."""

from dataclasses import replace

import numpy as np

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.options import as_tuple
from twin.core.supplies import Drive, Meter, Supply
from twin.readers.channels import Channels, unit_remedy
from twin.readers.drives import check_is_power, drive_power, share
from twin.readers.signals import HOUR, Signal

# Peak loads beyond which the unit must be wrong: in W, and in W/m² where the floor area is known.
_LEAST, _LEAST_PER_AREA = 100.0, 0.5
_MOST_PER_ZONE, _MOST_PER_AREA = 300e3, 3000.0
_NOISE = 0.02  # of the largest reading, for readings of the other sign
_OPEN_REMEDY = "Set its `open`, for example to 100 for per cent."


def zone_power(channels: Channels, grid: Array, dt: float) -> tuple[Array, Array]:
    """Mean heating (>= 0) and cooling (<= 0) in W over each step, with a column for each zone."""
    description = channels.description
    zones = list(description.zones)
    power = np.zeros((2, len(grid), len(zones)))
    peaks: dict[str, float] = {}
    for i, zone in enumerate(description.zones.values()):
        for _, side, signal in _one_sided(channels, zone, dt, peaks):
            power[side, :, i] += signal.means(grid, dt)
    for meter in description.meters.values():
        openings = {name: share(channels, name, valve.open, dt, _OPEN_REMEDY) for name, valve in meter.valves.items()}
        for name, side, signal in _one_sided(channels, meter, dt, peaks):
            for served, part in _shares(channels, name, signal, meter, openings).items():
                power[side, :, zones.index(served)] += part.means(grid, dt)
    _check_size(channels, peaks)
    return power[0], 0.0 - power[1]


def _one_sided(channels: Channels, supply: Supply, dt: float, peaks: dict[str, float]) -> list[tuple[str, int, Signal]]:
    """Each column's heating (side 0) and cooling (side 1), both positive."""
    sides = []
    for role in ("heating", "cooling", "power"):
        for name in as_tuple(getattr(supply, role)):
            if isinstance(name, Drive):
                driven = drive_power(channels, name, getattr(supply, "area", None), dt, cools=role == "cooling")
                sides.append((name.column, int(role == "cooling"), driven))
                continue
            signal = channels.signal(name, role, dt)
            _note_coarse(channels, name, signal, dt)
            check_is_power(channels, name, role, signal)
            _check_not_counter(channels, name, signal.values)
            peaks[name] = float(np.abs(signal.values).max(initial=0))
            up, down = (replace(signal, values=np.maximum(sign * signal.values, 0)) for sign in (1, -1))
            if role == "power":
                # A meter's noise must not become a heater, by which the response and the experiment would go.
                for side, (own, other) in enumerate([(up, down), (down, up)]):
                    is_noise = channels.is_whole and own.values.max(initial=0) < _NOISE * other.values.max(initial=0)
                    sides.append((name, side, replace(own, values=0 * own.values) if is_noise else own))
                continue
            kept, cut = (down, up) if role == "cooling" and down.values.sum() > up.values.sum() else (up, down)
            _check_one_sign(channels, name, role, kept.values, cut.values)
            sides.append((name, int(role == "cooling"), kept))
    return sides


def _note_coarse(channels: Channels, name: str, signal: Signal, dt: float) -> None:
    lengths = signal.ends - signal.times
    if len(lengths) > 1 and (held := np.median(lengths)) >= max(6 * HOUR, 2 * dt) and np.ptp(lengths) <= HOUR:
        channels.notes.append(f"{name}: it has one reading in {held / HOUR:g} h, which was spread evenly over them.")


def _check_one_sign(channels: Channels, name: str, role: str, kept: Array, cut: Array) -> None:
    """A little of the other sign is a meter's noise. More means that the column is something else."""
    if cut.max(initial=0) <= max(20.0, _NOISE * kept.max(initial=0)):
        return
    if cut.sum() > 0.1 * kept.sum() and cut.max() > _LEAST:
        problem = f"column {name!r} is given as `{role}`, but has up to {cut.max():,.0f} W of the opposite sign"
        raise InputError(channels.where, problem, "Give a column with heating above zero and cooling below as `power`.")
    count = f"{np.count_nonzero(cut):,} readings of the wrong sign, up to {cut.max():,.0f} W,"
    channels.notes.append(f"{name}: {count} were set to zero.")


def _check_not_counter(channels: Channels, name: str, values: Array) -> None:
    if not channels.is_whole or len(values) < 100:
        return
    changes = np.diff(values)
    if (changes > 0).sum() > 50 + 50 * (changes < 0).sum() and name not in channels.description.data.counters:
        remedy = f'If it is one, set `counters = ["{name}"]` under [data], with a unit of Wh or kWh.'
        raise InputError(channels.where, f"column {name!r} only rises, like a meter's running total", remedy)


def _shares(
    channels: Channels, name: str, total: Signal, meter: Meter, openings: dict[str, Signal]
) -> dict[str, Signal]:
    """A meter's power by zone, split reading by reading, since valves switch within a step of the grid."""
    lengths = total.ends - total.times
    flows: dict[str | None, Array] = {}
    for column, valve in meter.valves.items():
        flows[valve.zone] = flows.get(valve.zone, 0.0) + valve.flow * openings[column].means(total.times, lengths)
    all_flow = np.sum(list(flows.values()), axis=0)
    energy = total.values * lengths
    if (stray := energy[all_flow == 0].sum()) > 0.01 * energy.sum():
        share = f"{stray / energy.sum():.0%} of the energy"
        channels.notes.append(f"{name}: {share} was metered while all valves were shut, and went to no zone.")
    per_flow = total.values / np.where(all_flow == 0, np.inf, all_flow)
    is_idle = total.values == 0  # then the valves need not be known
    return {
        zone: replace(total, values=np.where(is_idle, 0, flow * per_flow)).without(np.isnan(per_flow) & ~is_idle)
        for zone, flow in flows.items()
        if zone is not None
    }


def _check_size(channels: Channels, peaks: dict[str, float]) -> None:
    """Tell W from kW, which differ by far more than buildings do."""
    data, zones = channels.description.data, channels.description.zones.values()
    columns, largest = list(peaks), max(peaks.values(), default=0)
    peaks = {name: peak for name, peak in peaks.items() if peak > 0 and name not in data.units}
    if not peaks:
        return
    name = max(peaks, key=peaks.__getitem__)
    area = sum(zone.area or 0 for zone in zones)
    has_areas = all(zone.area for zone in zones)
    least = max(_LEAST_PER_AREA * area, _LEAST) if has_areas and len(zones) == 1 else _LEAST
    most = _MOST_PER_AREA * area if has_areas else _MOST_PER_ZONE
    unit = channels.first(name).options.power_unit
    if peaks[name] > most:
        smaller = {"kW": "W", "kWh": "Wh", "MW": "kW"}.get(unit)
        if smaller or has_areas:
            problem = f"column {name!r} reaches {peaks[name] / 1e3:,.0f} kW, too much for these zones"
            problem += f": it looks like {smaller}, not {unit}" if smaller else ""
            raise InputError(channels.where, problem, unit_remedy(name, "power", smaller or unit))
    if not channels.is_whole:
        return
    larger = {"W": "kW", "Wh": "kWh"}.get(unit)
    if larger and largest < least and data.units.keys().isdisjoint(columns):
        problem = f"column {name!r}, the largest power, never exceeds {peaks[name]:.3g} W: it looks like {larger}"
        raise InputError(channels.where, f"{problem}, not {unit}", unit_remedy(name, "power", larger))
    for small, peak in peaks.items():
        if larger and peak < 20:
            doubt = f"{small}: it never exceeds {peak:.3g} W, so either it never ran or it is in {larger}."
            channels.notes.append(f'{doubt} If the latter, set `units = {{ "{small}" = "{larger}" }}` under [data].')
