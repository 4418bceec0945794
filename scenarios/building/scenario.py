"""A building's scenario."""

import warnings
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.controllers import make_controller
from twin.controllers.building.base import BuildingController
from twin.controllers.building.by_setpoints import BySetpoints
from twin.controllers.building.solvers import SolveError
from twin.core.arrays import Array
from twin.core.errors import DataWarning, InputError
from twin.core.schema import Schema, validate
from twin.core.units import ZERO_CELSIUS
from twin.models.building import BuildingModel, NetworkModel
from twin.operation.conditions import Conditions
from twin.operation.situation import BuildingForecast, Situation
from twin.operation.situations import Situations
from twin.plants.building_run import BuildingRun
from twin.plants.course import Course
from twin.plants.loading import load_plant
from twin.plants.order import Order
from twin.plants.plant import Span
from twin.plants.runs import History
from twin.plants.simulator import Simulator
from twin.scenarios.building import comparison, optimum, plant_conditions, records
from twin.scenarios.building.conditions import USUAL_WARMUP, Sources
from twin.scenarios.building.leftovers import cost_to_refill
from twin.scenarios.building.money import money_tables
from twin.scenarios.building.slips import slips
from twin.scenarios.format import BuildingFile
from twin.scenarios.players import OwnControl, make_players
from twin.scenarios.scenario import Kpis, Outcome, Scenario, Table, horizon_of, steps_of
from twin.scenarios.series import Timeline, ZoneSeries, local

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OPTIMUM_STATE_STEPS = 100_000  # beyond this it takes many seconds, and must be asked for
_RELATIVE = (
    "The full power of this building is not known, so all energies, powers and costs are relative: "
    "compare them between controllers, and not with a bill."
)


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
        if model.description.is_relative:
            self.notes.append(_RELATIVE)
        if causes := model.scores.get("causes"):
            self.notes.append(f'The twin\'s fit gave the verdict "{model.scores.get("verdict")}". {" ".join(causes)}')
        self.first_row = self._warmup_steps()
        self.rows = slice(self.first_row, self.first_row + self.steps)
        self.controllers = make_players(file, model, folder, self._commands, {}, run_code=run_code)
        self.conditions = self.conditions_for(max(map(horizon_of, self.controllers.values())), run_code=run_code)
        self.course = Course(self.plant, model, self.conditions, file.seed)
        self.notes += slips(self.course, self.rows)
        self.actuation = self.course.checked_actuation(file.equipment.actuation)
        for name, controller in self.controllers.items():
            if self.actuation == "setpoint" and not isinstance(controller, BuildingController | OwnControl):
                self.controllers[name] = BySetpoints(controller, model)
        self._situations = Situations(model, self.conditions, error=file.forecast.error, seed=file.seed)
        self._warm: BuildingRun | None = None
        self.best: dict[str, float] | None = None

        self._linear = optimum.linear_model(self.course)
        if file.optimum and self._linear is None:
            remedy = "Use a heat network as the plant, with no open window."
            raise InputError("optimum", "it needs a linear plant", remedy)
        is_small = self.steps * len(model.states) <= _OPTIMUM_STATE_STEPS
        self._wants_best = is_small if file.optimum is None else file.optimum
        exact = ("best_total_cost", "gap_percent") if self._wants_best and self._linear else ()
        names = records.kpi_names(self.course, model)
        self.kpi_names = tuple(dict.fromkeys((*names, *self.plant.own_kpis(), *exact, *comparison.KPIS)))

    def warmed_up(self) -> BuildingRun:
        if self._warm is not None:
            return self._warm.fork()
        file, model, span = self.file, self.model, Span(0, self.rows.start, self.rows.stop)
        initial_k = None if file.initial_c is None else file.initial_c + ZERO_CELSIUS
        noise_k = file.equipment.sensor_noise_k
        run = BuildingRun(self.course, span, seed=file.seed, initial_k=initial_k, sensor_noise_k=noise_k)
        baseline: Any = OwnControl()
        if self.first_row and model.inputs:
            baseline = make_controller("thermostat", model, preheat=timedelta(seconds=model.dt * min(self.steps, 48)))
        while run.row < self.first_row:
            self.follow(run, baseline.act(self.situation_in(run, baseline.horizon_steps)), baseline)
        self._warm = run.fork() if self.plant.is_pure else None
        return run

    def situation(self, row: int, measured: Array, applied: Array, steps: int) -> Situation[BuildingForecast]:
        return self._situations.in_row(row, measured, applied, steps, {})

    def situation_in(self, run: BuildingRun, steps: int) -> Situation[BuildingForecast]:
        return self._situations.in_row(run.row, run.measured, run.applied, steps, run.stored, run.grid_w)

    def advance(self, run: BuildingRun, command: ArrayLike) -> None:
        run.step(command)

    def follow(self, run: BuildingRun, command: ArrayLike, controller: Any) -> None:
        stores_w = getattr(controller, "stores_w", None) or {}
        if isinstance(controller, OwnControl):
            run.step(Order())
        elif self.actuation == "setpoint":
            run.step(Order(None, controller.setpoints_k, stores_w))
        else:
            run.step(Order(np.nan if command is None else command, None, stores_w))

    def close(self) -> None:
        self.course.plant.close()

    def kpis(self, history: History) -> Kpis:
        kpis: Kpis = {**records.kpis(self.course, self.model, self.first_row, history), **self.plant.own_kpis()}
        if "gap_percent" not in self.kpi_names:
            return kpis
        best = (self._best(history) or {}).get("total_cost")
        gap = 100 * ((kpis["total_cost"] or 0.0) - best) / abs(best) if best and abs(best) > 1e-6 else None
        return kpis | {"best_total_cost": best, "gap_percent": gap}

    def compare(self, outcomes: dict[str, Outcome]) -> list[str]:
        types = {name: entry.type or name for name, entry in self.file.controllers.items()}
        if (rule := comparison.best_rule(outcomes, types)) is None:
            advice = "This run has no simple rule to compare with. Add [controllers.price-rule] to see any saving."
            return [] if {*types.values()} == {"schedule"} else [advice]
        history, kpis, possible = outcomes[rule].history, outcomes[rule].kpis, None
        total, as_planned = kpis["total_cost"] or 0.0, None
        if not self.plant.is_pure:  # its meters may count otherwise than the twin's equipment
            as_planned = self._situations.score(self.start, history.states[:-1], history.applied)
        has_stores = bool(self.course.equipment.stores)
        mismatch = as_planned and comparison.mismatch(kpis["energy_kwh"] or 0.0, as_planned["energy_kwh"], has_stores)
        if not mismatch and (self._linear or comparison.planners(types)) and (best := self._best(history)):
            possible = total - best["total_cost"]
            if as_planned and not has_stores:
                planned = as_planned["total_cost"]
                possible = total * (1 - best["total_cost"] / planned) if planned > 0 else None
        findings = comparison.compared(outcomes, types, rule, possible, is_estimate=self._linear is None)
        if mismatch and findings:
            findings.append(mismatch)

        def to_refill(name: str) -> float:
            own = outcomes[name].history
            return 0.0 if mismatch else cost_to_refill(self.course, self.model, self.rows, own, history)

        return findings + comparison.doubts(outcomes, types, rule, self.steps * self.model.dt / 86400, to_refill)

    def tables(self, outcomes: dict[str, Outcome]) -> dict[str, Table]:
        return money_tables(self.course, self.rows, outcomes)

    def trajectory(self, history: History) -> pd.DataFrame:
        return records.trajectory(self.course, self.rows, history)

    def facts(self) -> dict[str, str]:
        file, days, plant = self.file, self.model.dt / 86400, self.plant
        tariff = "As the scenario states" if file.prices.default is not None else "A made-up day and night tariff"
        if file.prices.default is None and (file.prices.periods or file.prices.steps or file.prices.events):
            tariff += ", except where the scenario states a price"
        weather = "Simulated, with the statistics of Dübendorf"
        if plant.brings_surroundings:
            weather, tariff = "The plant's own", "The plant's own, unless the scenario states any"
        return self.model_facts() | {
            "Plant": f"{file.plant}: {plant.label}" if file.plant else "The model itself",
            "Controllers give": "setpoints to the plant's thermostats" if self.actuation == "setpoint" else "power",
            "Equipment": records.equipment_text(self.course.equipment)
            + ("" if plant.is_pure else ". If the plant has meters, the costs come from those."),
            "Period": f"{self.steps * days:.4g} days from {self.start:%Y-%m-%d %H:%M}, {self.model.site.timezone}, "
            f"after {self.first_row * days:.3g} days of warm-up",
            "Weather": file.weather.file or weather,
            "Prices": file.prices.file or tariff,
            "Price of discomfort": f"{self.conditions.terms.discomfort_price:.3g} for a K·h",
            "Forecast error": file.forecast.error,
            "Faults": ", ".join(f"{fault.type} in {fault.zone or 'all zones'}" for fault in file.faults) or "none",
            "Seed": str(file.seed),
        }

    def figures(self, outcomes: dict[str, Outcome]) -> dict[str, "Figure"]:
        from twin.scenarios.building.figures import building_figures

        return building_figures(self.course, self.rows, outcomes, self.best if self._linear else None)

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

    def conditions_for(self, horizon: int, *, run_code: bool = True) -> Conditions:
        """Those of the warm-up, the run and so many further steps. Only `run_code` asks a plant for its own."""
        file, model, timeline = self.file, self.model, self._timeline(self.first_row, self.steps + horizon)
        conditions = self._sources.conditions(model, timeline, self.rows)
        if self.plant.brings_surroundings:
            plant_conditions.refuse_other_weather(file)
            if run_code:
                brought = self.plant.surroundings(timeline.index)
                conditions = plant_conditions.surrounded(conditions, brought, file, model, self.rows)
        return plant_conditions.equipped(conditions, file, model, timeline)

    def _best(self, history: History) -> dict[str, float] | None:
        """The optimum with perfect foresight, worked out once. A failure is told, and not tried again."""
        if self._wants_best and isinstance(model := self._linear or self.model, NetworkModel) and model.inputs:
            self._wants_best = False
            try:
                self.best = optimum.best_kpis(self.course, model, self.first_row, history)
            except SolveError as error:
                self.notes.append(f"The best possible cost is not known: {error}.")
                warnings.warn(self.notes[-1], DataWarning, stacklevel=2)
        return self.best

    def _commands(self, options: dict[str, Any]) -> Array:
        power = validate(ScheduleOptions, options, "schedule").power_w
        commands_w = self._timeline(0, self.steps).by_zone(power, self.model.zones, "power_w", 0.0)
        limited = self.plant if isinstance(self.plant, Simulator) else self.model
        for sign, way, limits_w in ((1, "heating", limited.heating_max_w), (-1, "cooling", limited.cooling_max_w)):
            for zone, most_w, limit_w in zip(self.model.zones, (sign * commands_w).max(0), limits_w, strict=True):
                if most_w > limit_w + 0.5:
                    asked = f"A schedule asks for {most_w:,.0f} W of {way} in {zone}"
                    self.notes.append(f"{asked}, which can take {limit_w:,.0f} W and gets no more.")
        return commands_w
