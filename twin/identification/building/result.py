"""What a fit gives: the model, and the evidence on how far to trust it."""

from dataclasses import dataclass

from twin.core.record import Record
from twin.identification.building.properties import Interval
from twin.identification.building.scoring import Score
from twin.models.building import Building, NetworkModel

VERDICTS = ("ready for control", "use with care", "not fit for control")
LABELS = {
    "network": "Heat network",
    "paper": "The paper's model",
    "arx": "ARX, 12 lags",
    "tuned_arx": "ARX, tuned",
    "previous": "The old twin",
    "last_value": "Last value held",
}


@dataclass(frozen=True)
class Validation:
    """A rehearsal of the fit on the rows before `first_row`, scored on the rest.

    Attributes:
        models: By their keys in `LABELS`: the one asked for, then its baselines.
        scores: The same, and "last_value" for the last reading held. All use the same starts.
        band_held: The share of readings inside a 90 % band that was made from the other half of the starts.
        energy_error: A network's `daily_energy_error`.
    """

    first_row: int
    models: dict[str, Building]
    scores: dict[str, Score]
    band_held: float
    energy_error: float | None


@dataclass(frozen=True)
class Physics:
    """A network's properties, and the heat loss by the plain energy balance, where the record gives one."""

    intervals: dict[str, Interval]
    balance_w_k: float | None


@dataclass(frozen=True)
class Verdict:
    """Whether to control with a twin, and a sentence or two for each reason not to."""

    words: str
    causes: tuple[str, ...]

    @property
    def is_unfit(self) -> bool:
        return self.words == VERDICTS[-1]

    def __str__(self) -> str:
        return " ".join([f"Verdict: {self.words}.", *self.causes])


@dataclass(frozen=True)
class BuildingFit:
    """A fitted building.

    Attributes:
        model: Fitted on all rows of `record`, with its provenance, scores and band.
        validation: None if the record is too short to hold any of it back.
        warnings: What the data could not identify. What the reader dropped is in `record.notes`.
        previous: The twin of which `model` is an update.
    """

    model: Building
    record: Record
    validation: Validation | None
    warnings: tuple[str, ...]
    verdict: Verdict
    physics: Physics | None
    previous: NetworkModel | None

    @property
    def notes(self) -> tuple[str, ...]:
        """All that a user should be told, but for the verdict."""
        return self.record.notes + self.warnings

    @property
    def kept(self) -> Building:
        """The model to use: the previous one, unless its update was seen to predict better and is no less fit."""
        if self.previous and self.verdict.is_unfit and self.previous.scores.get("verdict") != self.verdict.words:
            return self.previous
        scores = self.validation.scores if self.validation else {}
        is_better = "previous" in scores and scores["network"].mae_k < scores["previous"].mae_k
        return self.model if self.previous is None or is_better else self.previous
