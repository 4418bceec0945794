"""The engine owns the loop and calls back. Between two of our steps, a callback waits for the parent."""

import os
import sys
from collections.abc import Callable
from typing import Any

from .link import Link, Refusal
from .zones import TEMPERATURE, Zone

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
        self._state, self._exchange = self._api.state_manager.new_state(), self._api.exchange
        self._zones: list[Zone] = []
        self._meters: list[int] = []
        self._timestep, self._metered_j = -job["skipped"], 0.0

    def run(self) -> None:
        self._check_version()
        runtime, state = self._api.runtime, self._state
        for wires in self._job["zones"]:
            self._exchange.request_variable(state, TEMPERATURE, wires["zone"])
            for name, _, _ in wires["power"]:
                self._exchange.request_variable(state, name, "*")  # so that a wrong key can be told the right ones
        runtime.set_console_output_status(state, False)
        runtime.callback_begin_zone_timestep_after_init_heat_balance(state, _guarded(self._link, self._begin_timestep))
        runtime.callback_end_system_timestep_after_hvac_reporting(state, _guarded(self._link, self._gather))
        runtime.run_energyplus(state, ["-w", "in.epw", *["-x"] * self._job["expand"], "in.idf"])

    def _check_version(self) -> None:
        """The engine only warns of another version, and then reads fields that have moved."""
        version = self._api.functional.ep_version()
        ours, stated = f"{version.ep_version_major}.{version.ep_version_minor}", self._job["version"]
        if stated and stated.split(".")[:2] != ours.split("."):
            remedy = "Convert it with IDFVersionUpdater, or name an `installation` of its version in the plant file."
            raise Refusal("", f"it is for EnergyPlus {stated}, but the engine is version {ours}", remedy)

    def _begin_timestep(self, state: Any) -> None:
        if not self._zones and not self._connect():
            return
        job, zones = self._job, self._zones
        if self._timestep > 0:
            for zone in zones:
                zone.end_timestep(job["timestep_s"])
            for meter in self._meters:
                self._metered_j += self._api.api.getMeterValue(state, meter)
        elif self._timestep == 0:
            self._link.keep_this_moment()
        if self._timestep >= 0:
            if self._timestep % job["per_step"] == 0:
                self._trade()
            for zone in zones:
                zone.begin_timestep()
        self._timestep += 1

    def _gather(self, state: Any) -> None:
        if self._timestep > 0:
            hours = self._api.api.systemTimeStep(state)
            for zone in self._zones:
                zone.gather(hours)

    def _trade(self) -> None:
        """The readings of the step that has ended, for the orders of the next."""
        zones, dt = self._zones, self._job["timestep_s"] * self._job["per_step"]
        self._link.send(([z.temperature_c() for z in zones], [z.step_j / dt for z in zones], self._metered_j / dt))
        self._metered_j = 0.0
        for zone, *order in zip(zones, *self._link.receive(), strict=True):
            zone.step_j = 0.0
            zone.take(*order)

    def _connect(self) -> bool:
        """Take the handles, once sizing and warm-up are over."""
        exchange, state = self._exchange, self._state
        if exchange.warmup_flag(state) or exchange.kind_of_sim(state) != _WEATHER_RUN:
            return False
        if not exchange.api_data_fully_ready(state):
            return False
        self._zones = [Zone(self._api, state, wires, self._job["per_step"]) for wires in self._job["zones"]]
        handles = {name: exchange.get_meter_handle(state, name) for name in self._job["meters"]}
        self._meters = sorted({handle for handle in handles.values() if handle >= 0})
        for name, may_be_absent in self._job["meters"].items():
            if handles[name] < 0 and not (may_be_absent and self._meters):
                known = {one.name for one in exchange.get_api_data(state) if one.what == "OutputMeter"}
                raise Refusal("meters", f"EnergyPlus has no meter {name!r} for this IDF", "", name, known)
        return True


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
