"""The contract of a plant, kept by EnergyPlus."""

import warnings
from datetime import timedelta
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import DataWarning, InputError
from twin.core.schema import validate
from twin.core.site import Site
from twin.operation.conditions import Conditions
from twin.plants.outside.energyplus import building, period
from twin.plants.outside.energyplus.engine import Engine, check_version, find_installation
from twin.plants.outside.energyplus.idf import Idf
from twin.plants.outside.energyplus.meters import is_usual
from twin.plants.outside.energyplus.settings import Settings, ZoneSettings
from twin.plants.outside.energyplus.weather import Weather
from twin.plants.outside.energyplus.wiring import add_disturbances, check_distinct, wire
from twin.plants.plant import Command, Plant, Reading, Span


def make_plant(content: dict[str, Any], folder: Path, dt: float) -> "EnergyPlusPlant":
    try:
        settings = validate(Settings, content, "")
    except InputError as error:
        raise InputError(error.where.removeprefix(", "), error.problem, error.remedy) from None
    return EnergyPlusPlant(settings, folder.absolute(), dt)


class EnergyPlusPlant(Plant):
    """It starts from the engine's own warm-up under its own control, so it cannot choose its first temperatures."""

    actuations = ("setpoint", "power")
    takes_disturbances = True

    def __init__(self, settings: Settings, folder: Path, dt: float) -> None:
        self._settings, self._path, self.dt = settings, folder / settings.file, dt
        self._installation = None if settings.installation is None else folder / settings.installation
        self._idf = idf = Idf.read(self._path)
        check_version(find_installation(self._installation, self._path), idf.first("Version")[0], self._path)
        zones = settings.zones or dict.fromkeys(building.controlled_zones(idf), ZoneSettings())
        self._wires = [wire(idf, name, zone) for name, zone in zones.items()]
        check_distinct(self._wires)
        period.timestep_s(idf, dt, settings.timestep)
        self._side_files = period.detach(idf, self._path)
        self.label = f"{self._path.name}, simulated by EnergyPlus {idf.first('Version')[0]}".rstrip()
        self.zones, self.site = tuple(zones), building.site_in(idf, settings.timezone)
        self.zone_areas_m2 = {wires.name: wires.area_m2 for wires in self._wires if wires.area_m2}
        self.area_m2 = sum(self.zone_areas_m2.values()) if len(self.zone_areas_m2) == len(zones) else None
        self.neighbours = building.neighbours(idf, {wires.name: wires.zone for wires in self._wires})
        self._engine: Engine | None = None
        self._is_disturbed, self._rows = False, (0, 0)

    def prepare(self, conditions: Conditions, site: Site, seed: int) -> None:
        self.close()
        super().prepare(conditions, site, seed)
        self._clock = site.timezone
        self._weather = Weather(conditions, site, self._idf.first("Site:Location").number(4))
        if self._weather.is_made_up and self._idf.all("SizingPeriod:WeatherFile*"):
            note = "has no EPW file to size its equipment on, so that is sized on the weather of this run"
            warnings.warn(f"{self._path} {note}.", DataWarning, stacklevel=2)
        self._engine_folder = find_installation(self._installation, self._path)
        faults = conditions.faults
        openings = 0 * conditions.occupancy_w if faults is None else faults.opening_w_per_k
        self._disturbances = np.stack([conditions.occupancy_w, openings], axis=-1)
        if not self._is_disturbed and self._disturbances.any():
            self._is_disturbed = True
            for wires in self._wires:
                add_disturbances(self._idf, wires)

    def reset(self, span: Span, zones_k: Array) -> Reading:
        rows = int(span.first), int(span.last)
        if self._engine is not None and self._engine.close.alive and rows == self._rows:
            answer = self._engine.ask("again")
            if answer is not None:
                return self._reading(answer, rows[0])
        self.close()
        self._rows = rows
        start, end = self.conditions.index[list(rows)].tz_convert(self._weather.clock)
        # A step's readings are taken as the next one begins, so the run holds the moment of its end.
        days = pd.date_range(start.normalize(), end.normalize(), freq="D")
        since_midnight = (start - days[0]) / timedelta(seconds=1)
        timestep = period.timestep_s(self._idf, self.dt, self._settings.timestep, since_midnight)
        period.set_period(self._idf, days, timestep, self._clock)
        files = {"in.idf": self._idf.text(), "in.epw": self._weather.text(days)}
        self._engine = Engine(self._engine_folder, {**files, **self._side_files}, self._path)
        job = {
            "expand": bool(self._idf.all("HVACTemplate:*")),
            "zones": [wires.plain() for wires in self._wires],
            "meters": {name: is_usual(name) for name in self._settings.meters},
            "timestep_s": timestep,
            "keep_start": not self.runs_once,
            "skipped": round(since_midnight / timestep),
            "per_step": round(self.dt / timestep),
        }
        return self._reading(self._engine.ask(job), rows[0])

    def step(self, before: Reading, command: Command, row: Any) -> Reading:
        if self._engine is None or not self._engine.close.alive or not row == self._row < self._rows[1]:
            raise RuntimeError(f"row {row} is not the next of a run in EnergyPlus; call reset")
        orders: list[Any] = [None] * len(self.zones)
        if command.heating_k is not None and command.cooling_k is not None:
            orders = list(zip(self._by_zone(command.heating_k), self._by_zone(command.cooling_k), strict=True))
        elif command.power_w is not None:
            orders = self._by_zone(command.power_w)
        if (faults := self.conditions.faults) is not None:
            orders = list(map(_weakened, orders, faults.available[row].tolist()))
        disturbances = self._disturbances[row].tolist() if self._is_disturbed else ()
        return self._reading(self._engine.ask((orders, disturbances)), row + 1)

    def gains_w(self) -> Array | None:
        return None if self._engine is None else np.array(self._engine.ask("gains"))

    def close(self) -> None:
        if self._engine is not None:
            self._engine.close()
            self._engine = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_engine": None}

    def _by_zone(self, values: Array) -> list[float]:
        listed: list[float] = np.asarray(values, dtype=float).ravel().tolist()
        if len(listed) != len(self.zones) or any(map(isnan, listed)):
            raise InputError("command", f"got {listed}", f"Give a number for each of the {len(self.zones)} zones.")
        return listed

    def _reading(self, answer: tuple[list[float], list[float], float], row: int) -> Reading:
        zones_k, power_w, metered_w = answer
        self._row = row
        return Reading(np.array(zones_k), np.array(power_w), metered_w if self._settings.meters else None)


def _weakened(order: Any, available: float) -> Any:
    """A zone's order, when only this share of its power arrives."""
    if available == 1:
        return order
    if isinstance(order, float):
        return order * available
    if available > 0:
        remedy = 'Leave out `share_left`, or set `actuation = "power"`.'
        raise InputError("faults", "under its thermostats, EnergyPlus can lose a heater whole, but not in part", remedy)
    return 0.0
