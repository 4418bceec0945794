"""An FMU under the contract of a plant."""

import math
from collections import Counter
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError, within
from twin.core.site import Site
from twin.operation.conditions import Conditions
from twin.plants.outside.fmu.archive import Archive
from twin.plants.outside.fmu.instance import Instance
from twin.plants.outside.fmu.settings import Settings
from twin.plants.outside.fmu.weather import WeatherWiring
from twin.plants.outside.points import Catalogue, seconds_of_year
from twin.plants.outside.wiring import Wiring, actuations_of, closed_on_failure
from twin.plants.plant import Command, Plant, Reading, Span, Surroundings

_SAMPLE_S = 60.0


class FmuPlant(Plant):
    """Each run is a new instance of the FMU. An input that a command leaves alone has its start value."""

    def __init__(self, settings: Settings, archive: Archive, dt: float) -> None:
        self._settings, self._archive = settings, archive
        tool = archive.description.generationTool
        self.label = f"the FMU {archive.path.name} (simulated{f', made with {tool}' if tool else ''})"
        self.zones, self.dt, self.site, self.area_m2 = tuple(settings.zones), dt, settings.site, settings.area
        self.actuations = actuations_of(settings.zones)

        catalogue = Catalogue(archive.variables, bare_is_si=settings.units == "SI")
        self._wiring, self._weather = (
            Wiring(settings.zones, settings.meters, catalogue),
            WeatherWiring(settings, catalogue),
        )
        self.brings_surroundings = bool(self._weather.outputs)
        self._starts, self._gains = [], {}
        for place, (name, zone) in enumerate(settings.zones.items()):
            for point in zone.start:
                self._starts.append((place, catalogue.signal(point, f"zones.{name}.start", "temperature")))
                with within(f"zones.{name}.start", instead_of="values"):
                    archive.check_value(point.name, 0.0)
            if zone.gain is not None:
                self._gains[place] = catalogue.signal(zone.gain, f"zones.{name}.gain", "power", is_input=True)
        for name, value in settings.values.items():
            archive.check_value(name, value)
        driven = [*self._weather.inputs.values(), *self._weather.boundaries.values(), *self._gains.values()]
        for name, count in Counter([*self._wiring.inputs, *(signal.name for signal in driven)]).items():
            if count > 1:
                raise InputError("plant", f"the input {name!r} is named twice", "It can follow only one signal.")

        self.takes_disturbances = bool(self._gains)
        self._idle = self._start_values(self._wiring.inputs)
        self._parts = self._exchanges_per_step()
        self._instance: Instance | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_instance": None}

    def surroundings(self, index: pd.DatetimeIndex) -> Surroundings:
        """The FMU's own weather, from a run under its own control."""
        edges = seconds_of_year(index, self._settings.site)[0] + self.dt * np.arange(len(index) + 1)
        names = [signal.name for signal in self._weather.outputs.values()]
        with closing(Instance(self._archive, self._settings.values, edges[0], edges[-1] + self.dt)) as instance:
            samples = instance.sample(names, edges[-1], [{}] * (len(index) * self._parts))
        with within(self._archive.path):
            return Surroundings(self._weather.table(samples, edges, index))

    def prepare(self, conditions: Conditions, site: Site, seed: int) -> None:
        if (faults := conditions.faults) is not None and (faults.opening_w_per_k.any() or faults.available.min() < 1):
            raise InputError(
                "faults", "an FMU takes no open window or heater fault", "Put it into the FMU's own model."
            )
        for place, zone in enumerate(self.zones):
            if place not in self._gains and np.any(conditions.occupancy_w[:, place]):
                remedy = f"Leave it out, or name an input for it as `zones.{zone}.gain` in the plant file."
                raise InputError("occupancy", f"the FMU takes no occupants' heat in {zone!r}", remedy)
        super().prepare(conditions, site, seed)
        self._courses = self._weather.courses(conditions.weather, self._settings.site or site, self.dt)
        for place, signal in self._gains.items():
            own_w = signal.read(self._start_values([signal.name]))
            self._courses.append((signal, own_w + conditions.occupancy_w[:, place]))

    def reset(self, span: Span, zones_k: Array) -> Reading:
        self.close()
        self._first = first = int(span.first)
        self._start_s = (
            float(seconds_of_year(self.conditions.index, self._settings.site)[first])
            if self._settings.clock == "year"
            else 0.0
        )
        starts = {signal.name: signal.written(zones_k[place]) for place, signal in self._starts}
        values = starts | self._settings.values | self._driven(first, 0.0)
        stop_s = self._start_s + (int(span.last) - first + 1) * self.dt  # a step to spare, against rounding
        self._instance = instance = Instance(self._archive, values, self._start_s, stop_s)
        with closed_on_failure(self, self._archive.path):
            return self._wiring.first_reading(instance.sample(self._wiring.outputs, self._start_s, []), self._start_s)

    def step(self, before: Reading, command: Command, row: Any) -> Reading:
        if self._instance is None:
            raise RuntimeError("the plant is not running: reset it first")
        edges = self._start_s + self.dt * (int(row) - self._first + np.arange(2))
        with closed_on_failure(self, self._archive.path):
            commanded = self._wiring.values(command)
            values = self._idle | commanded | self._wiring.switches(commanded)
            inputs = [values | self._driven(int(row), part / self._parts) for part in range(self._parts)]
            samples = self._instance.sample(self._wiring.outputs, edges[1], inputs)
            return self._wiring.readings(samples, edges, values)[0]

    def close(self) -> None:
        if self._instance is not None:
            instance, self._instance = self._instance, None
            instance.close()

    def _start_values(self, names: list[str]) -> dict[str, Any]:
        return {name: self._settings.values.get(name, self._archive.variables[name].start) for name in names}

    def _exchanges_per_step(self) -> int:
        if self._settings.step is None:
            return math.ceil(self.dt / _SAMPLE_S) if self._wiring.needs_means or self.brings_surroundings else 1
        step_s = self._settings.step.total_seconds()
        if not math.isclose(round(self.dt / step_s) * step_s, self.dt):
            problem = f"steps of {step_s:g} s do not make up the run's step of {self.dt:g} s"
            raise InputError("step", problem, "Choose one that divides it.")
        return round(self.dt / step_s)

    def _driven(self, row: int, share: float) -> dict[str, float]:
        """The inputs that follow the conditions, that share into a row. Temperatures glide, and all else is held."""
        values = {}
        for signal, course in self._courses:
            following = course[min(row + 1, len(course) - 1) if signal.scale.quantity == "temperature" else row]
            values[signal.name] = signal.written(course[row] + share * (following - course[row]))
        return values
