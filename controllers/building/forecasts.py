"""Steadier weather forecasts, from the mean of successive issues, as far as that has lately proved right."""

from copy import copy

import numpy as np

from twin.core.arrays import Array
from twin.operation.situation import BuildingForecast, Situation

_MEMORY = 48  # in issues
_MOST_KEPT = 0.9
_ROUNDING = 1e-9


class Steadier:
    """A forecast whose revisions tend to be taken back is noisy, and the mean of its issues is nearer the truth.

    If each revision is news, unrelated to the last, the newest issue is the best and is passed on as it is. So the
    weight of earlier issues follows, for each quantity, the correlation ρ of successive revisions. For a wandering
    truth seen through noise, the best weight θ solves ρ = −θ / (1 + θ²).
    """

    def __init__(self, dt: float, steps: int) -> None:
        self._dt, self._steps = dt, steps
        self._time_s, self._issue = np.nan, np.zeros((0, 0))

    def __call__(self, situation: Situation[BuildingForecast]) -> Situation[BuildingForecast]:
        forecast, steps = situation.forecast, self._steps
        columns = [forecast.temp_air_c, forecast.known_w.get("pv", 0 * forecast.temp_air_c), forecast.disturbances]
        if min(map(len, columns)) < steps:
            return situation
        issue = np.column_stack([values[:steps] for values in columns])
        follows = abs(situation.time_s - self._time_s - self._dt) < 1e-3 and issue.shape == self._issue.shape
        self._time_s = situation.time_s
        if follows and np.isfinite(issue.sum()):
            self._take_in(issue)
        else:
            self._offset, self._revision, self._weights = np.zeros((3, *issue.shape))
            self._products, self._squares = np.zeros((2, issue.shape[1]))
        self._issue = issue if np.isfinite(issue.sum()) else np.zeros((0, 0))
        if not self._offset.any():
            return situation
        steady, situation, forecast = issue + self._offset, copy(situation), copy(forecast)
        forecast.temp_air_c, forecast.disturbances, situation.forecast = steady[:, 0], steady[:, 2:], forecast
        if "pv" in forecast.known_w:
            forecast.known_w = {**forecast.known_w, "pv": steady[:, 1]}
        return situation

    def _take_in(self, issue: Array) -> None:
        """`_offset` is the mean less the newest issue, and `_weights` that of the earlier issues in the mean."""
        for rows in (self._offset, self._revision, self._weights):
            rows[:-1], rows[-1] = rows[1:], 0.0
        revision = np.zeros_like(issue)
        revision[:-1] = issue[:-1] - self._issue[1:]
        if not (is_revised := np.abs(revision).max(0) > _ROUNDING).any():
            return
        fading = 1 - is_revised / _MEMORY
        self._products = fading * self._products + (revision * self._revision).sum(0)
        self._squares = fading * self._squares + (self._revision**2).sum(0) * is_revised
        reversal = np.clip(-self._products / (self._squares + 1e-300), 0.0, 0.5)
        kept = np.minimum(2 * reversal / (1 + np.sqrt(1 - 4 * reversal**2)), _MOST_KEPT)
        weights = kept * (1 + self._weights)
        weights[-1] = 0.0
        self._offset = np.where(is_revised, (self._offset - revision) * weights / (1 + weights), self._offset)
        self._weights = np.where(is_revised, weights, self._weights)
        self._revision = np.where(is_revised, revision, self._revision)
