"""A result as files: the report, the KPIs, the trajectories and JUnit XML."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from twin.files.names import spreadsheet_text
from twin.reports.page import render
from twin.reports.plots import image_source, plot_style
from twin.scenarios.folder import KPIS, REPORT, seals, trajectory_files
from twin.scenarios.kpi_table import kpi_table
from twin.scenarios.result import Result, fallback_note
from twin.scenarios.scenario import Outcome, Scenario

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def result_files(
    folder: Path, title: str, scenario: Scenario, outcomes: dict[str, Outcome], result: Result
) -> dict[Path, str]:
    """The content of each file of a result."""
    paths = trajectory_files(folder, scenario.controllers)
    tables = {paths[name]: _csv(table) for name, table in result.trajectories.items()}
    return tables | {
        folder / KPIS: json.dumps(result.kpis, indent=1, allow_nan=False) + "\n",
        folder / REPORT: _report(title, scenario, outcomes, result) + seals(tables),
    }


def junit_xml(title: str, result: Result) -> str:
    """A test case for each limit, and one in error for each controller that did not finish."""
    failures = sum(not check.passed for check in result.checks)
    errors, tests = len(result.unfinished), len(result.checks) + len(result.unfinished)
    suite = ElementTree.Element("testsuite", name=title, tests=str(tests), failures=str(failures), errors=str(errors))
    for name, reason in result.unfinished.items():
        case = ElementTree.SubElement(suite, "testcase", classname=f"{title}.{name}", name="finished")
        ElementTree.SubElement(case, "error", message=reason)
    for check in result.checks:
        case = ElementTree.SubElement(suite, "testcase", classname=f"{title}.{check.controller}", name=check.kpi)
        if not check.passed:
            ElementTree.SubElement(case, "failure", message=check.text)
    suites = ElementTree.Element("testsuites")
    suites.append(suite)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_XML.sub("?", ElementTree.tostring(suites, "unicode"))


def _csv(table: pd.DataFrame) -> str:
    """As `to_csv` would write it, which for a year takes several times longer."""
    header = table.iloc[:0].rename(columns=spreadsheet_text).to_csv(lineterminator="\n")
    index, line = table.index, "%s" + ",%.7g" * table.shape[1] + "\n"
    if isinstance(index, pd.DatetimeIndex):
        clock = index.tz_localize(None).to_numpy()
        minutes = ((clock - index.tz_convert(None).to_numpy()) // np.timedelta64(1, "m")).tolist()
        offsets = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(minutes)}
        index = [
            stamp + offsets[m] for stamp, m in zip(np.datetime_as_string(clock, "s").tolist(), minutes, strict=True)
        ]
    rows = zip(index, *(table.to_numpy().T + 0.0).tolist(), strict=True)
    return header + "".join(line % row for row in rows).replace("nan", "")


def _report(title: str, scenario: Scenario, outcomes: dict[str, Outcome], result: Result) -> str:
    with plot_style():
        figures = scenario.figures(outcomes) | _storage_figure(scenario, outcomes) if outcomes else {}
        images = {heading: image_source(figure) for heading, figure in figures.items()}
    main, more = (kpi_table(result.kpis), kpi_table(result.kpis, main=False)) if outcomes else (None, None)
    fallbacks = [fallback_note(name, result.kpis[name], reason) for name, reason in result.fallbacks.items()]
    values = {"scenario": scenario, "result": result, "main": main, "more": more, "images": images}
    tables = scenario.tables(outcomes) if outcomes else {}
    return render(__package__, "report.html", title=title, fallbacks=fallbacks, tables=tables, **values)


def _storage_figure(scenario: Scenario, outcomes: dict[str, Outcome]) -> dict[str, Figure]:
    if all(np.isnan(outcome.storage).all() for outcome in outcomes.values()):
        return {}
    figure, in_days = Figure(figsize=(9, 2.4)), scenario.steps * scenario.model.dt > 86400
    axes, times = figure.subplots(), np.arange(scenario.steps) * scenario.model.dt / (86400 if in_days else 1)
    for number, (name, outcome) in enumerate(outcomes.items()):
        if not np.isnan(outcome.storage).all():
            floor = 1e-9 * np.nanmax(outcome.storage) + 1e-300
            axes.semilogy(times, np.maximum(outcome.storage, floor), color=f"C{number}", label=name)
    axes.set(
        xlabel="Days" if in_days else "s",
        ylabel="J",
        title="It falls while the target and the conditions stay the same",
    )
    figure.legend(loc="outside right upper")
    return {"Storage function": figure}
