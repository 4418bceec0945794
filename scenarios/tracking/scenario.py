"""The scenario of a system that is no building."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.core.arrays import Array
from twin.core.errors import InputError, suggest, within
from twin.core.schema import validate
from twin.iph.ops import NUMPY
from twin.models.sensors import Aim, Sensors
from twin.models.system_content import beyond_range
from twin.models.system_model import SystemModel
from twin.operation.situation import Situation, TargetForecast
from twin.plants.loading import load_plant
from twin.plants.runs import History
from twin.plants.system_run import SystemRun
from twin.scenarios.players import Replay, make_players
from twin.scenarios.scenario import Kpis, Outcome, Scenario, horizon_of, steps_of
from twin.scenarios.series import Series, Timeline
from twin.scenarios.tracking.format import SystemFile
from twin.scenarios.tracking.kpis import tracking_kpis
from twin.scenarios.tracking.start import first_state

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SystemScenario(Scenario):
    """It has no calendar and no warm-up."""

    file: SystemFile
    first_row = 0

    def __init__(self, file: SystemFile, model: SystemModel, plant: Any, folder: Path, *, run_code: bool) -> None:
        self.file, self.model, self.notes, self._folder = file, model, [], folder
        self.plant, self.steps, target = load_plant(plant, model), steps_of(file, model.dt), file.target
        _require(file.initial, model.states + model.outputs, "initial")
        with within("target"):
            aim = target and Aim(state=target.state, output=target.output, read=file.read)
            self.sensors = (aim.sensors(model) if aim else Sensors(model, read=file.read)).on(self.plant)
        self._noise, self.initial = self.sensors.noise(file.sensor_noise), first_state(self.plant, file.initial)
        sensors = self.sensors
        defaults = {"state": sensors.target or model.states[0], "read": sensors.read, "sensor_noise": file.sensor_noise}
        self.controllers = make_players(file, model, folder, self._commands, defaults, run_code=run_code)
        for name, entry in file.controllers.items():
            if target is None and not isinstance(self.controllers[name], Replay) and entry.type != "python":
                raise InputError(f"controllers.{name}", "it has no target to follow", "Add a [target] section.")
        # Beyond the run, the last target and disturbances hold.
        beyond = ((0, max(map(horizon_of, self.controllers.values())) + 1), (0, 0))
        targets = np.full(self.steps, np.nan)
        if target and aim:
            first = sensors.tracked(self.initial, self.plant.u_idle, self.plant.d0).item()
            targets = self._timeline().values(target, "target", first)
            self.notes += beyond_range("The target", targets, *aim.sensors(model).target_range(), margin=0.0)
        self.targets = np.pad(targets, beyond[0], mode="edge")
        self.d = np.pad(
            self._columns(file.disturbances, model.disturbances, model.d0, "disturbances"), beyond, mode="edge"
        )
        for name, values in zip(model.disturbances, self.d.T, strict=True):
            self.notes += beyond_range(name, values, (known := model.content().ranges[name]).low, known.high)
        idle = np.zeros(1)
        self.kpi_names = tuple(self.kpis(History(np.tile(model.x0, (2, 1)), idle, idle, model.u_min[None], idle, idle)))

    def warmed_up(self) -> SystemRun:
        read = self.sensors.read
        return SystemRun(self.plant, seed=self.file.seed, initial=self.initial, sensor_noise=self._noise, read=read)

    def situation(self, row: int, measured: Array, applied: Array, steps: int) -> Situation[TargetForecast]:
        ahead = TargetForecast(self.d[row : row + steps].copy(), self.targets[row : row + steps + 1].copy())
        return Situation(row * self.model.dt, measured, applied, ahead)

    def advance(self, run: SystemRun, command: ArrayLike) -> None:
        run.step(command, self.d[run.row])

    def kpis(self, history: History) -> Kpis:
        model, states, u = self.model, history.states, history.applied
        kpis = {}
        if self.sensors.target is not None:
            tracked = self.sensors.tracked(*self._instants(history))[:, 0]
            kpis = tracking_kpis(tracked, self.targets[: len(states)], model.dt)
        shown = self.sensors.readings(*self._instants(history))
        low, high = model.output_range if self.sensors.read == "outputs" else (model.x_min, model.x_max)
        work_j = np.maximum(history.supplied_j, 0)
        strokes = np.abs(np.diff(u, axis=0)) / np.maximum(model.u_max - model.u_min, 1e-30)
        return kpis | {
            "effort": (u**2).sum() * model.dt,
            "actuator_travel": strokes.sum() / max(u.shape[1], 1),
            "outside_training_s": ((shown < low) | (shown > high))[:-1].any(axis=1).sum() * model.dt,
            # The keys that every kpis.json has. Here energy has no price, and nobody can be uncomfortable.
            "energy_kwh": work_j.sum() / 3.6e6,
            "peak_kw": work_j.max() / model.dt / 1e3,
            "cost": 0.0,
            "discomfort_kh": 0.0,
        }

    def trajectory(self, history: History) -> pd.DataFrame:
        model, times = self.model, pd.Index((np.arange(self.steps) * self.model.dt).round(9), name="time")
        values = np.hstack([history.states[:-1], history.applied, self.d[: self.steps]])
        table = pd.DataFrame(values, times, model.states + model.inputs + model.disturbances)
        for name, values in zip(self.plant.outputs, self.plant.output(*self._instants(history))[:-1].T, strict=True):
            if name not in table or (name in model.states and self.sensors.read == "outputs"):
                table[name] = values
        if self.sensors.read == "outputs":  # among the co-states are the hidden temperatures and speeds
            table[list(self.plant.system.costates)] = self.plant.equations(NUMPY).costate(history.states[:-1])
        target = {} if self.sensors.target is None else {"target": self.targets[: self.steps]}
        return table.assign(**target, energy_j=history.stored_j[:-1] - history.stored_j[0])

    def facts(self) -> dict[str, str]:
        first = self.sensors.readings(self.initial, self.plant.u_idle, self.plant.d0)
        start = ", ".join(f"{name} = {value:.4g}" for name, value in zip(self.sensors.names, first, strict=True))
        period = f"{self.steps} steps of {self.model.dt:g} s, from {start}"
        return self.model_facts() | {"Period": period, "Seed": str(self.file.seed)}

    def figures(self, outcomes: dict[str, Outcome]) -> dict[str, "Figure"]:
        from twin.reports.plots import stacked

        tables = [self.trajectory(outcome.history) for outcome in outcomes.values()]
        tracked = [] if self.sensors.target is None else [self.sensors.target]
        names = list(dict.fromkeys([*tracked, *self.model.inputs, *self.sensors.names]))[:11] + ["energy_j"]  # noqa: RUF005
        figure, panels = stacked([*names[:-1], "Energy gained, J"], 1.4)
        for axes, name in zip(panels, names, strict=True):
            style = "steps-post" if name in self.model.inputs else "default"
            lines = [axes.plot(table[name], drawstyle=style)[0] for table in tables]
        lines += panels[0].plot(tables[0]["target"], "k--", lw=0.8, drawstyle="steps-post") if tracked else []
        panels[-1].set_xlabel("s")
        figure.legend(lines, [*outcomes, "target"][: len(lines)], loc="outside upper center", ncols=6)
        return {f"{self.sensors.read.capitalize()} and inputs": figure}

    def _instants(self, history: History) -> tuple[Array, Array, Array]:
        """The state at each instant, with the u and the d of the step that ended there."""
        u = np.vstack([self.plant.u_idle, history.applied])
        return history.states, u, np.vstack([self.plant.d0, self.d[: len(history.applied)]])

    def _timeline(self) -> Timeline:
        start = pd.Timestamp(0, tz="UTC")
        index = start + pd.to_timedelta(np.round(np.arange(self.steps) * self.model.dt * 1e9), unit="ns")
        return Timeline(index, start, self.model.dt, self._folder, has_calendar=False)

    def _columns(self, given: dict[str, Series], names: tuple[str, ...], usual: Array, where: str) -> Array:
        _require(given, names, where)
        columns = [
            self._timeline().values(given.get(n, Series()), n, value) for n, value in zip(names, usual, strict=True)
        ]
        return np.reshape(columns, (len(names), self.steps)).T

    def _commands(self, options: dict[str, Any]) -> Array:
        given = {name: validate(Series, value, name) for name, value in options.items()}
        return self._columns(given, self.model.inputs, np.zeros(len(self.model.inputs)), "schedule")


def _require(names: Any, known: tuple[str, ...], where: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(where, f"the model has no {name!r} here", suggest(name, known))
