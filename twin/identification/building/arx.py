"""Least squares for the two ARX baselines: the paper's, and one that is tuned."""

from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin.core.errors import InputError
from twin.core.record import Record
from twin.identification.building.scoring import HORIZON_S, Trials, mean_error, trials
from twin.models.building import ArxModel
from twin.models.building.arx import regressors
from twin.models.building.content import BuildingContent

PAPER_LAGS = 12
_LAGS = (1, 2, 4, 6, 12, 24)
_RIDGES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1)
_FIRST_RIDGE = 1e-3
_FOLDS = 4
_MOST_WEIGHTS = 700  # for each zone; a choice among more would take longer than the twin's whole fit
_MOST_STARTS = 40
_CHUNK = 4096


def fit_arx(content: BuildingContent, record: Record) -> ArxModel:
    """The paper's baseline: each zone from 12 lags of all zones and inputs."""
    return _Regression(content, record, PAPER_LAGS).model(PAPER_LAGS, 0.0)


def fit_tuned_arx(content: BuildingContent, record: Record, horizon_s: float = HORIZON_S) -> ArxModel:
    """ARX with a pull towards holding the last value. Its lags, and then that pull, are chosen by cross-validation."""
    width = regressors(content, record).shape[1]
    choices = [lags for lags in _LAGS if lags == 1 or lags * width <= _MOST_WEIGHTS]
    regression, folds = _Regression(content, record, choices[-1]), {}
    for fold, rows in enumerate(regression.folds):
        part = record[rows[0] : rows[-1] + choices[-1]] if len(rows) else record[:0]
        if len(part) > choices[-1] and (plan := trials(part, choices[-1], horizon_s)):
            folds[fold] = part, Trials(plan.starts[:: 1 + len(plan.starts) // _MOST_STARTS], plan.steps)

    @cache
    def error(lags: int, ridge: float) -> float:
        return sum(mean_error(regression.model(lags, ridge, fold), *tried) for fold, tried in folds.items())

    lags = min(choices, key=lambda lags: error(lags, _FIRST_RIDGE))
    return _Regression(content, record, lags).model(lags, min(_RIDGES, key=lambda ridge: error(lags, ridge)))


class _Regression:
    """The normal equations for each zone's next change, from which a model with up to so many lags follows.

    Attributes:
        folds: The rows at which complete windows begin, cut into consecutive parts.
    """

    def __init__(self, content: BuildingContent, record: Record, lags: int) -> None:
        values, zones = regressors(content, record), len(content.zones)
        is_whole = np.convolve(np.isnan(values).any(axis=1), np.ones(lags + 1))[lags : len(values)] == 0
        if not is_whole.any():
            problem = f"ARX needs {lags + 1} complete rows in a row, and there are none"
            raise InputError("the measurements", problem, "Give a longer record, or one with fewer gaps.")
        self._content, self._mean, self._spread = content, np.nanmean(values, axis=0), np.nanstd(values, axis=0) + 1e-6
        windows = sliding_window_view((values - self._mean) / self._spread, lags + 1, axis=0)
        width, self.folds = 1 + lags * values.shape[1], np.array_split(np.flatnonzero(is_whole), _FOLDS)
        self._moments = np.zeros((_FOLDS, width, width + zones))
        for moments, rows in zip(self._moments, self.folds, strict=True):
            for chunk in np.split(rows, range(_CHUNK, len(rows), _CHUNK)):
                past = windows[chunk, :, -2::-1].transpose(0, 2, 1).reshape(len(chunk), width - 1)
                change = windows[chunk, :zones, -1] - windows[chunk, :zones, -2]
                columns = np.hstack([np.ones((len(chunk), 1)), past, change])
                moments += columns[:, :width].T @ columns / is_whole.sum()

    def model(self, lags: int, ridge: float, without_fold: int | None = None) -> ArxModel:
        mean, spread, zones = self._mean, self._spread, len(self._content.zones)
        width = 1 + lags * len(mean)
        pull = np.diag(np.r_[0.0, np.full(width - 1, ridge)] + 1e-12)
        moments: Any = sum(part[:width] for fold, part in enumerate(self._moments) if fold != without_fold)
        solution = np.linalg.solve(moments[:, :width] + pull, moments[:, -zones:])
        solution[1 : 1 + zones] += np.eye(zones)
        solution *= spread[:zones]
        weights = solution[1:].reshape(lags, -1, zones) / spread[:, None]
        intercept = solution[0] + mean[:zones] - mean @ weights.sum(0)
        fitted = {"weights": weights.tolist(), "intercept_c": intercept.tolist()}
        return ArxModel.from_content(dict(self._content) | fitted, "the fitted model")
