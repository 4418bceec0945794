"""The scenario of a system that is no building."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.controllers.tracking.estimator import free_directions
from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.schema import validate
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

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SystemScenario(Scenario):
    """It has no calendar and no warm-up."""

    file: SystemFile
    first_row = 0

    def __init__(self, file: SystemFile, model: SystemModel, plant: Any, folder: Path, *, run_code: bool) -> None:
        self.file, self.model, self.notes, self._folder = file, model, [], folder
        self.plant, self.steps, target = load_plant(plant, model), steps_of(file, model.dt), file.target
        _require(file.initial, model.states, "initial")
        _require(file.sensor_noise, model.states, "sensor_noise")
        _require([target.state] if target else [], model.states, "target.state")
        self._place, self.initial = model.states.index(target.state) if target else None, self._first_state()
        defaults = {"state": target.state if target else model.states[0], "sensor_noise": file.sensor_noise}
        self.controllers = make_players(file, model, folder, self._commands, defaults, run_code=run_code)
        for name, entry in file.controllers.items():
            if target is None and not isinstance(self.controllers[name], Replay) and entry.type != "python":
                raise InputError(f"controllers.{name}", "it has no target to follow", "Add a [target] section.")
        # Beyond the run, the last target and disturbances hold.
        beyond = ((0, max(map(horizon_of, self.controllers.values())) + 1), (0, 0))
        targets = (
            self._timeline().values(target, "target", self.initial[self._place])
            if target
            else np.full(self.steps, np.nan)
        )
        self.targets = np.pad(targets, beyond[0], mode="edge")
        self.d = np.pad(
            self._columns(file.disturbances, model.disturbances, model.d0, "disturbances"), beyond, mode="edge"
        )
        idle = np.zeros(1)
        self.kpi_names = tuple(self.kpis(History(np.tile(model.x0, (2, 1)), idle, idle, model.u_min[None], idle, idle)))

    def warmed_up(self) -> SystemRun:
        noise = [self.file.sensor_noise.get(name, 0.0) for name in self.model.states]
        return SystemRun(self.plant, seed=self.file.seed, initial=self.initial, sensor_noise=noise)

    def situation(self, row: int, measured: Array, applied: Array, steps: int) -> Situation[TargetForecast]:
        ahead = TargetForecast(self.d[row : row + steps].copy(), self.targets[row : row + steps + 1].copy())
        return Situation(row * self.model.dt, measured, applied, ahead)

    def advance(self, run: SystemRun, command: ArrayLike) -> None:
        run.step(command, self.d[run.row])

    def kpis(self, history: History) -> Kpis:
        model, states, u = self.model, history.states, history.applied
        kpis = (
            {} if self._place is None else tracking_kpis(states[:, self._place], self.targets[: len(states)], model.dt)
        )
        work_j = np.maximum(history.supplied_j, 0)
        strokes = np.abs(np.diff(u, axis=0)) / np.maximum(model.u_max - model.u_min, 1e-30)
        return kpis | {
            "effort": (u**2).sum() * model.dt,
            "actuator_travel": strokes.sum() / max(u.shape[1], 1),
            "outside_training_s": ((states < model.x_min) | (states > model.x_max))[:-1].any(axis=1).sum() * model.dt,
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
        target = {} if self._place is None else {"target": self.targets[: self.steps]}
        return table.assign(**target, energy_j=history.stored_j[:-1] - history.stored_j[0])

    def facts(self) -> dict[str, str]:
        start = ", ".join(f"{name} = {value:.4g}" for name, value in zip(self.model.states, self.initial, strict=True))
        period = f"{self.steps} steps of {self.model.dt:g} s, from {start}, in SI units"
        return self.model_facts() | {"Period": period, "Seed": str(self.file.seed)}

    def figures(self, outcomes: dict[str, Outcome]) -> dict[str, "Figure"]:
        from twin.reports.plots import stacked

        tables = [self.trajectory(outcome.history) for outcome in outcomes.values()]
        tracked = [] if self._place is None else [self.model.states[self._place]]
        names = list(dict.fromkeys([*tracked, *self.model.inputs, *self.model.states]))[:11] + ["energy_j"]  # noqa: RUF005
        figure, panels = stacked([*names[:-1], "Energy gained, J"], 1.4)
        for axes, name in zip(panels, names, strict=True):
            style = "steps-post" if name in self.model.inputs else "default"
            lines = [axes.plot(table[name], drawstyle=style)[0] for table in tables]
        lines += panels[0].plot(tables[0]["target"], "k--", lw=0.8, drawstyle="steps-post") if tracked else []
        panels[-1].set_xlabel("s")
        figure.legend(lines, [*outcomes, "target"][: len(lines)], loc="outside upper center", ncols=6)
        return {"States and inputs": figure}

    def _first_state(self) -> Array:
        """States that are not given stay typical, or follow those that they are tied to."""
        plant, given = self.plant, [self.model.states.index(name) for name in self.file.initial]
        directions, wanted = free_directions(plant.to_casadi()), np.array(list(self.file.initial.values()))
        x = plant.x0 + directions @ np.linalg.pinv(directions[given], rcond=1e-12) @ (wanted - plant.x0[given])
        x = np.where(np.abs(x - plant.x0) < 1e-9 * (plant.x_max - plant.x_min), plant.x0, x)
        x[given] = wanted
        return x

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
