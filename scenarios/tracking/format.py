"""The keys that only a system's scenario has. docs/system-control.md describes each."""

from pydantic import Field

from twin.models.sensors import Read
from twin.scenarios.format import ScenarioFile
from twin.scenarios.series import Series


class Target(Series):
    state: str = "q"
    output: str | None = None


class SystemFile(ScenarioFile):
    read: Read | None = None
    initial: dict[str, float] = Field(default_factory=dict)
    target: Target | None = None
    disturbances: dict[str, Series] = Field(default_factory=dict)
    sensor_noise: dict[str, float] = Field(default_factory=dict)
