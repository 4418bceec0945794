"""A record as the arrays that a multi-step loss needs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from twin.core.arrays import Array
from twin.identification.building.scoring import nothing_to_predict
from twin.models.building.building import Rows
from twin.models.building.estimator import stretches

_DAY_S = 86400.0
_SETTLING_S = 0.4 * _DAY_S
_WINDOW_S = 6 * _DAY_S
_MOST_ERRORS = 30_000
_TELLING_DAYS = 120  # beyond these, what limits a fit is the model and no longer the data


class Aim(NamedTuple):
    """Which errors a fit is to make small.

    Attributes:
        horizon_s: The longest lead.
        tilt: Each lead counts as its length to this power.
        errors_a_day: How many independent errors a zone's day is taken for, against the plausible values.
    """

    horizon_s: float
    tilt: float
    errors_a_day: float


@dataclass(frozen=True)
class Sample:
    """Unbroken stretches of a record, end to end, and the predictions to make in them.

    Attributes:
        rows: Where in the record each row comes from.
        drive: The inputs and disturbances of each row.
        readings: Zone temperatures, with zero where there is none.
        last_read: For each row and zone, the row of the latest reading.
        firsts: The first row of each stretch.
        leads: In steps: the powers of two up to the horizon.
        targets: `(starts, leads)`, the rows that are predicted.
        weights: `(starts, leads, zones)`, adding up to one; zero where nothing can be compared.
        evidence: How many independent errors the sample stands for.
    """

    rows: Rows
    drive: torch.Tensor
    readings: torch.Tensor
    last_read: torch.Tensor
    firsts: Rows
    starts: Rows
    leads: Rows
    targets: torch.Tensor
    weights: torch.Tensor
    evidence: float


def sample(
    readings: Array, drive: Array, dt: float, aim: Aim, most_rows: float = np.inf, most_starts: float = np.inf
) -> Sample:
    """All of a record or, if it has more than `most_rows`, windows spread evenly over it."""
    # A row whose inputs were held over a short gap serves the estimator, but no prediction crosses it.
    is_unknown = np.isnan(drive.sum(axis=1, keepdims=True))
    marked = np.column_stack([drive, np.zeros((len(drive), 2))])
    pieces = []
    for stretch, seen, held in stretches(readings, marked, dt):
        held[:, -2], held[:, -1:] = np.arange(len(drive))[stretch], is_unknown[stretch]
        pieces += [(seen, held)] * (len(seen) > 1)
    total = sum(len(seen) for seen, _ in pieces)
    if total > most_rows:
        pieces = _windows(pieces, max(2, round(_WINDOW_S / dt)), most_rows)
    if not pieces:
        raise nothing_to_predict()
    seen, marked = (np.vstack(arrays) for arrays in zip(*pieces, strict=True))
    lengths = np.array([len(piece) for piece, _ in pieces])
    firsts, rows = np.cumsum(lengths) - lengths, np.arange(len(seen))
    age, length = rows - np.repeat(firsts, lengths), np.repeat(lengths, lengths)
    stops = np.where((marked[:, -1] > 0) | (age == length - 1), rows, len(rows))
    ends = np.minimum.accumulate(stops[::-1])[::-1]

    leads = 2 ** np.arange(max(1, round(aim.horizon_s / dt)).bit_length())
    # The estimator first needs some time to find the hidden temperatures.
    starts = rows[(age >= np.minimum(_SETTLING_S / dt, length // 4)) & (ends > rows)]
    crowding = len(starts) / min(most_starts, _MOST_ERRORS / (len(leads) * seen.shape[1]))
    every = int(crowding) | 1  # odd, so that the starts wander through the day
    starts = starts[::every]
    targets = np.minimum(starts[:, None] + leads, len(rows) - 1)
    weights = (~np.isnan(seen))[targets] & (starts[:, None] + leads <= ends[starts, None])[..., None]
    if not weights.any():
        raise nothing_to_predict()
    weights = weights * leads[:, None] ** float(aim.tilt)
    return Sample(
        rows=marked[:, -2].astype(np.intp),
        drive=torch.from_numpy(marked[:, :-2].copy()),
        readings=torch.from_numpy(np.nan_to_num(seen)),
        last_read=torch.from_numpy(np.maximum.accumulate(np.where(np.isnan(seen), 0, rows[:, None]))),
        firsts=firsts,
        starts=starts,
        leads=leads,
        targets=torch.from_numpy(targets),
        weights=torch.from_numpy(weights / weights.sum()),
        evidence=aim.errors_a_day * seen.shape[1] * min(total * dt / _DAY_S, _TELLING_DAYS),
    )


def _windows(pieces: list[tuple[Array, Array]], length: int, most_rows: float) -> list[tuple[Array, Array]]:
    # Each is a record of its own, which starts where a zone is read.
    cut = ((seen[i : i + length], drive[i : i + length]) for seen, drive in pieces for i in range(0, len(seen), length))
    windows = [(seen, drive) for window in cut for _, seen, drive in stretches(*window, 1.0)]
    count = np.ceil(len(windows) * most_rows / sum(len(seen) for seen, _ in windows))
    return [windows[i] for i in np.unique(np.linspace(0, len(windows) - 1, max(int(count), 2)).round().astype(int))]
