"""The fit report of a building, and its summary for a terminal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.identification.building import figures, parameters
from twin.identification.building.properties import NAMES, properties
from twin.identification.building.result import LABELS, BuildingFit
from twin.identification.building.scoring import Score
from twin.models.building import BuildingModel
from twin.reports.numbers import rounded
from twin.reports.page import render
from twin.reports.plots import image_source, plot_style


def score_table(scores: dict[str, Score]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of errors."""
    summaries = {name: result.summary() for name, result in scores.items()}
    leads = list(next(iter(summaries.values()))["mae_k_by_lead"])
    rows = [
        [LABELS[name], *(f"{e:.3f}" for e in (summary["mae_k"], *summary["mae_k_by_lead"].values()))]
        for name, summary in summaries.items()
    ]
    return ["Mean absolute error, K", "All leads", *(f"At {lead[:-1]} h" for lead in leads)], rows


def physics_table(fit: BuildingFit) -> tuple[list[str], list[list[str]]] | None:
    """The header and the rows of a table of the properties and, after an update, of their drift."""
    if fit.physics is None:
        return None
    header = ["Whole building" + " (relative scale)" * fit.model.description.is_relative, "Fitted", "90 % interval"]
    old, rows = properties(fit.previous) if fit.previous else {}, []
    for name, (value, low, high) in fit.physics.intervals.items():
        rows.append([NAMES[name], rounded(value), f"{rounded(low)} to {rounded(high)}"])
        if old:
            drift = f"{value / old[name] - 1:+.0%}" if old.get(name) else ""
            rows[-1] += [
                rounded(old.get(name)),
                "within the interval" if low <= old.get(name, value) <= high else drift,
            ]
    return header + ["The old twin", "Drift"] * bool(old), rows


def findings(fit: BuildingFit) -> Iterator[str]:
    """A sentence for each check against the meter, and for the known heat."""
    content = fit.model.content()
    if fit.physics and fit.physics.balance_w_k:
        yield (
            f"The metered heat over the temperature difference gives {rounded(fit.physics.balance_w_k)} W/K. "
            "The true heat loss is larger, by what the sun and the occupants bring."
        )
    if fit.validation and (error := fit.validation.energy_error) is not None:
        yield f"The daily energy that it needs to follow the held-back temperatures is {error:.0%} off the meter's."
    if content.heat_pump:
        settings = ", ".join(f"{key} = {value:.5g}" for key, value in content.heat_pump.items())
        yield f"The heat pump, as a scenario would state it: {settings}."
    if content.signals:
        yield f"It uses these measured signals: {', '.join(fit.model.signals)}."
    if content.neural_heat:
        yield "A small neural network adds heat by the time, the weather and any signals, since that predicted better."


def update_outcome(fit: BuildingFit) -> str | None:
    """Which twin is kept after an update, and why."""
    if fit.previous is None:
        return None
    if fit.validation is None:
        return "The old twin is kept: the new record is too short to compare them. The rest is about the update."
    old, new = (fit.validation.scores[name].mae_k for name in ("previous", "network"))
    errors = f"On the end of the new record it is off by {old:.2f} K, and the update by {new:.2f} K."
    if fit.kept is fit.previous and new < old:
        return f"The old twin is kept, since the update is not fit for control. {errors} The rest is about the update."
    if fit.kept is fit.previous:
        return f"The old twin is kept. {errors} The rest is about the update."
    return f"The old twin is replaced. {errors}"


def fit_report(fit: BuildingFit, title: str) -> str:
    """One self-contained HTML page."""
    model, validation = fit.model, fit.validation
    values: dict[str, Any] = {"scores": None, "physics": None, "properties": physics_table(fit)}
    values |= {"findings": list(findings(fit)), "update": update_outcome(fit)}
    with plot_style():
        if validation:
            own = validation.scores[model.kind]
            values["scores"] = {
                "table": score_table(validation.scores),
                "since": f"{fit.record.index[validation.first_row].tz_convert(model.site.timezone):%Y-%m-%d %H:%M}",
                "starts": len(own.starts),
                "hours": f"{own.leads_s[-1] / 3600:.3g}",
                "by_zone": dict(zip(model.zones, map(rounded, own.by_zone_k), strict=True)),
                "by_lead": image_source(figures.error_by_lead(validation)),
                "sample": image_source(figures.sample_prediction(validation, fit.record)),
            }
        if isinstance(model, BuildingModel):
            table, modes = parameters.zone_table(model), parameters.time_constants_h(model)
            cells = np.array([[rounded(value) for value in column] for column in table.values()]).T.tolist()
            values["physics"] = {
                "table": (
                    ["Zone", *table],
                    [[zone, *row] for zone, row in zip(model.zones, cells, strict=True)],
                ),
                "slowest": [rounded(hours) for hours in modes[:3]],
                "fastest": rounded(60 * modes[-1]),
                "steps": image_source(figures.step_responses(model)),
                "picture": image_source(figures.network_picture(model)),
            }
    return render(__package__, "fit.html", title=title, fit=fit, warnings=(), label=LABELS[model.kind], **values)
