"""Running a scenario."""

import warnings
from pathlib import Path

from twin.core.errors import DataWarning
from twin.core.progress import Progress, silent
from twin.files.disk import PathLike, check_writable, write_files
from twin.scenarios.format import read_scenario
from twin.scenarios.loading import load_scenario
from twin.scenarios.loop import play
from twin.scenarios.result import Result, checked
from twin.scenarios.scenario import Scenario


def run(
    scenario: PathLike, *, output: PathLike | None = None, junit: PathLike | None = None, progress: Progress = silent
) -> Result:
    """Run a scenario, by its path or bundled name. One with a `python` controller runs that code.

    Args:
        output: A folder for `report.html`, `kpis.json` and a CSV file for each controller.
        junit: A file for the expectations as JUnit XML.
        progress: Called with the name of a stage and the share of it that is done.
    """
    loaded, title = opened(scenario), Path(scenario).stem
    check_writable(*([Path(output) / "report.html"] if output is not None else []), *([Path(junit)] if junit else []))
    outcomes = dict(play(loaded, progress))
    kpis = {name: outcome.kpis for name, outcome in outcomes.items()}
    trajectories = {name: loaded.trajectory(outcome.history) for name, outcome in outcomes.items()}
    result = Result(kpis, trajectories, tuple(checked(loaded.file.expect, kpis)))
    if output is not None or junit is not None:
        from twin.scenarios import outputs

        progress("Writing the results", 0.0)
        files = {} if output is None else outputs.result_files(Path(output), title, loaded, outcomes, result)
        write_files(files | ({} if junit is None else {Path(junit): outputs.junit_xml(title, result)}))
    return result


def opened(scenario: PathLike, *, run_code: bool = True) -> Scenario:
    """The checked scenario. Its notes are given as warnings, and it keeps those of its files for the report."""
    content, path = read_scenario(scenario)
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        loaded = load_scenario(content, path.parent, scenario, run_code=run_code)
    loaded.notes[:0] = dict.fromkeys(str(warning.message) for warning in caught)
    for note in loaded.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    return loaded
