"""From a record to a building's twin: a rehearsal that scores it, then a fit to all rows."""

from contextlib import suppress
from functools import partial
from typing import Any

from twin.core.description import Description
from twin.core.errors import InputError
from twin.core.progress import Progress, silent
from twin.core.record import Record
from twin.identification.building.arx import fit_arx, fit_tuned_arx
from twin.identification.building.band import measure_band
from twin.identification.building.doubts import doubts
from twin.identification.building.energy import balance_w_k, daily_energy_error
from twin.identification.building.outline import outline, with_heat_pump
from twin.identification.building.properties import intervals
from twin.identification.building.result import BuildingFit, Physics, Validation, Verdict
from twin.identification.building.scoring import held_back_from, score, score_last_value, trials
from twin.identification.building.signals import with_signals
from twin.identification.building.training import Trainer
from twin.identification.building.verdict import verdict
from twin.identification.heat_pump import fit_heat_pump
from twin.identification.lbfgs import Search
from twin.identification.threads import one_thread
from twin.models.building import Building, NetworkModel
from twin.models.building.content import Band, BuildingContent
from twin.models.saved import Provenance


def fit_building(
    description: Description,
    record: Record,
    *,
    kind: str = "network",
    previous: NetworkModel | None = None,
    progress: Progress = silent,
) -> BuildingFit:
    """Fit a model of the kind "network", "paper" or "arx". A network may be an update of a `previous` one."""
    heat_pump, notes = fit_heat_pump(description, record)
    content = with_heat_pump(with_signals(outline(description, record, previous), record), heat_pump)
    with one_thread():
        rehearsal = _Rehearsal(content, record, kind, previous, progress)
        report = partial(progress, "Fitting to all rows")
        model: Building
        physics = None
        if kind == "arx":
            model = fit_arx(content, record)
        elif kind == "paper":
            model = Trainer(content, record).paper(report)
        else:
            model, _ = Trainer(content, record, previous).network(report, rehearsal.search, final=True)
            physics = Physics(intervals(model), balance_w_k(model, record))
    model, validation = model.replace(band=rehearsal.band), rehearsal.validation
    period = f"{record.index[0]:%Y-%m-%d} to {record.index[-1]:%Y-%m-%d}"
    model.provenance = Provenance(
        data="simulated" if description.data.simulated else "measured",
        source=f"{len(record):,} steps of {record.dt / 60:g} min, {period}",
        credit=description.data.credit,
    )
    judged = verdict(model, record, validation, physics)
    model.scores = _scores(validation, physics, judged)
    warnings = (*doubts(model, record, is_validated=validation is not None), *notes)
    return BuildingFit(model, record, validation, warnings, judged, physics, previous)


def _scores(validation: Validation | None, physics: Physics | None, judged: Verdict) -> dict[str, Any]:
    scores: dict[str, Any] = {"verdict": judged.words, "causes": list(judged.causes)}
    if validation:
        scores["validation"] = {name: result.summary() for name, result in validation.scores.items()}
        scores["band_held"] = round(validation.band_held, 3)
        if validation.energy_error is not None:
            scores["daily_energy_error"] = round(validation.energy_error, 3)
    if physics:
        scores["physics"] = {name: interval._asdict() for name, interval in physics.intervals.items()}
    return scores


class _Rehearsal:
    """Fits to the early rows, scored on the late ones, which choose nothing. With too few rows, there is none."""

    def __init__(
        self, content: BuildingContent, record: Record, kind: str, previous: NetworkModel | None, progress: Progress
    ) -> None:
        self.search: Search | None = None
        self.band: Band | None = None
        self.validation: Validation | None = None
        first_row = held_back_from(record)
        early, plan = record[:first_row], trials(record, first_row)
        if plan is None or first_row * record.dt < 86400 or trials(early) is None:
            return
        early_content = with_signals(content, early)
        trainer, energy_error = Trainer(early_content, early, previous), None
        models: dict[str, Building] = {}
        if kind == "network":
            network, search = trainer.network(partial(progress, "Fitting to the early rows"))
            models[kind], energy_error = network, daily_energy_error(network, record, first_row)
            # A signal that first shows in the late rows adds unknowns.
            self.search = search if len(early_content.signal_heat) == len(content.signal_heat) else None
        if previous:
            models["previous"] = previous
        models["paper"] = trainer.paper(partial(progress, "Fitting the baselines"))
        with suppress(InputError):  # too few complete rows for their lags
            models["arx"] = fit_arx(early_content, early)
            models["tuned_arx"] = fit_tuned_arx(early_content, early, plan.steps * record.dt)
        if kind in models:
            models = {kind: models[kind]} | models
            scores = {name: score(model, record, first_row=first_row) for name, model in models.items()}
            scores["last_value"] = score_last_value(record, first_row=first_row)
            self.band, held = measure_band(models[kind], record, plan)
            self.validation = Validation(first_row, models, scores, held, energy_error)
