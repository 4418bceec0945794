"""What the controllers of a system share: an estimate of its state."""

from collections.abc import Sequence

from twin.controllers.base import Controller, steps_in
from twin.controllers.tracking.estimator import Estimator
from twin.controllers.tracking.moving_horizon import MovingHorizon
from twin.controllers.tracking.options import TrackingOptions
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.models.sensors import Sensors
from twin.operation.situation import Situation, TargetForecast

_WINDOW_STEPS = 10


class TrackingController(Controller):
    """`feedback` is what it reads unless the options say otherwise."""

    def __init__(self, sensors: Sensors, options: TrackingOptions, feedback: Sequence[str], *, with_bias: bool) -> None:
        self._sensors = sensors
        settings = (sensors, options.feedback or feedback, sensors.noise(options.sensor_noise), with_bias)
        if options.estimator == "moving-horizon":
            steps = _WINDOW_STEPS if options.window is None else steps_in(options.window, sensors.model.dt)
            self._estimator: Estimator = MovingHorizon(*settings, steps)
        elif options.window is not None:
            raise InputError("window", "the Kalman filter has none", 'Add estimator = "moving-horizon".')
        else:
            self._estimator = Estimator(*settings)

    @property
    def estimate(self) -> Array:
        """The state, as of the last situation."""
        return self._estimator.x.copy()

    def reset(self) -> None:
        super().reset()
        self._estimator.reset()

    def observe(self, situation: Situation[TargetForecast]) -> None:
        self._require(situation, targets=0, steps=1)
        if failure := self._estimator.update(situation):
            self._fall_back(failure)

    def _require(self, situation: Situation[TargetForecast], *, targets: int, steps: int) -> None:
        """Refuse a situation with other readings or inputs than the model's, or with fewer rows of forecast."""
        sensors, width = self._sensors, len(self._sensors.model.disturbances)
        if isinstance(situation.forecast, TargetForecast) and len(situation.measured) != len(sensors.names):
            problem = f"it has {len(situation.measured)} entries, and the controller reads {list(sensors.names)}"
            raise InputError("measured", problem, 'Give those, or set `read` to "states" or "outputs".')
        shapes = {"target": (targets,), "disturbances": (steps if width else 1, width)}
        situation.require(TargetForecast, len(sensors.names), len(sensors.model.inputs), **shapes)
