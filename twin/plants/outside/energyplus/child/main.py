"""The engine owns the loop and calls back. Between two of our steps, a callback waits for the parent."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from .link import Link, Refusal
from .sensors import Sensors
from .zones import GAINS, TEMPERATURE, ZERO_CELSIUS, Zone

_WEATHER_RUN = 3  # the engine's kind of simulation, as opposed to those for sizing


def main() -> None:
    link = Link()
    _guarded(link, lambda _: Simulation(link, link.receive()).run())(None)
    os._exit(1)  # the engine has stopped before it was told to, and its error file says why


class Simulation:
    """One run of `in.idf` on `in.epw`, in the working folder."""

    def __init__(self, link: Link, job: dict[str, Any]) -> None:
        self._link, self._job = link, job
        try:
            from pyenergyplus.api import EnergyPlusAPI

            self._api = EnergyPlusAPI()
        except (ImportError, OSError) as error:
            remedy = "It must be built for this system and this Python."
            raise Refusal("", f"EnergyPlus cannot be loaded from {sys.path[-1]} ({error})", remedy) from None
        self._state = self._api.state_manager.new_state()
        self._zones: list[Zone] = []
        self._served: list[Zone] = []
        self._timestep = -job["skipped"]

    def run(self) -> None:
        runtime, exchange, state = self._api.runtime, self._api.exchange, self._state
        for wires in self._job["zones"]:
            for name in (TEMPERATURE, *GAINS):
                exchange.request_variable(state, name, wires["zone"])
            for name, _, _ in wires["power"]:
                exchange.request_variable(state, name, "*")  # so that a wrong key can be told the right ones
        runtime.set_console_output_status(state, False)
        runtime.callback_begin_zone_timestep_after_init_heat_balance(state, _guarded(self._link, self._begin_timestep))
        runtime.callback_end_system_timestep_after_hvac_reporting(
            state, _guarded(self._link, self._end_system_timestep)
        )
        runtime.run_energyplus(state, ["-w", "in.epw", _expanded() if self._job["expand"] else "in.idf"])

    def _begin_timestep(self, state: Any) -> None:
        if not self._zones and not self._connect():
            return
        if self._timestep > 0:
            self._sensors.end_timestep()
            for zone in self._served:
                zone.observe()
        elif self._timestep == 0 and self._job["keep_start"]:
            self._link.keep_this_moment()
        if self._timestep >= 0 and self._timestep % self._job["per_step"] == 0:
            self._trade()
        for zone in self._served:
            zone.serve()
        self._timestep += 1

    def _end_system_timestep(self, state: Any) -> None:
        if self._timestep > 0:
            self._sensors.end_system_timestep()

    def _trade(self) -> None:
        """The readings of the step that has ended, for the orders of the next."""
        zones, dt = self._zones, self._job["timestep_s"] * self._job["per_step"]
        powers = [zone.step_j() / dt for zone in zones]
        self._link.send(([zone.temperature_c() + ZERO_CELSIUS for zone in zones], powers, self._sensors.metered_j / dt))
        self._sensors.begin_step()
        while (message := self._link.receive()) == "gains":
            self._link.send([zone.gains_w() for zone in zones])
        orders, disturbances = message
        for zone, order, power in zip(zones, orders, powers, strict=True):
            zone.take(order, power)
        for zone, disturbance in zip(zones, disturbances, strict=False):
            zone.disturb(*disturbance)
        self._served = [zone for zone in zones if zone.wanted_w]

    def _connect(self) -> bool:
        """Take the handles, once sizing and warm-up are over."""
        api, state, job = self._api, self._state, self._job
        if api.exchange.warmup_flag(state) or api.exchange.kind_of_sim(state) != _WEATHER_RUN:
            return False
        self._sensors = Sensors(api, state, job["meters"])
        self._zones = [Zone(api, state, self._sensors, wires, job) for wires in job["zones"]]
        return True


def _expanded() -> str:
    """The IDF with its HVAC templates written out. The engine's own option for that needs a file that pip's lacks."""
    if (program := shutil.which("ExpandObjects", path=sys.path[-1])) is None:
        raise Refusal("", f"it has HVAC templates, and {sys.path[-1]} has no ExpandObjects", "Expand them first.")
    subprocess.run([program], check=False)  # it passes its errors on to the engine
    return "expanded.idf"


def _guarded(link: Link, function: Callable[[Any], None]) -> Callable[[Any], None]:
    """The engine would swallow an exception in a callback, and run on."""

    def callback(state: Any) -> None:
        try:
            function(state)
        except Exception as error:
            remedy = "Check that the installation is of version 23.2 or later."
            refusal = error if isinstance(error, Refusal) else Refusal("", f"driving it failed: {error!r}", remedy)
            link.send(refusal.message)
            link.leave()

    return callback
