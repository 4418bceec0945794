"""A system's scenario as a task for an agent."""

from datetime import timedelta
from typing import Any

from twin.core.errors import InputError
from twin.envs.task import Task
from twin.envs.tracking.making import system_task
from twin.envs.tracking.task import PistonTask, TrackingTask
from twin.scenarios.tracking.scenario import SystemScenario


def task(scenario: SystemScenario, options: dict[str, Any]) -> Task:
    if scenario.file.target is None:
        raise InputError("target", "an agent needs one", "Add a [target] section.")
    stated = {
        "model": scenario.model,
        "plant": scenario.plant,
        "state": scenario.sensors.target,
        "read": scenario.sensors.read,
        "sensor_noise": scenario.file.sensor_noise,
    }
    keywords = stated | {"episode": timedelta(seconds=scenario.steps * scenario.model.dt)} | options
    task = system_task(keywords, PistonTask if scenario.file.model == "piston" else TrackingTask)
    task.course, task.first_state = (scenario.targets, scenario.d), scenario.initial
    return task
