"""The engine's variables and meters. They are read thousands of times a simulated day, so in as few calls as can be."""

from collections.abc import Callable
from ctypes import PYFUNCTYPE, c_double, c_void_p, cast
from functools import partial
from operator import add
from typing import Any

from .link import Refusal


def direct(function: Any, state: Any, result: Any = c_double) -> Callable[..., Any]:
    """A function of the engine's library, without the checks of its Python wrapper or a release of the GIL."""
    bare = cast(function, PYFUNCTYPE(result))
    return partial(bare, c_void_p(state))


class Sensors:
    """The energies of a step.

    Attributes:
        read: The present value of a variable, from its handle.
        totals_j: Of each variable that is added up, since the step began.
        metered_j: The sum of the meters since then.
    """

    def __init__(self, api: Any, state: Any, meters: dict[str, bool]) -> None:
        self._exchange, self._state = api.exchange, state
        self.read = direct(api.api.getVariableValue, state)
        self._read_meter, self._hours = direct(api.api.getMeterValue, state), direct(api.api.systemTimeStep, state)
        self._meters = self._meter_handles(meters)
        self._handles: list[int] = []
        self._rates: list[int] = []
        self.totals_j: list[float] = []
        self.metered_j = 0.0

    def handle(self, name: str, key: str, where: str) -> int:
        if (handle := self._exchange.get_variable_handle(self._state, name, key)) >= 0:
            return int(handle)
        listed = [one for one in self._exchange.get_api_data(self._state) if one.what == "OutputVariable"]
        if keys := {one.key for one in listed if one.name.casefold() == name.casefold()}:
            raise Refusal(where, f"EnergyPlus has the variable {name!r}, but not for {key!r}", "", key, keys)
        remedy = "Take its name from the .rdd file that a run with Output:VariableDictionary writes."
        raise Refusal(where, f"EnergyPlus has no variable {name!r} for this IDF", remedy)

    def total(self, name: str, key: str, where: str) -> int:
        """Add up an energy or a rate from now on. Returns its place in `totals_j`."""
        place = len(self._handles)
        self._handles.append(self.handle(name, key, where))
        self._rates += [place] * name.casefold().endswith("rate")
        self.totals_j.append(0.0)
        return place

    def begin_step(self) -> None:
        self.totals_j, self.metered_j = [0.0] * len(self._handles), 0.0

    def end_system_timestep(self) -> None:
        values = list(map(self.read, self._handles))
        if self._rates:
            seconds = 3600 * self._hours()
            for place in self._rates:
                values[place] *= seconds
        self.totals_j = list(map(add, self.totals_j, values))

    def end_timestep(self) -> None:
        self.metered_j += sum(map(self._read_meter, self._meters))

    def _meter_handles(self, meters: dict[str, bool]) -> list[int]:
        """`meters` says of each name whether it may be absent, which holds so long as one is there."""
        handles = {name: self._exchange.get_meter_handle(self._state, name) for name in meters}
        found = sorted({handle for handle in handles.values() if handle >= 0})
        for name, may_be_absent in meters.items():
            if handles[name] < 0 and not (may_be_absent and found):
                listed = self._exchange.get_api_data(self._state)
                known = {one.name or one.key for one in listed if one.what == "OutputMeter"}
                raise Refusal("meters", f"EnergyPlus has no meter {name!r} for this IDF", "", name, known)
        return found
