"""The fit report of a building, and its summary for a terminal."""

from typing import Any

import numpy as np

from twin.identification.building import figures, parameters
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


def fit_report(fit: BuildingFit, title: str) -> str:
    """One self-contained HTML page."""
    model, validation = fit.model, fit.validation
    values: dict[str, Any] = {"scores": None, "physics": None}
    with plot_style():
        if validation:
            own = validation.scores[model.kind]
            values["scores"] = {
                "table": score_table(validation.scores),
                "since": f"{fit.record.index[validation.first_row].tz_convert(model.site.timezone):%Y-%m-%d %H:%M}",
                "starts": len(own.starts),
                "hours": f"{own.leads_s[-1] / 3600:.3g}",
                "by_zone": dict(zip(model.zones, map(rounded, own.by_zone_k), strict=True)),
                "structures": [(name, f"{error:.3f}") for name, error in validation.structures.items()],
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
                "loss": rounded(sum(table.get("To outdoors, W/K", []))),
                "slowest": [rounded(hours) for hours in modes[:3]],
                "fastest": rounded(60 * modes[-1]),
                "steps": image_source(figures.step_responses(model)),
                "picture": image_source(figures.network_picture(model)),
            }
    return render(
        __package__, "fit.html", title=title, fit=fit, warnings=fit.warnings, label=LABELS[model.kind], **values
    )
