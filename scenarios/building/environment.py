"""A building's scenario as a task for an agent."""

from typing import Any

import numpy as np

from twin.core.schema import validate
from twin.envs.building.options import AgentOptions
from twin.envs.building.quick import QuickTask
from twin.envs.task import Task
from twin.plants.course import Course
from twin.scenarios.building.scenario import BuildingScenario


def task(scenario: BuildingScenario, options: dict[str, Any]) -> Task:
    stated = scenario.file.equipment.model_dump(include={"sensor_noise_k", "actuation"})
    stated["forecast_error"] = scenario.file.forecast.error
    agent = validate(AgentOptions, stated | options, "the environment")
    conditions = scenario.conditions_for(int(agent.forecast.total_seconds() // scenario.model.dt) + 2)
    course = Course(scenario.plant, scenario.model, conditions, scenario.file.seed)
    task = QuickTask(course, np.array([scenario.first_row]), scenario.steps, agent)
    task.first_c = scenario.file.initial_c
    return task
