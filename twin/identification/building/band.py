"""The 90 % band, from the errors that a model made on data that it had not seen."""

import numpy as np

from twin.core.arrays import Array
from twin.core.record import Record
from twin.identification.building.scoring import Trials, errors
from twin.models.building import Building
from twin.models.building.content import Band

_MOST_STARTS = 1500
_LEADS = 16
# Errors of one period understate those of the next, since neighbouring starts share most of theirs.
_ALLOWANCE = 1.15


def measure_band(model: Building, record: Record, plan: Trials) -> tuple[Band, float]:
    """The band, and the share of readings that it holds if it is made from one half of the starts for the other."""
    plan = Trials(plan.starts[:: 1 + len(plan.starts) // _MOST_STARTS], plan.steps)
    seen = np.array(list(errors(model.predictions(record, plan.starts), record, plan)))
    early, late = np.array_split(seen, 2, axis=1)
    inside = sum(np.sum(tried <= _widths(made)[:, None]) for made, tried in ((early, late), (late, early)))
    leads = np.unique(np.geomspace(1, plan.steps, _LEADS).round().astype(int))
    widths = dict(zip(model.zones, _widths(seen)[leads - 1].T.round(4).tolist(), strict=True))
    return Band(leads_s=(leads * model.dt).tolist(), half_widths_k=widths), float(inside / np.isfinite(seen).sum())


def _widths(seen: Array) -> Array:
    """`(leads, zones)`. It never narrows with the lead, and a zone with no readings gets the widest."""
    if not np.isfinite(seen).any():
        return np.zeros(seen.shape[::2])
    # This is `np.nanquantile`, which would loop over the leads and the zones. NaN is sorted last.
    ordered, place = np.sort(seen, axis=1), 0.9 * np.maximum(np.sum(~np.isnan(seen), axis=1, keepdims=True) - 1, 0)
    low, high = (np.take_along_axis(ordered, side(place).astype(int), axis=1) for side in (np.floor, np.ceil))
    widths = np.fmax.accumulate((low + (high - low) * (place % 1))[:, 0])
    return _ALLOWANCE * np.where(np.isnan(widths), np.nanmax(widths), widths)
