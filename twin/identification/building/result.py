"""What a fit gives: the model, and the evidence on how far to trust it."""

from dataclasses import dataclass

from twin.core.record import Record
from twin.identification.building.scoring import Score
from twin.models.building import Building

LABELS = {
    "network": "Heat network",
    "paper": "The paper's model",
    "arx": "ARX, 12 lags",
    "tuned_arx": "ARX, tuned",
    "last_value": "Last value held",
}


@dataclass(frozen=True)
class Validation:
    """A rehearsal of the fit on the rows before `first_row`, scored on the rest.

    Attributes:
        models: By kind: the one asked for, then its baselines. None has seen the rows that it is scored on.
        scores: By kind, and "last_value" for the last reading held. All use the same starts.
        structures: The error in K of each structure that was tried. The network has the best of them.
        band_held: The share of readings inside a 90 % band that was made from the other half of the starts.
    """

    first_row: int
    models: dict[str, Building]
    scores: dict[str, Score]
    structures: dict[str, float]
    band_held: float


@dataclass(frozen=True)
class BuildingFit:
    """A fitted building.

    Attributes:
        model: Fitted on all rows of `record`, with its provenance, scores and band.
        validation: None if the record is too short to hold any of it back.
        warnings: What the data could not identify. What the reader dropped is in `record.notes`.
    """

    model: Building
    record: Record
    validation: Validation | None
    warnings: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """All that a user should be told."""
        return self.record.notes + self.warnings
