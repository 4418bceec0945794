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
        if failure := self._estimator.update(situation):
            self._fall_back(failure)
