"""Other people's simulators as plants. Each is named by a plant file, whose `type` is a module here."""

from importlib import import_module
from pathlib import Path
from typing import Any

from twin.core.errors import InputError, suggest, within
from twin.core.schema import check_format
from twin.files.settings import read_toml
from twin.plants.plant import Plant

FORMAT = 1
TYPES = ("energyplus", "fmu", "boptest")


def open_plant(path: Path, dt: float, zones: tuple[str, ...] | None = None) -> Plant:
    """The plant of a plant file, with steps of `dt` seconds. `zones` picks and orders its zones; by default, all.

    Each type's module has `make_plant(content, folder, dt)`, which checks the content and runs no code.
    """
    content = read_plant_file(path)
    if zones is not None and isinstance(stated := content.get("zones"), dict):
        for zone in zones:
            if zone not in stated:
                remedy = f"Zones are matched by name. {suggest(zone, stated)}"
                raise InputError(f"{path}, zones", f"the model's zone {zone!r} is not among them", remedy)
        content["zones"] = {zone: stated[zone] for zone in zones}
    with within(path):
        plant: Plant = import_module(f"{__name__}.{content['type']}").make_plant(content, path.parent, dt)
    return plant


def read_plant_file(path: Path) -> dict[str, Any]:
    """Its content, of which only the format and the type are checked."""
    content = read_toml(path)
    check_format(content, FORMAT, path)
    if (kind := content.get("type")) not in TYPES:
        problem = "it states none, so this is no plant file" if kind is None else f"{kind!r} is no type of plant"
        raise InputError(f"{path}, type", problem, suggest(str(kind), TYPES))
    return content
