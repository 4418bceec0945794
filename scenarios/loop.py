"""The closed loop."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

from twin.core.errors import within
from twin.core.progress import Progress
from twin.plants.runs import History, Run
from twin.scenarios.players import users_code
from twin.scenarios.scenario import Kpis, Outcome, Scenario, horizon_of

LOOP_KPIS = ("decision_ms", "solver_failures", "energy_residual", "entropy_produced_j_k")


def play(scenario: Scenario, progress: Progress) -> Iterator[tuple[str, Outcome]]:
    """Each controller in turn, from the end of one common warm-up."""
    warm = scenario.warmed_up()
    for name, controller in scenario.controllers.items():
        with within(f"controllers.{name}", instead_of="it"), users_code("it"):
            run, seconds, storage = _closed_loop(scenario, controller, warm.fork(), f"Running {name}", progress)
        history = run.history(scenario.first_row)
        own = {"decision_ms": 1e3 * np.median(seconds), "solver_failures": getattr(controller, "solver_failures", 0)}
        kpis = scenario.kpis(history) | own | _laws(history)
        plain = {key: value if value is None or isinstance(value, int) else float(value) for key, value in kpis.items()}
        yield name, Outcome(history, np.array(storage, dtype=float), plain)


def _closed_loop(
    scenario: Scenario, controller: Any, run: Run, stage: str, progress: Progress
) -> tuple[Run, list[float], list[float | None]]:
    steps, seconds, storage = horizon_of(controller), [], []
    if hasattr(controller, "reset"):
        controller.reset()
    if hasattr(controller, "observe"):
        for row, (measured, applied) in enumerate(run.told()):
            controller.observe(scenario.situation(row, measured, applied, steps))
    for step in range(scenario.steps):
        if step % 32 == 0:
            progress(stage, step / scenario.steps)
        situation = scenario.situation(run.row, run.measured, run.applied, steps)
        started = perf_counter()
        command = controller.act(situation)
        seconds.append(perf_counter() - started)
        storage.append(getattr(controller, "storage", None))
        scenario.advance(run, command)
    return run, seconds, storage


def _laws(history: History) -> Kpis:
    """The residual is the energy that is not accounted for, as a share of what crossed the boundary."""
    changes, scale = np.diff(history.stored_j), np.abs(history.supplied_j).sum()
    residual = abs((changes - history.supplied_j).sum()) / (scale or np.abs(history.stored_j).max() or 1.0)
    return {"energy_residual": residual, "entropy_produced_j_k": history.entropy_produced_j_k.sum()}
