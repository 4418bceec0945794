"""How well a model predicts a record: open loop, from every hour, with the true later inputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, repeat
from typing import Any, NamedTuple

import numpy as np

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.record import Record
from twin.models.building.building import Building, Rows, held, rows_from

HORIZON_S = 72 * 3600.0
_ENOUGH_STARTS = 12
_HELD_BACK = 0.3


@dataclass(frozen=True)
class Score:
    """Absolute errors in K, averaged over the starts.

    Attributes:
        leads_s: Every step of the horizon: 72 h, or less if the record has too few such stretches.
        errors_k: `(leads, zones)`; NaN where there was no reading to compare with.
        mae_k: The mean over zones, starts and lead times.
        starts: The rows that predictions started from.
        band_held: The share of readings inside the model's 90 % band, if it has one.
    """

    leads_s: Array
    errors_k: Array
    mae_k: float
    starts: Rows
    band_held: float | None = None

    @property
    def by_lead_k(self) -> Array:
        """The mean over zones."""
        return _mean_of_known(self.errors_k, axis=1)

    @property
    def by_zone_k(self) -> Array:
        """The mean over lead times."""
        return _mean_of_known(self.errors_k, axis=0)

    def summary(self) -> dict[str, Any]:
        """The main figures, as a model file holds them."""
        hours = self.leads_s / 3600
        by_lead = {
            f"{hour}h": round(float(error), 4)
            for hour in (1, 6, 24, 72)
            if hour <= hours[-1] and np.isfinite(error := np.interp(hour, hours, self.by_lead_k))
        }
        band = {} if self.band_held is None else {"band_held": round(self.band_held, 3)}
        return {"mae_k": round(self.mae_k, 4), "mae_k_by_lead": by_lead, **band}


class Trials(NamedTuple):
    """Predictions to make: from each of these rows, so many steps ahead."""

    starts: Rows
    steps: int


def held_back_from(record: Record) -> int:
    """The row at which the last 30 % of the readings begin."""
    read = np.flatnonzero(~np.isnan(record.temperatures).all(axis=1))
    return int(read[int((1 - _HELD_BACK) * len(read))])


def reach(record: Record) -> Rows:
    """For each row, the steps that can be predicted before an input is unknown or the record ends."""
    inputs = np.hstack([record.heating, record.cooling, record.weather.to_numpy()])
    rows = np.arange(len(record))
    stops = np.where(np.isnan(inputs).any(axis=1), rows, len(record) - 1)
    return np.minimum.accumulate(stops[::-1])[::-1] - rows


def trials(record: Record, first_row: int = 0, horizon_s: float = HORIZON_S) -> Trials | None:
    """A start every hour from `first_row` on, wherever the inputs are known over the whole horizon."""
    is_read = ~np.isnan(record.temperatures)
    may_start = (is_read.sum(axis=1) > 0) & (np.cumsum(is_read, axis=0).min(axis=1) > 0)
    readings_so_far = np.cumsum(is_read.any(axis=1))
    rows = np.flatnonzero(may_start[first_row:]) + first_row
    rows = rows[np.unique((rows - first_row) * record.dt // 3600, return_index=True)[1]]
    lengths = np.minimum(reach(record)[rows], max(1, int(horizon_s // record.dt)))
    is_useful = readings_so_far[rows + lengths] > readings_so_far[rows]
    rows, lengths = rows[is_useful], lengths[is_useful]
    if len(rows) == 0:
        return None
    steps = int(np.sort(lengths)[-min(_ENOUGH_STARTS, 1 + len(rows) // 3)])
    return Trials(rows[lengths >= steps], steps)


def errors(predictions: Iterator[Array], record: Record, plan: Trials) -> Iterator[Array]:
    """The absolute errors `(starts, zones)` at each lead, with NaN where there is no reading."""
    readings = rows_from(record.temperatures, plan.starts + 1)
    for predicted, read in islice(zip(predictions, readings, strict=False), plan.steps):
        yield np.abs(predicted - read)


def mean_error(model: Building, record: Record, plan: Trials) -> float:
    """The mean absolute error of those predictions, in K."""
    predicted = np.array(list(islice(model.predictions(record, plan.starts), plan.steps)))
    return float(
        np.nanmean(np.abs(predicted - record.temperatures[plan.starts + np.arange(1, plan.steps + 1)[:, None]]))
    )


def score(model: Building, record: Record, *, first_row: int = 0, horizon_s: float = HORIZON_S) -> Score:
    """The model's errors from `first_row` on. Earlier rows only serve as history."""
    plan = _required_trials(record, first_row, horizon_s)
    return _score(model.predictions(record, plan.starts), record, plan, model.half_widths(plan.steps))


def score_last_value(record: Record, *, first_row: int = 0, horizon_s: float = HORIZON_S) -> Score:
    """The errors of holding the last reading, which any model should beat."""
    plan = _required_trials(record, first_row, horizon_s)
    return _score(repeat(held(record.temperatures)[plan.starts]), record, plan, None)


def nothing_to_predict() -> InputError:
    problem = "no reading is followed by known power and weather and then by another reading"
    return InputError("the measurements", problem, "Give a longer record, or one with fewer gaps.")


def _required_trials(record: Record, first_row: int, horizon_s: float) -> Trials:
    if (plan := trials(record, first_row, horizon_s)) is None:
        raise nothing_to_predict()
    return plan


def _score(predictions: Iterator[Array], record: Record, plan: Trials, half_widths: Array | None) -> Score:
    totals, counts = np.zeros((2, plan.steps, len(record.zones)))
    inside = 0
    for lead, error in enumerate(errors(predictions, record, plan)):
        totals[lead], counts[lead] = np.nansum(error, axis=0), np.sum(~np.isnan(error), axis=0)
        if half_widths is not None:
            inside += int(np.sum(error <= half_widths[lead]))
    compared = max(counts.sum(), 1)
    return Score(
        leads_s=record.dt * np.arange(1, plan.steps + 1, dtype=float),
        errors_k=totals / np.where(counts, counts, np.nan),
        mae_k=float(totals.sum() / compared),
        starts=plan.starts,
        band_held=None if half_widths is None else float(inside / compared),
    )


def _mean_of_known(values: Array, axis: int) -> Array:
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)
