"""A co-simulation FMU as a plant."""

from pathlib import Path
from typing import Any

from twin.core.schema import validate
from twin.plants.outside.fmu.archive import read_archive
from twin.plants.outside.fmu.plant import FmuPlant
from twin.plants.outside.fmu.settings import Settings
from twin.plants.outside.fmu.starters import starter

__all__ = ["make_plant", "starter"]


def make_plant(content: dict[str, Any], folder: Path, dt: float) -> FmuPlant:
    """The plant of a plant file's content. Only the FMU's description is read; its code is not loaded."""
    settings = validate(Settings, content, "plant")
    return FmuPlant(settings, read_archive(folder / settings.file), dt)
