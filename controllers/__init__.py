"""Controllers, which get measurements and a forecast and nothing else. See docs/controllers.md."""

from twin.controllers.base import Controller
from twin.controllers.registry import make_controller
from twin.controllers.situations import make_situations
from twin.operation.situation import BuildingForecast, Situation, TargetForecast
from twin.operation.terms import Terms

__all__ = [
    "BuildingForecast",
    "Controller",
    "Situation",
    "TargetForecast",
    "Terms",
    "make_controller",
    "make_situations",
]
