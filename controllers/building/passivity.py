"""Passivity-based control of a building, on its availability function. docs/passivity.md derives it."""

import numpy as np

from twin.controllers.building.base import BuildingController
from twin.controllers.building.estimator import Estimator
from twin.controllers.building.setpoints import Setpoints
from twin.controllers.options import BandOptions
from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.operation.situation import BuildingForecast, Situation

_SHARE_OF_DEADBEAT = 0.7
_INTEGRAL_S = 6 * 3600.0
_SWEEPS = 30


class AvailabilityController(BuildingController):
    """u = u* − Kp y + z and ż = −Ki y, where y is the passive output of the availability.

    It acts on the zones' air and the nodes that power enters. The mass behind them counts as their surroundings.
    """

    def __init__(self, model: BuildingModel, options: BandOptions) -> None:
        super().__init__(model)
        dynamics = model.to_casadi()
        linear, rates = dynamics.linearise(), dynamics.linearise(continuous=True)
        self._rhs = dynamics.rhs
        self._estimator, self._setpoints = Estimator(model, linear), Setpoints(model, linear, options)
        self._nodes = np.flatnonzero(rates.B.any(axis=1) | (np.arange(len(rates.B)) < len(model.zones)))
        self._capacities = model.capacities[self._nodes]
        self._ports = self._capacities[:, None] * rates.B[self._nodes]
        self._settling = -np.linalg.pinv(rates.A[np.ix_(self._nodes, self._nodes)])
        self._kelvin_per_watt = self._settling @ rates.B[self._nodes]
        self._zone_of = model.input_zones
        self._heats = model.u_max > 0
        in_one_step = (self._ports / model.x0[self._nodes, None]).T @ linear.B[self._nodes]
        self._kp = _SHARE_OF_DEADBEAT / ((in_one_step * (self._heats[:, None] == self._heats)).sum(1) + 1e-30)
        self.horizon_steps = self._setpoints.steps
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._estimator.reset()
        self._integral, self._y = np.zeros((2, len(self._kp)))
        self._has_acted = False

    def observe(self, situation: Situation[BuildingForecast]) -> None:
        self._check(situation)
        zones = len(self._model.zones)
        situation.require(BuildingForecast, zones, zones, disturbances=(1, len(self._model.disturbances)))
        self._estimator.update(situation)

    def act(self, situation: Situation[BuildingForecast]) -> Array:
        self.observe(situation)
        model, T = self._model, self._estimator.x[self._nodes]
        rest, held = self._equilibrium(situation.forecast)
        y, ki = (1 - rest / T) @ self._ports, self._kp / _INTEGRAL_S
        least, most = (held != 0) * model.u_min - held, (held != 0) * model.u_max - held
        self._integral = np.clip(self._integral - model.dt * ki * (y + self._y) / 2 * self._has_acted, least, most)
        self._y, self._has_acted = y, True
        availability = self._capacities @ (T - rest - rest * np.log1p((T - rest) / rest))
        self.storage = float(availability + self._integral**2 @ (0.5 / ki))
        u = held + np.clip(self._integral - self._kp * y, least, most)
        return self._within_cap(model.power_from(u), situation)

    def _equilibrium(self, forecast: BuildingForecast) -> tuple[Array, Array]:
        """The least power within the limits that would hold the zones at their setpoints, and where it leads."""
        model, x, gains = self._model, self._estimator.x, self._kelvin_per_watt
        d = self._estimator.with_gains(np.nan_to_num(forecast.disturbances[:1] - model.d0) + model.d0)[0]
        u = np.zeros(len(model.inputs))
        rest = x[self._nodes] + self._settling @ self._rhs(x, u, d).full().ravel()[self._nodes]
        self.setpoints_k = low, high = self._setpoints(forecast.lower_k, forecast.upper_k)
        wanted = np.where(self._heats, low[self._zone_of], high[self._zone_of])
        for _ in range(_SWEEPS):
            before = rest
            for i, zone in enumerate(self._zone_of):
                power = u[i] + (wanted[i] - rest[zone]) / (gains[zone, i] + 1e-30)
                power = min(max(power, model.u_min[i]), model.u_max[i])
                rest, u[i] = rest + gains[:, i] * (power - u[i]), power
            if np.abs(rest - before).max() < 1e-6:
                break
        return rest, u
