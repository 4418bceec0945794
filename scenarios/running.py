"""Running a scenario."""

import warnings
from pathlib import Path

from twin.core.errors import DataWarning, FallbackWarning, InputError
from twin.core.progress import Progress, silent
from twin.files.disk import PathLike, check_writable, write_files
from twin.scenarios import folder
from twin.scenarios.format import read_scenario
from twin.scenarios.loading import load_scenario
from twin.scenarios.loop import play
from twin.scenarios.references import input_files
from twin.scenarios.result import Result, checked, fallback_note
from twin.scenarios.scenario import Outcome, Scenario


def run(
    scenario: PathLike, *, output: PathLike | None = None, junit: PathLike | None = None, progress: Progress = silent
) -> Result:
    """Run a scenario, by its path or bundled name. One with a `python` controller runs that code.

    If a controller fails, the others still run and the results are written before its error is raised.
    After Ctrl-C, the results of those that had finished are written.

    Args:
        output: A folder for `report.html`, `kpis.json` and a CSV file for each controller.
        junit: A file for the expectations as JUnit XML.
        progress: Called with the name of a stage and the share of it that is done.
    """
    result, errors = attempt(scenario, output, junit, progress)
    for name, reason in result.fallbacks.items():
        warnings.warn(fallback_note(name, result.kpis[name], reason), FallbackWarning, stacklevel=2)
    if errors:
        for other in errors[:-1]:
            errors[-1].add_note(f"Before that: {other}")
        raise errors[-1]
    return result


def attempt(
    scenario: PathLike, output: PathLike | None, junit: PathLike | None, progress: Progress
) -> tuple[Result, list[BaseException]]:
    """As `run`, but it gives what there is of the result together with whatever kept it from being complete."""
    loaded, title, inputs = opened(scenario), Path(scenario).stem, list(input_files(*read_scenario(scenario)))
    place = None if output is None else Path(output)
    tables = {} if place is None else folder.trajectory_files(place, loaded.controllers)
    targets = [] if place is None else [place / folder.REPORT, place / folder.KPIS, *tables.values()]
    check_writable(*targets, *([Path(junit)] if junit else []), inputs=inputs)
    if place is not None:
        folder.refuse_foreign(place, tables.values())

    outcomes, unfinished, errors = _played(loaded, progress)
    try:
        findings = () if errors else tuple(loaded.compare(outcomes))
    except BaseException as error:  # it may solve a long program, and Ctrl-C there must not lose the runs
        findings, errors = (), [error]
    kpis = {name: outcome.kpis for name, outcome in outcomes.items()}
    trajectories = {name: loaded.trajectory(outcome.history) for name, outcome in outcomes.items()}
    fallbacks = {name: outcome.fallback for name, outcome in outcomes.items() if outcome.fallback is not None}
    result = Result(kpis, trajectories, tuple(checked(loaded.file.expect, kpis)), fallbacks, unfinished, findings)
    if not outcomes and isinstance(errors[0], KeyboardInterrupt):
        raise errors[0]  # nothing has happened that should replace earlier results
    if place is not None or junit:
        from twin.scenarios import outputs

        if not errors:
            progress("Writing the results", 0.0)
        files = {Path(junit): outputs.junit_xml(title, result)} if junit else {}
        stale, changed = folder.leftovers(place, [*inputs, *map(tables.__getitem__, outcomes)]) if place else ([], [])
        notes = [f"{path} is not from this run. It was left, since it may hold changes of yours." for path in changed]
        loaded.notes += notes
        if place is not None:
            files |= outputs.result_files(place, title, loaded, outcomes, result)
        write_files(files, remove=stale)
        for note in notes:
            warnings.warn(note, DataWarning, stacklevel=3)
    return result, errors


def _played(scenario: Scenario, progress: Progress) -> tuple[dict[str, Outcome], dict[str, str], list[BaseException]]:
    """The outcomes, why each of the other controllers has none, and the errors behind that."""
    outcomes: dict[str, Outcome] = {}
    failures: dict[str, InputError] = {}
    stops: list[BaseException] = []
    try:
        for name, outcome in play(scenario, progress, failures):
            outcomes[name] = outcome
    except BaseException as error:
        stops.append(error)
    causes = {name: failures.get(name) or stops[0] for name in scenario.controllers if name not in outcomes}
    unfinished = {
        name: "The run was interrupted." if isinstance(cause, KeyboardInterrupt) else str(cause)
        for name, cause in causes.items()
    }
    return outcomes, unfinished, [*failures.values(), *stops]


def opened(scenario: PathLike, *, run_code: bool = True) -> Scenario:
    """The checked scenario. Its notes are given as warnings, and it keeps those of its files for the report."""
    content, path = read_scenario(scenario)
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        loaded = load_scenario(content, path.parent, scenario, run_code=run_code)
    loaded.notes[:0] = dict.fromkeys(str(warning.message) for warning in caught)
    for note in loaded.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    return loaded
