"""Heat without watts: from a switch, a valve, a time of running or a water temperature."""

import re
from dataclasses import replace

import numpy as np

from twin.core.errors import InputError
from twin.core.supplies import Drive
from twin.readers.channels import Channels
from twin.readers.signals import Signal

# Where nobody knows the full power, a plausible one stands in, so that first guesses and plots stay of the usual size.
NOMINAL_W, NOMINAL_W_PER_M2 = 5000.0, 60.0
# The room, the mean water temperature at full power, and the exponent: radiators as EN 442 rates them, cooled ceilings.
_WARM_WATER, _COLD_WATER = (20.0, 70.0, 1.3), (26.0, 16.0, 1.1)
_NOT_WATTS = re.compile(r"(?:[(\[](s|secs?|seconds|mins?|minutes)[)\]]|[ _](secs?|seconds|minutes)|(%)[)\]]?)$")
_NOT_A_METER = re.compile("time|run|stage|valve|vpos|open|demand|duty|percent|pct")


def drive_power(channels: Channels, drive: Drive, area: float | None, dt: float, *, cools: bool) -> Signal:
    """The power in W, positive also for cooling."""
    full_w = drive.full_w or (NOMINAL_W_PER_M2 * area if area else NOMINAL_W)
    if drive.full_w is None:
        scale = f"{full_w:,.0f} W stands in for it, and watts, kWh and costs are relative"
        channels.notes.append(f"{drive.column}: its full power is unknown, so {scale}. `full_w` sets it.")
    if drive.signal is not None:
        remedy = "Set `full` to its reading at full power: 100 for per cent, or a row's seconds for a time of running."
        signal = share(channels, drive.signal, drive.full or 1.0, dt, remedy)
        return replace(signal, values=full_w * signal.values)
    # The zone's own temperature must not enter: a prediction would then be told its answer.
    room, full, exponent = _COLD_WATER if cools else _WARM_WATER
    room, full = room if drive.room is None else drive.room, drive.full or full
    if (full >= room) if cools else (full <= room):
        problem = f"water at {full:g} °C cannot {'cool' if cools else 'heat'} a room at {room:g} °C"
        raise InputError(drive.column, problem, "Mend `full` or `room`, which are in °C.")
    water = channels.signal(drive.column, "water", dt)
    lift = np.where(water.values == 0, 0, np.maximum((water.values - room) / (full - room), 0))
    return replace(water, values=full_w * lift ** (drive.exponent or exponent))


def share(channels: Channels, name: str, full: float, dt: float, remedy: str) -> Signal:
    """A column as a share of `full`, from 0 to 1. `remedy` is for a column that goes far beyond that."""
    signal = channels.signal(name, "valve", dt)
    is_beyond = signal.values > 2.5 * full
    if is_beyond.sum() > 0.01 * len(signal.values):
        problem = f"column {name!r} reads up to {signal.values.max():g}, but is fully open or on at {full:g}"
        raise InputError(channels.where, problem, remedy)
    signal = channels.drop(name, signal, is_beyond | (signal.values < -0.05 * full), "they are far out of its range")
    if channels.is_whole and 0 < signal.values.max(initial=0) <= 0.02 * full:
        channels.notes.append(f"{name}: it never exceeds {signal.values.max():g}, although {full:g} is given as full.")
    return replace(signal, values=np.clip(signal.values / full, 0, 1))


def check_is_power(channels: Channels, name: str, role: str, signal: Signal) -> None:
    """Refuse a switch, a per cent or a time of running that was given as a column of power."""
    first = channels.first(name)
    if name in first.options.units or name in channels.logs.formulas or first.options.unit_of(name, "power") != "W":
        return
    stated = _NOT_WATTS.search(f"({first.unit})".casefold()) or _NOT_WATTS.search(name.casefold())
    unit, top = "".join(stated.groups("")) if stated else "", signal.values.max(initial=0)
    levels = len(np.unique(signal.values)) if channels.is_whole else 0
    if unit == "%" or (top == 100 and levels > 4):
        kind, full = "per cent", ", full = 100"
    elif unit or (top == first.step <= 900 and levels > 4):
        kind, full = "a time of running", f", full = {first.step / (60 if unit.startswith('m') else 1):g}"
    elif top == 1 and levels:
        kind, full = "on and off", ""
    else:
        return
    key = "cooling" if role == "cooling" else "heating"
    remedy = f'Write `{key} = {{ signal = "{name}"{full} }}`, and add `full_w` if you know the full power.'
    remedy += f' If it is a power after all, give its unit under [data]: `units = {{ "{name}" = "W" }}`.'
    if not (unit or top == 1 or _NOT_A_METER.search(name.casefold())):  # there are heaters of 100 W and of 300 W
        channels.notes.append(f"{name}: it stops at exactly {top:g}, so it may be {kind}. {remedy}")
        return
    raise InputError(channels.where, f"column {name!r} looks like {kind}, not like watts", remedy)
