"""The report and the summary of any fit."""

from twin.identification.building import report as building
from twin.identification.building.result import BuildingFit
from twin.identification.system import report as system
from twin.identification.system.result import SystemFit


def report(fit: BuildingFit | SystemFit, title: str) -> str:
    """One self-contained HTML page."""
    return building.fit_report(fit, title) if isinstance(fit, BuildingFit) else system.fit_report(fit, title)


def summary(fit: BuildingFit | SystemFit) -> tuple[list[str], list[list[str]], str] | None:
    """The header, the rows and the title of a table of errors, if there are any."""
    data = fit.model.provenance.data
    if isinstance(fit, SystemFit):
        return *system.error_table(fit.model.scores["training_rmse"], fit.experiment), f"On the training data ({data})"
    if fit.validation is None:
        return None
    title = f"On the held-back end of the data ({data}), where the 90 % band held for {fit.validation.band_held:.0%}"
    return *building.score_table(fit.validation.scores), title
