"""From commands to a simulator's inputs, and from its outputs to readings."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from twin.core.arrays import Array
from twin.core.errors import InputError, within
from twin.core.schema import Schema
from twin.plants.outside.points import Catalogue, Point, Points, Signal
from twin.plants.plant import Actuation, Command, Plant, Reading

_KEYS: dict[Actuation, tuple[str, ...]] = {
    "power": ("heating", "cooling", "power"),
    "setpoint": ("setpoint", "cooling_setpoint"),
}
_PLAUSIBLE_K = (173.15, 373.15)


class ZonePoints(Schema):
    """A zone's variables.

    Attributes:
        heat: Outputs whose sum is the power that it gets: heating above zero, cooling below.
        heating, cooling: Inputs for the size of its power, in watts or as a share.
        power: One input for both, with a sign.
        max_heating_w, max_cooling_w: Full power, for inputs in watts that state no limit.
    """

    temperature: Point
    heat: Points = ()
    heating: Point | None = None
    cooling: Point | None = None
    power: Point | None = None
    setpoint: Point | None = None
    cooling_setpoint: Point | None = None
    max_heating_w: PositiveFloat | None = None
    max_cooling_w: PositiveFloat | None = None


def actuations_of(zones: Mapping[str, ZonePoints]) -> tuple[Actuation, ...]:
    """What every zone takes that has an input at all."""
    offers = [{kind for kind, keys in _KEYS.items() if any(getattr(z, key) for key in keys)} for z in zones.values()]
    if not any(offers):
        remedy = "Give a zone an input: `heating`, `cooling` or `power`, or else `setpoint` or `cooling_setpoint`."
        raise InputError("zones", "there is nothing for a controller to set", remedy)
    if not (common := tuple(kind for kind in _KEYS if all(kind in offer for offer in offers if offer))):
        raise InputError("zones", "some take only power and others only setpoints", "Give all the same kind of input.")
    return common


@contextmanager
def closed_on_failure(plant: Plant, place: object) -> Iterator[None]:
    """End the plant's run after any failure or Ctrl-C, and say in an error which simulator it was."""
    try:
        with within(place):
            yield
    except BaseException:
        plant.close()
        raise


class Wiring:
    """The zones and meters of a plant file, checked against a simulator's variables.

    Attributes:
        inputs: The names of all inputs that a command may set.
        outputs: The names of all variables that a reading needs.
    """

    def __init__(self, zones: Mapping[str, ZonePoints], meters: Points, catalogue: Catalogue) -> None:
        self._zones, self._points, self._actuations = tuple(zones), tuple(zones.values()), actuations_of(zones)
        self._meters = [catalogue.signal(point, "meters", "power", "energy") for point in meters]
        self._temperatures: list[Signal] = []
        self._heats: list[list[Signal]] = []
        self._inputs: list[tuple[int, str, Signal]] = []
        for place, (name, zone) in enumerate(zones.items()):
            self._temperatures.append(catalogue.signal(zone.temperature, f"zones.{name}.temperature", "temperature"))
            self._heats.append([catalogue.signal(p, f"zones.{name}.heat", "power", "energy") for p in zone.heat])
            for key, signal in self._inputs_of(name, zone, catalogue):
                self._inputs.append((place, key, signal))
        self.inputs = [signal.name for _, _, signal in self._inputs]
        read = [*self._temperatures, *self._meters, *(signal for heats in self._heats for signal in heats)]
        self.outputs = list(dict.fromkeys(signal.name for signal in read))
        self.needs_means = bool(self._meters or any(self._heats))

    def _inputs_of(self, name: str, zone: ZonePoints, catalogue: Catalogue) -> Iterator[tuple[str, Signal]]:
        for kind, keys in _KEYS.items():
            for key in keys:
                if (point := getattr(zone, key)) is None:
                    continue
                quantities: Any = ("power", "share") if kind == "power" else ("temperature",)
                signal = catalogue.signal(point, f"zones.{name}.{key}", *quantities, is_input=True)
                if any(signal.name == other.name for _, _, other in self._inputs):
                    problem = f"the input {signal.name!r} is named twice"
                    raise InputError(f"zones.{name}.{key}", problem, "An input can follow only one command.")
                if signal.scale.quantity != "power" and not zone.heat:
                    problem = f"its input {signal.name!r} does not say how much heat the zone gets"
                    raise InputError(f"zones.{name}", problem, "Set `heat` to the output that does.")
                yield key, signal

    def values(self, command: Command) -> dict[str, float]:
        """The inputs that a command sets, in the simulator's units. The others are the simulator's own to set."""
        given: dict[Actuation, tuple[Any, Any]] = {
            "power": (command.power_w, command.share),
            "setpoint": (command.heating_k, command.cooling_k),
        }
        for kind, parts in given.items():
            if kind not in self._actuations and any(part is not None for part in parts):
                raise InputError("zones", f"they take no {kind}", f'Set actuation = "{self._actuations[0]}".')
        values = {}
        for place, key, signal in self._inputs:
            if key in _KEYS["setpoint"]:
                if (setpoints_k := command.heating_k if key == "setpoint" else command.cooling_k) is not None:
                    values[signal.name] = signal.written(setpoints_k[place])
            elif command.power_w is not None or command.share is not None:
                wanted = self._power(command, place, key, signal)
                values[signal.name] = signal.written(
                    {"heating": max(wanted, 0), "cooling": max(-wanted, 0)}.get(key, wanted)
                )
        for name, value in values.items():
            if not math.isfinite(value):
                raise InputError(name, f"it would be set to {value}", "Command a finite value.")
        return values

    def switches(self, values: Mapping[str, float]) -> dict[str, bool]:
        """On for the inputs that are set, and off for the others, which would else keep their last value."""
        return {s.variable.switch: s.name in values for _, _, s in self._inputs if s.variable.switch}

    def _power(self, command: Command, place: int, key: str, signal: Signal) -> float:
        """A zone's signed power as its input takes it: as a share, or in watts."""
        if signal.scale.quantity == "share":
            if command.share is None:
                raise ValueError(f"the command lacks the share that {signal.name!r} takes")
            return float(command.share[place])
        zone = self._points[place]
        heating_w, cooling_w = zone.max_heating_w or math.inf, zone.max_cooling_w or math.inf
        if command.power_w is not None:
            return min(max(float(command.power_w[place]), -cooling_w), heating_w)
        assert command.share is not None
        share = float(command.share[place])
        if share == 0 or key == ("cooling" if share > 0 else "heating"):
            return 0.0
        limit = signal.read({signal.name: signal.written(-math.inf if key == "power" and share < 0 else math.inf)})
        if math.isinf(full_w := min(abs(limit), heating_w if share > 0 else cooling_w)):
            remedy = f"Set `max_{'heating' if share > 0 else 'cooling'}_w` there, in the plant file."
            raise InputError(f"zones.{self._zones[place]}", f"{signal.name!r} states no full power", remedy)
        return share * full_w

    def temperatures_k(self, samples: Mapping[str, Array], times: Array) -> Array:
        """`(times, zones)`, from samples of the outputs with their `time`."""
        zones_k = np.stack([np.interp(times, samples["time"], s.read(samples)) for s in self._temperatures], axis=-1)
        for row, place in np.argwhere(~((zones_k > _PLAUSIBLE_K[0]) & (zones_k < _PLAUSIBLE_K[1]))):
            problem = f"{self._temperatures[place].name!r} gives {zones_k[row, place]:.5g} K at {times[row]:.0f} s"
            remedy = "Check its unit, and that the simulation is stable."
            raise InputError(f"zones.{self._zones[place]}.temperature", problem, remedy)
        return zones_k

    def first_reading(self, samples: Mapping[str, Array], time: float) -> Reading:
        """The reading with which a run begins."""
        zones_k = self.temperatures_k(samples, np.array([time]))[0]
        return Reading(zones_k, np.zeros_like(zones_k), 0.0 if self._meters else None)

    def readings(
        self, samples: Mapping[str, Array], edges: Array, values: Mapping[str, float], weights: Array | None = None
    ) -> list[Reading]:
        """The steps between `edges`. A zone without `heat` got the watts that its inputs have in `values`.

        `weights` say how much each meter counts in their sum; by default, once.
        """
        zones_k = self.temperatures_k(samples, edges[1:])
        for name in self.outputs:
            if not np.isfinite(samples[name]).all():
                raise InputError(name, f"it is no number by {edges[-1]:.0f} s", "Check that the simulation is stable.")
        power_w = np.zeros_like(zones_k)
        for place, heats in enumerate(self._heats):
            power_w[:, place] = sum(signal.means(samples, edges) for signal in heats)
        for place, key, signal in self._inputs:
            if not self._heats[place] and signal.name in values:
                power_w[:, place] += -signal.read(values) if key == "cooling" else signal.read(values)
        weights = np.ones(len(self._meters)) if weights is None else weights
        metered_w = weights @ np.array([signal.means(samples, edges) for signal in self._meters])
        meters = metered_w.tolist() if self._meters else [None] * len(zones_k)
        return [Reading(*parts) for parts in zip(zones_k, power_w, meters, strict=True)]
