"""Closed-loop tests from scenario files. See docs/scenarios.md."""

from twin.scenarios.environment import make_env
from twin.scenarios.result import Result
from twin.scenarios.running import run
from twin.scenarios.sweeps import sweep

__all__ = ["Result", "make_env", "run", "sweep"]
