"""Closed-loop tests from scenario files. See docs/scenarios.md."""

from twin.scenarios.result import Result
from twin.scenarios.running import make_env, run
from twin.scenarios.sweeps import sweep

__all__ = ["Result", "make_env", "run", "sweep"]
