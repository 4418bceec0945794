"""A building's hidden temperatures and unmeasured heat, step by step."""

import numpy as np
from scipy.linalg import block_diag

from twin.controllers.kalman import corrected
from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.models.building.content import Noise
from twin.models.building.estimator import tracking
from twin.models.building.linear import kalman_gain, steady_covariance
from twin.models.dynamics import Linearisation
from twin.operation.situation import BuildingForecast, Situation

_OFFSET_SETTLES_S = 86400.0
_ERROR_MEMORY_S = 2 * 86400.0


class Estimator:
    """The fitted Kalman filter, and for each zone a further heat that never decays, which removes any offset.

    Attributes:
        x: The nodes' temperatures.
        error_k: Each zone's recent RMS error one step ahead.
    """

    def __init__(self, model: BuildingModel, linear: Linearisation) -> None:
        self._model, n, zones = model, len(model.states), len(model.zones)
        self._parts, to_air = [n, n + zones], linear.E[:, -zones:]
        content = model.content()
        A, Q, variance, P = tracking(linear.A, to_air, content, getattr(content, "noise", Noise()))
        self._decay, self._variances = A[-1, -1], np.full(zones, variance)

        # The offset's noise is sized to the surprise that a steady watt would leave without it.
        to_air = np.pad(to_air, ((0, zones), (0, 0)))
        kept = np.eye(len(A)) - kalman_gain(P, slice(zones), variance) @ np.eye(zones, len(A))
        surprise = np.linalg.lstsq(np.eye(len(A)) - A @ kept, to_air)[0][:zones].sum(1)
        wander = np.sqrt(P.diagonal()[:zones] + variance) / np.abs(surprise) * model.dt / _OFFSET_SETTLES_S
        self._A, self._Q = block_diag(A, np.eye(zones)), block_diag(Q, np.diag(wander**2))
        self._A[: len(A), len(A) :] = to_air
        self._steady = steady_covariance(self._A, self._Q, zones, variance)
        self.reset()

    def reset(self) -> None:
        self._d: Array | None = None
        self.x, self._drift, self._offset = self._model.x0, 0 * self._variances, 0 * self._variances
        self._P, self._squares, self._count = self._steady, np.zeros(len(self._variances)), 0

    def update(self, situation: Situation[BuildingForecast]) -> None:
        """Take in the step that has ended, and the new readings."""
        model, readings, zones = self._model, situation.measured, len(self._variances)
        if self._d is None:
            start = np.where(np.isfinite(readings), readings, model.x0[:zones])
            z = np.r_[model.settled_state(start, model.d0), np.zeros(2 * zones)]
        else:
            d = self.with_gains(self._d[None])[0]
            x = model.step(self.x, model.inputs_from(np.nan_to_num(situation.applied)), d)
            z = np.concatenate([x, self._decay * self._drift, self._offset])
            self._P = self._A @ self._P @ self._A.T + self._Q
            self._count += 1
            squares = np.where(np.isfinite(readings), np.minimum((readings - z[:zones]) ** 2, 1.0), self._squares)
            self._squares += (squares - self._squares) * max(model.dt / _ERROR_MEMORY_S, 1 / self._count)
        z, self._P = corrected(z, self._P, readings, self._variances)
        self.x, self._drift, self._offset = np.split(z, self._parts)
        ahead = situation.forecast.disturbances[0]
        self._d = np.where(np.isfinite(ahead), ahead, model.d0 if self._d is None else self._d)

    @property
    def error_k(self) -> Array:
        return np.sqrt(self._squares)

    def with_gains(self, disturbances: Array) -> Array:
        """A forecast's disturbances, with the unmeasured heat that is expected in each step."""
        d = disturbances.copy()
        d[:, -len(self._drift) :] += self._offset + self._drift * self._decay ** np.arange(len(d))[:, None]
        return d
