"""The closed loop."""

import math
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from time import perf_counter
from typing import Any

import numpy as np

from twin.core.arrays import Array
from twin.core.errors import FallbackWarning, InputError, within
from twin.core.progress import Progress
from twin.operation.situation import Situation
from twin.plants.runs import History, Run
from twin.scenarios.own_code import users_code
from twin.scenarios.scenario import Kpis, Outcome, Scenario, horizon_of

LOOP_KPIS = ("decision_ms", "solver_failures", "energy_residual", "entropy_produced_j_k")

_MOST_PLANS = 45


def play(
    scenario: Scenario, progress: Progress, failures: dict[str, InputError] | None = None
) -> Iterator[tuple[str, Outcome]]:
    """Each controller in turn, from the end of the same warm-up.

    With `failures`, the error of a controller that fails is put there, and the others go on.
    """
    with closing(scenario):
        for name in scenario.controllers:
            run = scenario.warmed_up()
            try:
                with within(f"controllers.{name}", instead_of="it"):
                    outcome = _outcome(scenario, name, run, progress)
            except InputError as error:
                if failures is None:
                    raise
                failures[name] = error
            else:
                yield name, outcome


def _outcome(scenario: Scenario, name: str, run: Run, progress: Progress) -> Outcome:
    controller = scenario.controllers[name]
    with scenario.controllers.running(name), _held_fallback_warnings() as held:
        seconds, storage, plans = _closed_loop(scenario, controller, run, f"Running {name}", progress)
    history, count = run.history(scenario.first_row), int(getattr(controller, "solver_failures", 0))
    own = {"decision_ms": 1e3 * np.median(seconds), "solver_failures": count}
    kpis = {key: _plain(value) for key, value in (scenario.kpis(history) | own | _laws(history)).items()}
    # A user's controller may hold one of ours without passing on its count, and then only the warning tells.
    reason = getattr(controller, "failure_reason", None) or next(iter(held), "it gives no reason")
    return Outcome(history, np.array(storage, dtype=float), kpis, str(reason) if count or held else None, plans)


def _closed_loop(
    scenario: Scenario, controller: Any, run: Run, stage: str, progress: Progress
) -> tuple[list[float], list[float | None], dict[int, Array]]:
    steps, seconds, storage, plans = horizon_of(controller), [], [], {}
    between_plans = steps * max(1, scenario.steps // (steps * _MOST_PLANS))
    with users_code("it"):
        if hasattr(controller, "reset"):
            controller.reset()
        if hasattr(controller, "observe"):
            for row, (measured, applied) in enumerate(run.told()):
                controller.observe(scenario.situation(row, measured, applied, steps))
    for step in range(scenario.steps):
        if step % 32 == 0:
            progress(stage, step / scenario.steps)
        situation, command = scenario.situation_in(run, steps), None
        try:
            started = perf_counter()
            command = controller.act(situation)
            seconds.append(perf_counter() - started)
            storage.append(getattr(controller, "storage", None))
            if step % between_plans == 0 and hasattr(plan := getattr(controller, "plan", None), "temperatures_k"):
                plans[step] = np.array(plan.temperatures_k)  # type: ignore[union-attr]
            scenario.follow(run, command, controller)
        except BaseException:
            with within(f"at {scenario.moment(situation.time_s)}", instead_of="it"), users_code("it"):
                _refuse_gaps(scenario, situation, command)
                raise
    return seconds, storage, plans


def _refuse_gaps(scenario: Scenario, situation: Situation[Any], command: Any) -> None:
    """If a command is not finite, name the zone or the input."""
    names, bad = getattr(scenario.model, "zones", scenario.model.inputs), []
    with suppress(TypeError, ValueError):
        bad = [(name, value) for name, value in zip(names, command, strict=True) if not math.isfinite(value)]
    if bad:
        problem = f"its command for {', '.join(repr(name) for name, _ in bad)} is {bad[0][1]}"
        remedy = "Give finite numbers."
        if np.isnan(situation.measured).any():
            remedy += " A sensor gave no reading, so `situation.measured` holds nan."
        raise InputError("it", problem, remedy) from None


@contextmanager
def _held_fallback_warnings() -> Iterator[list[str]]:
    """Keep them back, since only the end of the run knows how often the fallback acted."""
    held: list[str] = []
    with warnings.catch_warnings(action="always", category=FallbackWarning):
        show = warnings.showwarning

        def hold(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
            if issubclass(category, FallbackWarning):
                held.append(str(message))
            else:
                show(message, category, *more, **named)

        warnings.showwarning = hold
        yield held


def _plain(value: Any) -> float | None:
    """A KPI as JSON can hold it."""
    if value is None or isinstance(value, int):
        return value
    return float(value) if math.isfinite(value) else None


def _laws(history: History) -> Kpis:
    """The residual is the energy that is not accounted for, as a share of what crossed the boundary."""
    changes, scale = np.diff(history.stored_j), np.abs(history.supplied_j).sum()
    residual = abs((changes - history.supplied_j).sum()) / (scale or np.abs(history.stored_j).max() or 1.0)
    return {"energy_residual": residual, "entropy_produced_j_k": history.entropy_produced_j_k.sum()}
