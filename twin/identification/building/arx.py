"""Least squares for the ARX baseline."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin.core.errors import InputError
from twin.core.record import Record
from twin.models.building import ArxModel
from twin.models.building.arx import signals
from twin.models.building.content import BuildingContent

LAGS = 12
_CHUNK = 4096


def fit_arx(content: BuildingContent, record: Record) -> ArxModel:
    """The paper's baseline: each zone from 12 lags of all zones and inputs."""
    values, zones = signals(record, list(content.description.boundaries)), len(content.zones)
    is_whole = np.convolve(np.isnan(values).any(axis=1), np.ones(LAGS + 1))[LAGS : len(values)] == 0
    if not is_whole.any():
        problem = f"ARX needs {LAGS + 1} complete rows in a row, and there are none"
        raise InputError("the measurements", problem, "Give a longer record, or one with fewer gaps.")
    mean, spread = np.nanmean(values, axis=0), np.nanstd(values, axis=0) + 1e-6
    windows = sliding_window_view((values - mean) / spread, LAGS + 1, axis=0)
    width = LAGS * values.shape[1] + 1
    moments, rows = np.zeros((width, width + zones)), np.flatnonzero(is_whole)
    for chunk in np.split(rows, range(_CHUNK, len(rows), _CHUNK)):
        past = windows[chunk, :, -2::-1].transpose(0, 2, 1).reshape(len(chunk), -1)
        columns = np.hstack([past, np.ones((len(chunk), 1)), windows[chunk, :zones, -1]])
        moments += columns[:, :width].T @ columns
    solution = np.linalg.lstsq(moments[:, :width], moments[:, width:], rcond=1e-13)[0] * spread[:zones]
    weights = solution[:-1].reshape(LAGS, -1, zones) / spread[:, None]
    intercept = solution[-1] + mean[:zones] - mean @ weights.sum(0)
    fitted = {"weights": weights.tolist(), "intercept_c": intercept.tolist()}
    return ArxModel.from_content(dict(content) | fitted, "the fitted model")
