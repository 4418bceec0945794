"""A zone in the running engine: its sensors, its actuators and its order for the present step."""

from typing import Any

from .link import Refusal
from .servo import Servo

TEMPERATURE = "Zone Air Temperature"

_OFF_C = -60.0, 100.0
_DUAL_SETPOINT = 4.0
_NOTHING_W = 0.5


class Zone:
    """An order is None for the IDF's own control, a pair of setpoints in °C, or a signed power in W."""

    def __init__(self, api: Any, state: Any, wires: dict[str, Any], per_step: int) -> None:
        self._exchange, self._state, self._where = api.exchange, state, f"zones.{wires['name']}"
        # The library itself, without the checks of its Python wrapper, since these calls are in the inner loop.
        self._read, self._write = api.api.getVariableValue, api.api.setActuatorValue
        self._thermometer = self._variable(TEMPERATURE, wires["zone"])
        terms = [(name.casefold(), self._variable(name, key), factor) for name, key, factor in wires["power"]]
        self._energies = [(handle, factor) for name, handle, factor in terms if name.endswith("energy")]
        self._rates = [(handle, factor) for name, handle, factor in terms if name.endswith("rate")]
        actuators = [(role, self._actuator(*address)) for role, *address in wires["actuators"]]
        self._setpoints = [(role, handle) for role, handle in actuators if role not in ("gain", "opening")]
        self._disturbances = [handle for role, handle in actuators if role in ("gain", "opening")]
        self._servo = Servo(wires["area_m2"], per_step, wires["is_throttled"])
        self._heats, self._cools, self._is_steered = wires["heats"], wires["cools"], False
        self._wanted_w = self._timestep_j = self.step_j = 0.0

    def temperature_c(self) -> float:
        return float(self._read(self._state, self._thermometer))

    def gather(self, hours: float) -> None:
        """Add the energy of a system timestep of this length."""
        for handle, factor in self._energies:
            self._timestep_j += factor * self._read(self._state, handle)
        for handle, factor in self._rates:
            self._timestep_j += factor * self._read(self._state, handle) * 3600 * hours

    def end_timestep(self, seconds: float) -> None:
        self._servo.observe(self._timestep_j / seconds)
        self.step_j += self._timestep_j
        self._timestep_j = 0.0

    def take(self, order: Any, gain_w: float, opening_w_per_k: float) -> None:
        """Begin a step."""
        for handle, value in zip(self._disturbances, (gain_w, opening_w_per_k), strict=False):
            self._write(self._state, handle, value)
        self._wanted_w = order if isinstance(order, float) and abs(order) > _NOTHING_W else 0.0
        if not self._wanted_w:
            self._servo.rest()
            if order is not None:
                self._set(*(_OFF_C if isinstance(order, float) else order))
            elif self._is_steered:
                for _, handle in self._setpoints:
                    self._exchange.reset_actuator(self._state, handle)
        self._is_steered = order is not None

    def begin_timestep(self) -> None:
        if wanted_w := self._wanted_w:
            setpoint = self._servo.setpoint_c(wanted_w, self.temperature_c())
            self._set(*((setpoint, _OFF_C[1]) if wanted_w > 0 else (_OFF_C[0], setpoint)))

    def _set(self, heating_c: float, cooling_c: float) -> None:
        heating_c = min(max(heating_c, _OFF_C[0]), _OFF_C[1]) if self._heats else _OFF_C[0]
        cooling_c = min(max(cooling_c, heating_c), _OFF_C[1]) if self._cools else _OFF_C[1]
        values = {"heating": heating_c, "cooling": cooling_c, "mode": _DUAL_SETPOINT}
        for role, handle in self._setpoints:
            self._write(self._state, handle, values[role])

    def _variable(self, name: str, key: str) -> int:
        if (handle := self._exchange.get_variable_handle(self._state, name, key)) >= 0:
            return int(handle)
        listed = [one for one in self._exchange.get_api_data(self._state) if one.what == "OutputVariable"]
        if keys := {one.key for one in listed if one.name.casefold() == name.casefold()}:
            raise Refusal(self._where, f"EnergyPlus has the variable {name!r}, but not for {key!r}", "", key, keys)
        remedy = "Take its name from the .rdd file that a run with Output:VariableDictionary writes."
        raise Refusal(self._where, f"EnergyPlus has no variable {name!r} for this IDF", remedy)

    def _actuator(self, component: str, control: str, key: str) -> int:
        if (handle := self._exchange.get_actuator_handle(self._state, component, control, key)) >= 0:
            return int(handle)
        remedy = "Name the schedule that the zone's heating follows as `setpoint`."
        raise Refusal(self._where, f"EnergyPlus cannot set the {control} of {key!r}", remedy)
