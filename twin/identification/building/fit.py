"""From a record to a building's twin: a rehearsal that chooses and scores it, then a fit to all rows."""

from contextlib import suppress
from functools import partial

from twin.core.description import Description
from twin.core.errors import InputError
from twin.core.progress import Progress, silent
from twin.core.record import Record
from twin.identification.building.arx import fit_arx, fit_tuned_arx
from twin.identification.building.band import measure_band
from twin.identification.building.doubts import doubts
from twin.identification.building.outline import outline
from twin.identification.building.result import BuildingFit, Validation
from twin.identification.building.scoring import Score, held_back_from, score, score_last_value, trials
from twin.identification.building.structure import CANDIDATES, Structure
from twin.identification.building.training import Trainer
from twin.identification.lbfgs import Search
from twin.identification.threads import one_thread
from twin.models.building import Building
from twin.models.building.content import Band, BuildingContent
from twin.models.saved import Provenance

_CLEARLY_BETTER = 0.95  # short records are noisy judges, so a later structure must win by this factor


def fit_building(
    description: Description, record: Record, *, kind: str = "network", progress: Progress = silent
) -> BuildingFit:
    """Fit a model of the kind "network", "paper" or "arx"."""
    content = outline(description, record)
    with one_thread():
        rehearsal = _Rehearsal(content, record, kind, progress)
        report = partial(progress, "Fitting to all rows")
        model: Building
        if kind == "arx":
            model = fit_arx(content, record)
        elif kind == "paper":
            model = Trainer(content, record).paper(report)
        else:
            model, _ = Trainer(content, record).network(rehearsal.structure, report, rehearsal.search, use_all=True)
    model, validation = model.replace(band=rehearsal.band), rehearsal.validation
    scores = validation.scores if validation else {}
    period = f"{record.index[0]:%Y-%m-%d} to {record.index[-1]:%Y-%m-%d}"
    model.provenance = Provenance(
        data="simulated" if description.data.simulated else "measured",
        source=f"{len(record):,} steps of {record.dt / 60:g} min, {period}",
        credit=description.data.credit,
    )
    if validation:
        summaries = {name: result.summary() for name, result in scores.items()}
        model.scores = {"validation": summaries, "band_held": round(validation.band_held, 3)}
    return BuildingFit(model, record, validation, tuple(doubts(model, record, scores)))


class _Rehearsal:
    """Fits to the early rows, scored on the late ones. With too few rows, it only names the default structure."""

    def __init__(self, content: BuildingContent, record: Record, kind: str, progress: Progress) -> None:
        self.structure: Structure = CANDIDATES[0]
        self.search: Search | None = None
        self.band: Band | None = None
        self.validation: Validation | None = None
        first_row = held_back_from(record)
        early, plan = record[:first_row], trials(record, first_row)
        if plan is None or first_row * record.dt < 86400 or trials(early) is None:
            return
        scored = partial(score, record=record, first_row=first_row)
        trainer = Trainer(content, early)
        models: dict[str, Building] = {}
        scores: dict[str, Score] = {}
        structures = {}
        for structure in CANDIDATES if kind == "network" else ():
            model, search = trainer.network(structure, partial(progress, f"Trying {structure.name}"))
            structures[structure.name] = (result := scored(model)).mae_k
            if not scores or result.mae_k < _CLEARLY_BETTER * scores[kind].mae_k:
                self.structure, self.search, models[kind], scores[kind] = structure, search, model, result
        models["paper"] = trainer.paper(partial(progress, "Fitting the baselines"))
        with suppress(InputError):  # too few complete rows for its lags
            models["arx"] = fit_arx(content, early)
            models["tuned_arx"] = fit_tuned_arx(content, early)
        if kind in models:
            models = {kind: models[kind]} | models
            scores = {name: scores.get(name) or scored(model) for name, model in models.items()}
            scores["last_value"] = score_last_value(record, first_row=first_row)
            self.band, held = measure_band(models[kind], record, plan)
            self.validation = Validation(first_row, models, scores, structures, held)
