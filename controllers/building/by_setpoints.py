"""Any controller as one that moves thermostats."""

from typing import Any

import numpy as np

from twin.controllers.building.estimator import Estimator
from twin.controllers.building.setpoints import setpoints_for
from twin.core.arrays import Array, checked
from twin.models.building import BuildingModel
from twin.operation.situation import BuildingForecast, Situation

_OUT_OF_THE_WAY_K = 10.0


class BySetpoints:
    """A controller that only gives power gets the setpoints at which the twin expects that power to leave the zones."""

    def __init__(self, controller: Any, model: BuildingModel) -> None:
        self._controller, self._model = controller, model
        self._estimator = Estimator(model, model.to_casadi().linearise())

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__["_controller"], name)

    def reset(self) -> None:
        self._estimator.reset()
        if hasattr(self._controller, "reset"):
            self._controller.reset()

    def observe(self, situation: Situation[BuildingForecast]) -> None:
        self._estimator.update(situation)
        if hasattr(self._controller, "observe"):
            self._controller.observe(situation)

    def act(self, situation: Situation[BuildingForecast]) -> Any:
        model, estimator = self._model, self._estimator
        estimator.update(situation)
        d = estimator.with_gains(situation.forecast.disturbances[:1])[0]
        answer = self._controller.act(situation)
        self.setpoints_k = getattr(self._controller, "setpoints_k", None)
        if self.setpoints_k is None:
            power_w: Array = checked(answer, (len(model.zones),), "the commanded power")
            u = np.clip(model.inputs_from(power_w), model.u_min, model.u_max)
            reached_k = model.step(estimator.x, u, d)[: len(model.zones)]
            far = reached_k - _OUT_OF_THE_WAY_K, reached_k + _OUT_OF_THE_WAY_K
            self.setpoints_k = setpoints_for(power_w, reached_k, *far)
        return answer
