"""The columns that may heat or cool: their kind, their side, their unit and their full scale."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from twin.core.arrays import Array
from twin.core.units import UNITS
from twin.readers.guessing.survey import Column
from twin.readers.guessing.vocabulary import VOLUMES
from twin.readers.units import stated_unit

_NO_HEAT = ("setpoint", "other", "pv", "sun", "gain", "window", "outdoor")


class Kind(IntEnum):
    """The closer to the heat itself, the earlier."""

    METER = 0
    ELECTRIC = 1
    GAS = 2
    SIGNAL = 3
    WATER = 4


@dataclass(frozen=True)
class Source:
    """A column that may heat or cool. `side` is "heating" or "cooling" if its name says so."""

    column: Column
    kind: Kind
    side: str | None


def sources(columns: list[Column]) -> list[Source]:
    """The columns that could be heating or cooling, and that ever ran."""
    found = []
    for column in columns:
        said = column.said
        side = "cooling" if said.says("cool") else "heating" if said.says("heat", "gas") else None
        if column.actions:
            is_season = np.count_nonzero(np.diff(column.values)) < 4  # it says what may run, and not what does
            found += [] if is_season else [Source(column, Kind.SIGNAL, action) for action in sorted(column.actions)]
        elif not said.says(*_NO_HEAT) and np.ptp(column.values) > 0 and (kind := _kind(column)) is not None:
            is_reversible = said.says("pump") and not re.search("heating|cool", column.name.casefold())
            found.append(Source(column, kind, None if is_reversible else side))
    return found


def _kind(column: Column) -> Kind | None:
    said, values, unit = column.said, column.values, column.readings.unit
    is_hvac = said.says("heat", "cool", "hvac")
    if said.says("temperature") or stated_unit(unit, "temperature"):
        return Kind.WATER if said.says("supply") and "air" not in column.name.casefold() else None
    if said.meanings == {"supply"} and not re.search("(?i)flow|water|air", column.name) and 10 < np.median(values) < 80:
        return Kind.WATER
    if said.says("supply") or (said.says("pump") and not is_hvac):
        return None
    if values.min() >= 0 and values.max() == 1 and not said.says("power", "energy", "gas"):
        return Kind.SIGNAL if is_hvac or said.says("running", "valve") else None
    if said.says("gas"):
        return Kind.GAS
    if said.unit in VOLUMES or stated_unit(unit, "power") in VOLUMES:  # a heat meter also counts its water
        return None
    if is_hvac and _is_per_cent(column):
        return Kind.SIGNAL
    is_electric = said.says("electric") or (said.says("pump", "hvac") and not said.says("thermal"))
    meter = Kind.ELECTRIC if is_electric else Kind.METER
    if said.says("power", "energy") or stated_unit(unit, "power"):
        return meter
    if is_total(column):  # of hours, perhaps: nothing says that it counts energy
        return None
    if said.says("valve") or (is_hvac and (said.says("running") or unit == "%")):
        return Kind.SIGNAL if values.min() >= 0 else None
    # Kilowatts that are taken for a signal give a twin on a relative scale. A signal taken for watts gives a wrong one.
    is_signal = values.min() >= 0 and (values.max() <= 100 or values.max() == column.readings.step)
    return (Kind.SIGNAL if is_signal else meter) if is_hvac else None


def _is_per_cent(column: Column) -> bool:
    """A thermostat's "heating power" states no unit, and stops at 100 or counts in whole steps below that."""
    values = column.values
    if not column.said.says("power") or column.said.unit or column.readings.unit not in ("", "%") or values.min() < 0:
        return False
    is_whole = 20 < values.max() < 100 and not np.any(values % 1)
    return bool(column.readings.unit == "%" or values.max() == 100 or is_whole)


def is_total(column: Column) -> bool:
    changes = np.diff(column.values)
    is_amount = column.said.says("energy", "gas") or not column.said.says("power") or not (changes < 0).any()
    return is_amount and bool((changes > 0).sum() > 20 + 10 * (changes < 0).sum())


def water_celsius(column: Column) -> Array:
    return UNITS[water_unit(column)].convert(column.values, 1.0)


def water_unit(column: Column) -> str:
    top = np.quantile(column.values, 0.95)
    return stated_unit(column.readings.unit, "temperature") or ("K" if top > 250 else "F" if top > 95 else "C")


def full_scale(column: Column) -> tuple[float, str]:
    top, step, name = (
        float(np.quantile(column.values, 0.9999, method="higher")),
        column.readings.step,
        column.name.casefold(),
    )
    if top <= 1:
        return 1, "on and off, or a share"
    if (re.search(r"sec|\(s\)|time|run", name) or top == step) and column.readings.unit != "%":
        per_row = [(step / size, unit) for size, unit in ((60, "minutes"), (1, "seconds"), (1e-3, "milliseconds"))]
        for full, unit in per_row[1 if "sec" in name else 0 :]:
            if top <= 1.05 * full:
                return full, f"{unit} of running in each {full:g}"
    if top == 100 or column.readings.unit == "%" or (10 < top < 100 and column.said.says("valve", "power")):
        return 100, "per cent"
    return top, "it states no unit, so full is its largest reading"
