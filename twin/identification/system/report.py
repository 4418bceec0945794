"""The fit report of a system."""

import numpy as np

from twin.identification.system.result import SystemFit
from twin.identification.system.scoring import HORIZON_STEPS
from twin.readers.trajectories import Experiment
from twin.reports.numbers import rounded
from twin.reports.page import render
from twin.reports.plots import image_source, plot_style, stacked

_ROWS_SHOWN = 1000


def error_table(errors: dict[str, float], experiment: Experiment) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of each output's RMS error."""
    spreads = np.nanstd(np.vstack([trajectory.outputs for trajectory in experiment.trajectories]), axis=0)
    pairs = zip(errors.items(), spreads, strict=True)
    rows = [[name, rounded(error), rounded(error / spread if spread else None)] for (name, error), spread in pairs]
    return ["Output", "RMS error", "In standard deviations"], rows


def fit_report(fit: SystemFit, title: str) -> str:
    """One self-contained HTML page."""
    experiment, system = fit.experiment, fit.model.system
    readings = np.vstack([trajectory.outputs for trajectory in experiment.trajectories])[:_ROWS_SHOWN]
    with plot_style():
        figure, panels = stacked(experiment.outputs[:12], 1.5)
        times = experiment.dt * np.arange(len(readings))
        for axes, read, fitted in zip(panels, readings.T, fit.outputs.T, strict=False):
            lines = axes.plot(times, read, ".", ms=2, color="#999999") + axes.plot(times, fitted[: len(times)])
        panels[-1].set_xlabel("s, with the trajectories end to end")
        figure.legend(lines, ["Readings", "Model"], loc="outside upper center", ncols=2)
        image = image_source(figure)
    starts = experiment.system.parameters
    parameters = [
        [name, f"{starts[name]:.4g}", "fixed" if name in system.fixed else f"{value:.4g}"]
        for name, value in system.parameters.items()
        if "." not in name
    ]
    errors = error_table(fit.model.scores["training_rmse"], experiment)
    values = {"errors": errors, "parameters": parameters, "image": image, "steps": HORIZON_STEPS}
    return render(__package__, "fit.html", title=title, fit=fit, warnings=fit.notes, **values)
