"""Handing a scenario to an agent."""

from typing import Any

import gymnasium as gym

from twin.envs.single import TwinEnv
from twin.envs.vector import make_batch
from twin.files.disk import PathLike
from twin.scenarios.building import environment as building
from twin.scenarios.building.scenario import BuildingScenario
from twin.scenarios.running import opened
from twin.scenarios.tracking import environment as tracking


def make_env(
    scenario: PathLike, *, num_envs: int | None = None, render_mode: str | None = None, **options: Any
) -> gym.Env | gym.vector.VectorEnv:
    """A scenario's plant, period, conditions and faults as an environment; with `num_envs`, a batched one.

    The keywords are those of the agent in `gym.make`, such as `action` or `reward`, and those of a batch.
    """
    batch = {key: options.pop(key) for key in ("autoreset_mode", "max_episode_steps") if num_envs and key in options}
    loaded: Any = opened(scenario, run_code=False)
    task = (building if isinstance(loaded, BuildingScenario) else tracking).task(loaded, options)
    return TwinEnv(task, render_mode) if num_envs is None else make_batch(num_envs, task, render_mode, **batch)
