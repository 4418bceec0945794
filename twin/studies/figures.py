"""The paper's figures and figures of merit, from our runs."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from twin.core.errors import InputError
from twin.identification.building.figures import error_by_lead, sample_prediction
from twin.identification.building.result import LABELS, BuildingFit, Validation
from twin.plants.piston import PAPER_STEP_S
from twin.reports.plots import plot_style, png
from twin.studies.piston_data import CHUNK, paper_run, with_noise
from twin.studies.piston_models import STATES
from twin.studies.piston_paper import HELD_OUT, Outcome


def piston_table(outcomes: Sequence[Outcome]) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each model and seed."""
    rows = [
        [o.model, str(o.seed), *(f"{error:.3f}" for error in o.rmse), f"{o.entropy_falls:.1%}", f"{o.seconds:.0f}"]
        for o in outcomes
    ]
    return ["Model", "Seed", *STATES, "Steps on which entropy falls", "Seconds to fit"], rows


def piston_png(outcomes: Sequence[Outcome]) -> bytes:
    """Entropy and position in two held-out chunks, for the first seed."""
    truth, shown = paper_run(), [o for o in outcomes if o.seed == outcomes[0].seed][:2]
    noisy, numbers = with_noise(truth, shown[0].seed)[HELD_OUT], np.arange(len(truth))[HELD_OUT]
    with plot_style():
        figure = Figure(figsize=(9, 5))
        grid = figure.subplots(2, 2, sharex="col")
        for column, chunk in zip(grid.T, (0, 2), strict=True):
            times = PAPER_STEP_S * (CHUNK * numbers[chunk] + np.arange(CHUNK))
            for axes, state, factor, label in zip(
                column, (0, 2), (1e3, 1), ("Entropy, mJ/K", "Position, m"), strict=True
            ):
                axes.plot(
                    times, factor * noisy[chunk, :, state], ".", ms=2, color="#bbbbbb", label="Noisy data (simulated)"
                )
                axes.plot(times, factor * truth[HELD_OUT][chunk, :, state], color="black", label="Truth")
                for outcome, colour in zip(shown, ("C2", "C1"), strict=False):
                    axes.plot(
                        times, factor * outcome.predicted[chunk, :, state], "--", color=colour, label=outcome.model
                    )
                axes.set_ylabel(label)
            column[1].set_xlabel("s")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
        return png(figure)


def apartment_pngs(fit: BuildingFit) -> dict[str, bytes]:
    """The error against lead time, and one prediction."""
    validation = _validation(fit)
    with plot_style():
        figures = {"errors": error_by_lead(validation), "prediction": sample_prediction(validation, fit.record)}
        figures["errors"].axes[0].set_title(f"On {fit.model.provenance.data} data")
        figures["prediction"].axes[0].set_title(f"{fit.model.zones[0]}, {fit.model.provenance.data}")
        return {name: png(figure) for name, figure in figures.items()}


def gains_over_arx(fit: BuildingFit) -> Iterator[str]:
    """A sentence for each physical model and ARX baseline, and one for the paper's result."""
    scores = _validation(fit).scores
    baselines = {name: label for name, label in (("arx", "ARX"), ("tuned_arx", "the tuned ARX")) if name in scores}
    for kind, baseline in product(("network", "paper"), baselines):
        mean = 1 - scores[kind].mae_k / scores[baseline].mae_k
        end = 1 - scores[kind].by_lead_k[-1] / scores[baseline].by_lead_k[-1]
        gain = f"{mean:.1%} over all leads, {end:.1%} at the last"
        yield f"{LABELS[kind]}, gain over {baselines[baseline]} on {fit.model.provenance.data} data: {gain}."
    yield "The paper reports 38.9% and 55.8%, on measurements."


def _validation(fit: BuildingFit) -> Validation:
    if fit.validation is None or "arx" not in fit.validation.scores:
        raise InputError("--data", "the record is too short to compare the models", "Give some weeks at least.")
    return fit.validation
