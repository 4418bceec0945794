"""A building's scenario."""

from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.controllers import make_controller
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.schema import Schema, validate
from twin.core.units import ZERO_CELSIUS
from twin.models.building import BuildingModel
from twin.operation.conditions import Conditions
from twin.operation.forecaster import Forecaster
from twin.operation.situation import BuildingForecast, Situation
from twin.plants.building_run import BuildingRun
from twin.plants.loading import load_plant
from twin.plants.runs import History
from twin.scenarios.building import optimum
from twin.scenarios.building.conditions import USUAL_WARMUP, Sources
from twin.scenarios.building.kpis import building_kpis
from twin.scenarios.format import BuildingFile
from twin.scenarios.players import make_players
from twin.scenarios.scenario import Kpis, Outcome, Scenario, horizon_of, steps_of
from twin.scenarios.series import Timeline, ZoneSeries, local

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OPTIMUM_STATE_STEPS = 100_000  # beyond this it takes many seconds, and must be asked for


class ScheduleOptions(Schema):
    power_w: ZoneSeries


class BuildingScenario(Scenario):
    file: BuildingFile

    def __init__(self, file: BuildingFile, model: BuildingModel, plant: Any, folder: Path, *, run_code: bool) -> None:
        self.file, self.notes, self._folder, self.steps = file, [], folder, steps_of(file, model.dt)
        self._sources = sources = Sources(file, model.site, folder)
        self.model = model = model.moved_to(sources.site)
        self.plant, self.start = load_plant(plant, model), local(sources.start, sources.site.timezone, "start")
        if sources.has_moved:
            place = f"{sources.site.latitude:.1f}° N, {sources.site.longitude:.1f}° E"
            self.notes.append(
                f"The building is placed at its weather station, {place}, on {sources.site.timezone} time."
            )
        self.first_row = self._warmup_steps()
        self.controllers = make_players(file, model, folder, self._commands, {}, run_code=run_code)
        horizon = max(map(horizon_of, self.controllers.values()))
        self.conditions = self.conditions_for(horizon)
        self._baseline = None
        if self.first_row and model.inputs:
            self._baseline = make_controller(
                "thermostat", model, preheat=timedelta(seconds=model.dt * min(self.steps, 48))
            )
        self._forecaster = Forecaster(model, self.conditions, error=file.forecast.error, seed=file.seed)
        initial_k = None if file.initial_c is None else file.initial_c + ZERO_CELSIUS
        noise_k = file.equipment.sensor_noise_k
        self._run = BuildingRun(
            self.plant, self.conditions, seed=file.seed, initial_k=initial_k, sensor_noise_k=noise_k
        )
        self._times_s = self._run.course.times_s.tolist()

        self._has_optimum = optimum.linear_model(self._run.course) is not None and file.optimum is not False
        if file.optimum and not self._has_optimum:
            raise InputError(
                "optimum", "it needs a linear plant", "Use a heat network as the plant, with no open window."
            )
        self._has_optimum &= bool(file.optimum or self.steps * len(self._run.state) <= _OPTIMUM_STATE_STEPS)
        idle = np.zeros((1, len(model.zones)))
        names = (*building_kpis(self.plant, self.conditions, 0, idle, idle), "outside_training_h")
        self.kpi_names = names + ("best_total_cost", "gap_percent") * self._has_optimum

    def warmed_up(self) -> BuildingRun:
        run, baseline = self._run, self._baseline
        while run.row < self.first_row:
            if baseline is None:
                run.step(0 * run.applied)
            else:
                run.step(baseline.act(self.situation(run.row, run.measured, run.applied, baseline.horizon_steps)))
        return run

    def situation(self, row: int, measured: Array, applied: Array, steps: int) -> Situation[BuildingForecast]:
        return Situation(self._times_s[row], measured, applied, self._forecaster(row, steps))

    def advance(self, run: BuildingRun, command: ArrayLike) -> None:
        run.step(command)

    def kpis(self, history: History) -> Kpis:
        model, zones = self.model, len(self.model.zones)
        zones_k, outdoors = history.states[:-1, :zones], model.content().temperatures["temp_air"]
        kpis = building_kpis(self.plant, self.conditions, self.first_row, zones_k, history.applied)
        seen = np.column_stack([zones_k, self.scored_weather["temp_air"] + ZERO_CELSIUS])
        low, high = np.r_[model.x_min[:zones], outdoors.low], np.r_[model.x_max[:zones], outdoors.high]
        kpis["outside_training_h"] = ((seen < low) | (seen > high)).any(axis=1).sum() * model.dt / 3600
        if not self._has_optimum:
            return dict(kpis)
        best = self.best["total_cost"] if self.best else None
        gap = 100 * (kpis["total_cost"] - best) / abs(best) if best and abs(best) > 1e-6 else None
        return {**kpis, "best_total_cost": best, "gap_percent": gap}

    @cached_property
    def best(self) -> dict[str, float] | None:
        """The optimum with perfect foresight, where there is one."""
        run = self.warmed_up()
        return optimum.best_kpis(run.course, run.state, self.first_row, self.steps) if self._has_optimum else None

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + self.steps)

    @property
    def scored_weather(self) -> pd.DataFrame:
        return self.conditions.weather.iloc[self.rows]

    def trajectory(self, history: History) -> pd.DataFrame:
        conditions, rows, weather = self.conditions, self.rows, self.scored_weather
        by_zone = {
            "temperature_c": history.states[:-1] - ZERO_CELSIUS,
            "power_w": history.applied,
            "measured_c": history.measured[:-1] - ZERO_CELSIUS,
            "lower_c": conditions.lower_k[rows] - ZERO_CELSIUS,
            "upper_c": conditions.upper_k[rows] - ZERO_CELSIUS,
        }
        columns = {f"{zone}_{what}": v[:, i] for what, v in by_zone.items() for i, zone in enumerate(self.model.zones)}
        columns |= {"temp_air_c": weather["temp_air"], "ghi_w_m2": weather["ghi"]}
        columns |= {
            "price_per_kwh": conditions.price_per_kwh[rows],
            "consumed_w": conditions.terms.consumed_w(history.applied),
        }
        return pd.DataFrame(columns, weather.index.rename("time"))

    def facts(self) -> dict[str, str]:
        file, days = self.file, self.model.dt / 86400
        tariff = "As the scenario states" if file.prices.default is not None else "A made-up day and night tariff"
        return self.model_facts() | {
            "Period": f"{self.steps * days:.4g} days from {self.start:%Y-%m-%d %H:%M}, {self.model.site.timezone}, "
            f"after {self.first_row * days:.3g} days of warm-up under a thermostat",
            "Weather": file.weather.file or "Simulated, with the statistics of Dübendorf",
            "Prices": file.prices.file or tariff,
            "Price of discomfort": f"{self.conditions.terms.discomfort_price:.3g} for a K·h",
            "Forecast error": file.forecast.error,
            "Faults": ", ".join(f"{fault.type} in {fault.zone or 'all zones'}" for fault in file.faults) or "none",
            "Seed": str(file.seed),
        }

    def figures(self, outcomes: dict[str, Outcome]) -> dict[str, "Figure"]:
        from twin.scenarios.building.figures import building_figures

        return building_figures(self.model.zones, self.conditions, self.rows, outcomes, self.best)

    def _warmup_steps(self) -> int:
        warmup, earliest = self.file.warmup, self._sources.earliest
        if warmup is None:
            warmup = USUAL_WARMUP if earliest is None else max(min(USUAL_WARMUP, self.start - earliest), timedelta(0))
            if warmup < USUAL_WARMUP:
                self.notes.append(
                    f"The warm-up is {warmup / timedelta(days=1):.3g} days and not 7: the data begin then."
                )
        return int(warmup.total_seconds() // self.model.dt)

    def _timeline(self, before: int, rows: int) -> Timeline:
        step = pd.Timedelta(seconds=self.model.dt)
        index = pd.date_range(self.start - before * step, periods=before + rows, freq=step)
        return Timeline(index, self.start, self.model.dt, self._folder)

    def conditions_for(self, horizon: int) -> Conditions:
        """Those of the warm-up, the run and so many further steps."""
        return self._sources.conditions(self.model, self._timeline(self.first_row, self.steps + horizon), self.rows)

    def _commands(self, options: dict[str, Any]) -> Array:
        power = validate(ScheduleOptions, options, "schedule").power_w
        return self._timeline(0, self.steps).by_zone(power, self.model.zones, "power_w", 0.0)
