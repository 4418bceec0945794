"""A zone in the running engine: its sensors, its actuators and its order for the present step."""

from ctypes import c_double
from functools import partial
from typing import Any

from .link import Refusal
from .sensors import Sensors, direct
from .servo import Servo

TEMPERATURE = "Zone Air Temperature"
GAINS = "Zone Total Internal Total Heating Rate", "Zone Total Internal Latent Gain Rate"
ZERO_CELSIUS = 273.15

_OFF_C = -60.0, 100.0
_DUAL_SETPOINT = 4.0
_NOTHING_W = 0.5


class Zone:
    """An order is None for the IDF's own control, a pair of setpoints in K, or a signed power in W.

    Attributes:
        wanted_w: The power that `serve` has to bring about in each timestep, or zero.
    """

    def __init__(self, api: Any, state: Any, sensors: Sensors, wires: dict[str, Any], job: dict[str, Any]) -> None:
        self._exchange, self._state, self._where = api.exchange, state, f"zones.{wires['name']}"
        self._sensors, self._write = sensors, direct(api.api.setActuatorValue, state, None)
        self.temperature_c = partial(sensors.read, sensors.handle(TEMPERATURE, wires["zone"], self._where))
        self._gains = [sensors.handle(name, wires["zone"], self._where) for name in GAINS]
        self._multiplier = wires["multiplier"]
        self._terms = [(sensors.total(name, key, self._where), factor) for name, key, factor in wires["power"]]
        actuators = [(role, self._actuator(*address)) for role, *address in wires["actuators"]]
        self._setpoints = [(role, handle) for role, handle in actuators if role not in ("gain", "opening")]
        self._disturbances = [handle for role, handle in actuators if role in ("gain", "opening")]
        self._servo = Servo(wires["area_m2"], job["per_step"], wires["is_throttled"])
        self._heats, self._cools, self._timestep_s = wires["heats"], wires["cools"], job["timestep_s"]
        self._order: Any = None
        self.wanted_w = self._served_j = 0.0

    def step_j(self) -> float:
        """The signed energy delivered so far in this step."""
        totals, energy = self._sensors.totals_j, 0.0
        for place, factor in self._terms:
            energy += factor * totals[place]
        return energy

    def gains_w(self) -> float:
        """The sensible heat of people, lights and appliances in the last timestep."""
        total, latent = map(self._sensors.read, self._gains)
        return float(self._multiplier * (total - latent))

    def disturb(self, gain_w: float, opening_w_per_k: float) -> None:
        for handle, value in zip(self._disturbances, (gain_w, opening_w_per_k), strict=True):
            self._write(handle, c_double(value))

    def take(self, order: Any, last_w: float) -> None:
        """Begin a step, after one with this mean power."""
        was_served, self._served_j = self.wanted_w, 0.0
        self.wanted_w = order if isinstance(order, float) and abs(order) > _NOTHING_W else 0.0
        if self.wanted_w:
            if not was_served:
                self._servo.resume(last_w)
        elif order is None:
            if self._order is not None:
                for _, handle in self._setpoints:
                    self._exchange.reset_actuator(self._state, handle)
        elif order != self._order:
            self._set(*(_OFF_C if isinstance(order, float) else (order[0] - ZERO_CELSIUS, order[1] - ZERO_CELSIUS)))
        self._order = order

    def serve(self) -> None:
        setpoint = self._servo.setpoint_c(self.wanted_w, self.temperature_c())
        self._set(*((setpoint, _OFF_C[1]) if self.wanted_w > 0 else (_OFF_C[0], setpoint)))

    def observe(self) -> None:
        """End a timestep that was served."""
        before, self._served_j = self._served_j, self.step_j()
        self._servo.observe((self._served_j - before) / self._timestep_s)

    def _set(self, heating_c: float, cooling_c: float) -> None:
        heating_c = min(max(heating_c, _OFF_C[0]), _OFF_C[1]) if self._heats else _OFF_C[0]
        cooling_c = min(max(cooling_c, heating_c), _OFF_C[1]) if self._cools else _OFF_C[1]
        values = {"heating": heating_c, "cooling": cooling_c, "mode": _DUAL_SETPOINT}
        for role, handle in self._setpoints:
            self._write(handle, c_double(values[role]))

    def _actuator(self, component: str, control: str, key: str) -> int:
        if (handle := self._exchange.get_actuator_handle(self._state, component, control, key)) >= 0:
            return int(handle)
        remedy = "Name the schedule that the zone's heating follows as `setpoint`."
        raise Refusal(self._where, f"EnergyPlus cannot set the {control} of {key!r}", remedy)
