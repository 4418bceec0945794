"""The few days of setpoints that would tell most about a building's response to heat."""

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.identification.building.properties import deviations
from twin.models.building import NetworkModel
from twin.models.building.estimator import Filter

_HOLDS_H = ((6, 9, 12), (6, 12, 18), (6, 12, 24), (12, 24, 36), (6, 36, 48))  # few enough changes to make by hand
_DRAWS = 12
_THROTTLING_K = 1.0  # from no power to full, in the thermostat that the plan assumes
_STEP = 0.01
_INDEPENDENT_S = 6 * 3600.0


def plan_experiment(model: NetworkModel, start: pd.Timestamp, hours: int, lower_c: float, upper_c: float) -> pd.Series:
    """A setpoint for each hour, the same in all zones, that switches between the ends of the band.

    Of some dozens of random schedules, it is the one after which the response should be least uncertain.
    """
    rng = np.random.default_rng(0)
    schedules = np.array([_switching(rng, holds, hours) for holds in _HOLDS_H for _ in range(_DRAWS)])
    hour_of_step = (np.arange(max(1, int(hours * 3600 / model.dt))) * model.dt // 3600).astype(int)
    left = remaining_variance(model, (upper_c - lower_c) / 2 * schedules[:, hour_of_step])
    best = np.where(schedules[left.argmin()] > 0, upper_c, lower_c)
    return pd.Series(best, pd.date_range(start, periods=hours, freq="h", name="time"), name="setpoint_c")


def remaining_variance(model: NetworkModel, setpoints_k: Array) -> Array:
    """The mean variance of the logarithms of the responses after each schedule, `(schedules, steps)` about its middle.

    A schedule tells as much about a direction of the uncertainty as being off that way would surprise the estimator.
    The estimator learns what comes every day, so a schedule that repeats daily counts for little.
    """
    ways = np.eye(len(model.content().uncertainty))
    power, tracking, zones = _thermostat_power(model, setpoints_k), model.tracking, len(model.zones)
    others, gain = [model, *(model.departed(_STEP * way) for way in ways)], Filter(tracking).steady_gain
    A, B = np.array([other.A.T for other in others]), np.array([other.B.T for other in others])
    x, seen = (
        np.zeros((len(others), len(setpoints_k), len(model.A))),
        np.zeros((len(ways), len(setpoints_k), len(gain))),
    )
    information = np.zeros((len(setpoints_k), len(ways), len(ways)))
    for u in power:
        x, seen = x @ A + u @ B, seen @ tracking.A.T
        surprise = (x[1:] - x[0])[..., :zones] / _STEP - seen[..., :zones]
        seen += surprise @ gain.T
        information += np.einsum("isz,jsz->sij", surprise, surprise)
    usual = np.mean(tracking.P.diagonal()[:zones]) + tracking.sensor_variance
    covariances = np.linalg.inv(ways + information / usual * min(1.0, model.dt / _INDEPENDENT_S))
    responses = deviations(model)[:, 2:]
    return np.asarray(np.einsum("ip,sij,jp->s", responses, covariances, responses) / responses.shape[1])


def _switching(rng: np.random.Generator, holds_h: tuple[int, ...], hours: int) -> Array:
    return np.repeat((-1.0) ** np.arange(hours), rng.choice(holds_h, hours))[:hours]


def _thermostat_power(model: NetworkModel, setpoints_k: Array) -> Array:
    """How the inputs depart from those that hold the middle of the band in typical weather, for each step."""
    zones = len(model.zones)
    heats = bool(model.heating_max_w.any())
    full = model.heating_max_w if heats else model.cooling_max_w
    to_inputs = np.abs(model.inputs_from(np.eye(zones) * (1 if heats else -1)))
    drift = (model.step(model.x0, np.zeros(len(model.inputs)), model.d0) - model.x0) @ model.capacities / model.dt
    holding = np.clip(abs(drift) / full.sum(), 0.1, 0.9) * full
    low, high = (-holding, full - holding) if heats else (holding - full, holding)
    # No stiffer than what would close the gap in one step.
    stiffness = np.minimum(full / _THROTTLING_K, 1 / (np.diag(to_inputs @ model.B[:zones].T) + 1e-300))
    x, power = np.zeros((len(setpoints_k), len(model.A))), []
    for setpoints in setpoints_k.T:
        power.append(np.clip(stiffness * (setpoints[:, None] - x[:, :zones]), low, high) @ to_inputs)
        x = x @ model.A.T + power[-1] @ model.B.T
    return np.array(power)
