"""The fit report of a system."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from twin.core.arrays import Array
from twin.identification.system.result import SystemFit
from twin.iph import Correction, LogCosh
from twin.iph.networks import Network
from twin.iph.ops import NUMPY
from twin.iph.parts import costate_name
from twin.readers.trajectories import Experiment
from twin.reports.numbers import rounded
from twin.reports.page import render
from twin.reports.plots import image_source, panels, plot_style, stacked

_ROWS_SHOWN, _PANELS, _POINTS = 3000, 12, 200


def error_table(errors: Mapping[str, float | None], experiment: Experiment) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of each output's RMS error."""
    rows = []
    for name, spread in zip(experiment.outputs, np.nanstd(experiment.stacked().outputs, axis=0), strict=True):
        if (error := errors[name]) is None or np.isinf(error):
            rows.append([name, "the run fails", "–"])
        else:
            rows.append([name, rounded(error), rounded(error / spread if spread else None)])
    return ["Output", "RMS error", "In standard deviations"], rows


def fit_report(fit: SystemFit, title: str) -> str:
    """One self-contained HTML page."""
    experiment, system, starts = fit.experiment, fit.model.system, fit.experiment.system.parameters
    verdict = fit.model.scores.get("corrections")
    learned = [net for net in system.networks if not (isinstance(net, Correction) and verdict and not verdict["kept"])]
    with plot_style():
        images = {"runs": image_source(_runs(fit)), "functions": learned and image_source(_functions(fit, learned))}
    parameters = [
        [name, f"{starts[name]:.4g}", f"{value:.4g}", fit.uncertainties.get(name, "fixed")]
        for name, value in system.parameters.items()
        if "." not in name
    ]
    errors = error_table(fit.model.scores["training_rmse"], experiment)
    window = max(map(experiment.settling_rows, experiment.trajectories))
    values = {"errors": errors, "parameters": parameters, "verdict": verdict}
    return render(__package__, "fit.html", title=title, fit=fit, warnings=fit.notes, window=window, **values | images)


def _runs(fit: SystemFit) -> Figure:
    """The outputs, and below them the errors, which show what the model lacks."""
    experiment, names = fit.experiment, fit.experiment.outputs[: _PANELS // 2]
    readings, outputs = experiment.stacked().outputs, fit.outputs
    times, every = experiment.dt * np.arange(len(readings)), -(-len(readings) // _ROWS_SHOWN)
    figure, grid = stacked([text for name in names for text in (name, f"{name}: model minus reading")], 1.3)
    for above, below, read, shown in zip(grid[::2], grid[1::2], readings.T, outputs.T, strict=False):
        lines = above.plot(times[::every], read[::every], ".", ms=2, color="#999999") + above.plot(times, shown, lw=0.8)
        below.plot(times, shown - read, lw=0.6)
    grid[-1].set_xlabel("s, with the trajectories end to end")
    figure.legend(lines, ["Readings", "Free run"], loc="outside upper center", ncols=2)
    return figure


def _functions(fit: SystemFit, networks: list[Network]) -> Figure:
    """Each network against each of its arguments, over the values that it took, with the others at their medians."""
    model, drive = fit.model, fit.experiment.stacked().drive
    named = model.equations(NUMPY).named(fit.states, *np.split(drive, [len(model.inputs)], axis=1))
    curves = [(net, name) for net in networks for name in net.of][:_PANELS]
    figure, grid = panels([_label(net) for net, _ in curves], 2.2)
    for axes, (net, name) in zip(grid, curves, strict=True):
        sweep: Array = np.linspace(named[name].min(), named[name].max(), _POINTS)[:, None]
        medians = {other: np.full_like(sweep, np.median(named[other])) for other in net.of}
        axes.plot(sweep, net.value(NUMPY, named | medians | {name: sweep}))
        is_temperature = name in map(costate_name, model.system.entropy)
        axes.set_xlabel(f"{name}, a temperature in K" if is_temperature else name)
    return figure


def _label(net: Network) -> str:
    kind = "a correction" if isinstance(net, Correction) else "an energy in J" if isinstance(net, LogCosh) else "a γ"
    return f"{net.name}, {kind}"
