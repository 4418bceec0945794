"""A building's hidden temperatures and unmeasured heat, step by step."""

import numpy as np
from scipy.linalg import block_diag

from twin.core.arrays import Array
from twin.iph.ops import NUMPY
from twin.models.building import BuildingModel
from twin.models.building.estimator import Filter, Tracking, tracking
from twin.models.building.linear import steady_covariance
from twin.models.building.network_content import Noise
from twin.models.dynamics import Linearisation
from twin.operation.situation import BuildingForecast, Situation

_OFFSET_SETTLES_S = 86400.0
_TRIAL_S = 6 * 3600.0
_ERROR_MEMORY_S = 2 * 86400.0


class Estimator:
    """The fitted Kalman filter, and for each zone a further heat that never decays, which removes any offset.

    Attributes:
        x: The nodes' temperatures.
        error_k: Each zone's recent RMS error one step ahead.
    """

    def __init__(self, model: BuildingModel, linear: Linearisation) -> None:
        self._model, nodes, zones = model, len(model.states), len(model.zones)
        content, to_air = model.content(), linear.E[:, model.gain_places]
        fitted = tracking(linear.A, to_air, content, getattr(content, "noise", Noise()))
        self._tracking = _with_offsets(fitted, to_air, model.dt)
        self._turn = self._tracking.A[nodes:, nodes:]
        self._gains_ahead, self._trial_steps = np.zeros((0, zones, len(self._turn))), max(2, round(_TRIAL_S / model.dt))
        self._growth = _growth(self._tracking, self._trial_steps)
        self.reset()

    def reset(self) -> None:
        self._d: Array | None = None
        self.x, self._gains = self._model.x0, np.zeros(len(self._turn))
        self._filter, self._count, self._since_trial = Filter(self._tracking), 0, np.zeros(len(self._tracking.A))
        self._squares, self._excess = np.zeros((2, len(self._model.zones)))

    def update(self, situation: Situation[BuildingForecast]) -> None:
        """Take in the step that has ended, and the new readings."""
        model, readings, zones = self._model, situation.measured, len(self._squares)
        if self._d is None:
            start = np.where(np.isfinite(readings), readings, model.x0[:zones])
            z = np.concatenate([model.settled_state(start, model.d0), self._gains])
        else:
            d = model.with_heat(self._d, self._tracking.to_gains @ self._gains)
            x = model.advance(NUMPY, self.x, model.inputs_from(_known(situation.applied)), d)
            z = np.concatenate([x, self._turn @ self._gains])
            self._note_errors(readings - z[:zones])
        after = self._filter.corrected(z, readings)
        self._since_trial = self._since_trial + after - z if self._count % self._trial_steps else 0 * z
        self.x, self._gains = after[: len(self.x)], after[len(self.x) :]
        ahead = situation.forecast.disturbances[0]
        self._d = np.where(np.isfinite(ahead), ahead, model.d0 if self._d is None else self._d)

    def _note_errors(self, surprise: Array) -> None:
        """Average the squared errors one step ahead, and how far those of a longer trial prediction exceed them.

        A trial starts every six hours. Its error is the surprise, plus what the corrections since then have grown to.
        """
        self._count += 1
        self._since_trial = self._tracking.A @ self._since_trial
        weight = np.isfinite(surprise) * max(self._model.dt / _ERROR_MEMORY_S, 1 / self._count)
        surprise = np.minimum(np.maximum(_known(surprise), -1.0), 1.0)
        self._squares += weight * (surprise**2 - self._squares)
        self._excess += weight * ((surprise + self._since_trial[: len(surprise)]) ** 2 - surprise**2 - self._excess)

    @property
    def error_k(self) -> Array:
        return np.sqrt(self._squares)

    def with_gains(self, disturbances: Array) -> Array:
        """A forecast's disturbances, with the unmeasured heat that is expected in each step."""
        steps = len(disturbances)
        if len(self._gains_ahead) < steps:
            self._gains_ahead = _carried(self._tracking.to_gains, self._turn, steps)
        return self._model.with_heat(disturbances, self._gains_ahead[:steps] @ self._gains)

    def spread_k(self, steps: int) -> Array:
        """The standard deviation of each zone's prediction from one step ahead on, `(steps, zones)`.

        It grows with the lead as the filter's noise says, scaled to the errors that were lately made.
        """
        if len(self._growth) < steps:
            self._growth = _growth(self._tracking, steps)
        scale = np.maximum(self._excess, 0.0) / (self._growth[: self._trial_steps].mean(0) + 1e-12)
        return np.sqrt(self._squares + scale * self._growth[:steps])


def _known(values: Array) -> Array:
    return np.where(np.isnan(values), 0.0, values)


def _growth(model: Tracking, steps: int) -> Array:
    """How far the variance of each zone's prediction exceeds that of one step ahead, `(steps, zones)`."""
    rows = _carried(np.eye(len(model.to_gains), len(model.A)), model.A, steps)
    added = (rows @ model.Q * rows).sum(-1)
    variances = (rows @ model.P * rows).sum(-1) + np.cumsum(added, axis=0) - added
    return np.maximum(variances - variances[0], 0.0)


def _with_offsets(fitted: Tracking, to_air: Array, dt: float) -> Tracking:
    """An offset's noise is sized to the surprise that a steady watt would leave without it."""
    A, Q, variance, P, to_gains = fitted
    size, zones = len(A), len(to_gains)
    to_air = np.pad(to_air, ((0, size - len(to_air)), (0, 0)))
    kept = np.eye(size) - Filter(fitted).steady_gain @ np.eye(zones, size)
    surprise = np.linalg.lstsq(np.eye(size) - A @ kept, to_air)[0][:zones].sum(1)
    wander = np.sqrt(P.diagonal()[:zones] + variance) / np.abs(surprise) * dt / _OFFSET_SETTLES_S
    A, Q = block_diag(A, np.eye(zones)), block_diag(Q, np.diag(wander**2))
    A[:size, size:] = to_air
    return Tracking(A, Q, variance, steady_covariance(A, Q, zones, variance), np.hstack([to_gains, np.eye(zones)]))


def _carried(rows: Array, A: Array, steps: int) -> Array:
    """`rows` times each power of A from the zeroth on."""
    carried = [rows]
    while len(carried) < steps:
        carried.append(carried[-1] @ A)
    return np.array(carried)
