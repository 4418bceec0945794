"""A test case on a BOPTEST server as a plant."""

from pathlib import Path
from typing import Any

from twin.core.schema import validate
from twin.plants.outside.boptest.plant import BoptestPlant
from twin.plants.outside.boptest.settings import Settings

CASES = {path.stem: path for path in sorted(Path(__file__).with_name("bundled").glob("*.toml"))}
"""The plant files that are shipped, by the name of their test case."""


def make_plant(content: dict[str, Any], folder: Path, dt: float) -> BoptestPlant:
    """The plant of a plant file's content. The server is not asked yet."""
    return BoptestPlant(validate(Settings, content, "plant"), dt)
