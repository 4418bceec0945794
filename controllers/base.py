"""The one interface of all controllers."""

import warnings
from abc import ABC, abstractmethod
from datetime import timedelta
from typing import Any

from numpy.typing import ArrayLike

from twin.core import limits
from twin.core.errors import FallbackWarning, InputError
from twin.operation.situation import Situation


class Controller(ABC):
    """Only `act` is required.

    Attributes:
        horizon_steps: How many steps of forecast it needs.
        solver_failures: How often since `reset` a fallback had to act.
        failure_reason: Why it first had to.
        storage: The value of its storage function at the last `act`, if it has one.
    """

    horizon_steps: int = 1
    solver_failures: int = 0
    failure_reason: str | None = None
    storage: float | None = None

    def reset(self) -> None:
        """Forget all that has happened."""
        self.solver_failures, self.failure_reason, self.storage = 0, None, None

    def _fall_back(self, reason: str) -> None:
        """Count a step in which a fallback acts. The first since `reset` gives a warning."""
        self.solver_failures += 1
        if self.failure_reason is None:
            self.failure_reason = reason
            text = f"{type(self).__name__} failed, and a fallback acted: {reason}. `solver_failures` counts such steps."
            warnings.warn(text, FallbackWarning, stacklevel=3)

    def observe(self, situation: Situation[Any]) -> None:  # noqa: B027
        """Watch a step that another controller takes, as in a warm-up."""

    @abstractmethod
    def act(self, situation: Situation[Any]) -> ArrayLike:
        """For the next step: a building's signed power by zone in W, or another system's inputs."""


def steps_in(horizon: timedelta, dt: float) -> int:
    """A horizon as a number of steps."""
    steps = round(horizon.total_seconds() / dt)
    if not 1 <= steps <= limits.HORIZON_STEPS:
        problem = f"{horizon.total_seconds():g} s is {steps} steps of {dt:g} s"
        raise InputError("horizon", problem, f"Use from 1 to {limits.HORIZON_STEPS:,} steps.")
    return steps
