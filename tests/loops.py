"""Closed loops for tests, from a scenario's keys."""

from datetime import datetime
from pathlib import Path

from twin.core.progress import silent
from twin.scenarios.loading import load_scenario
from twin.scenarios.loop import play

JULY = datetime(2020, 7, 13)
COLD_AND_DARK = {"changes": [{"add_k": -8, "sun_factor": 0}]}


def building(folder=Path(), **keys):
    usual = {"model": "apartment", "start": datetime(2020, 1, 13), "duration": "1d", "warmup": "0d", "optimum": False}
    return load_scenario(usual | {"weather": COLD_AND_DARK, "controllers": {"pi": {}}} | keys, folder, "test")


def piston(folder=Path(), **keys):
    usual = {"model": "piston", "duration": "3s", "initial": {"q": 0.42}, "target": {"default": 0.5}}
    return load_scenario(usual | {"controllers": {"pbc": {}}} | keys, folder, "test")


def outcome(scenario):
    """That of its first controller."""
    return next(play(scenario, silent))[1]


def outcomes(scenario):
    return dict(play(scenario, silent))


def table(scenario):
    return scenario.trajectory(outcome(scenario).history)


def saved(model, folder, name="model.json"):
    model.save(folder / name)
    return str(folder / name)
