"""A first description of a building, guessed from the header of its measurements."""

import json
import os
import re
from pathlib import Path

from twin.core.errors import InputError
from twin.core.options import TableOptions
from twin.files.disk import PathLike
from twin.readers.tables import number_columns
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.columns import time_columns
from twin.readers.tables.words import without_unit
from twin.readers.units import stated_unit
from twin.readers.weather import likely_columns

# The words in a column's name that show its role. What remains of the name is its zone.
_WORDS = {
    "cooling": {"cool", "cooling", "cooler", "chiller"},
    "heating": {"heat", "heating", "heater", "heizung", "radiator"},
    "power": {"p", "q", "power", "leistung", "load", "w", "kw", "wh", "kwh"},
    "temperature": {"t", "temp", "temperature", "temperatur", "c", "degc"},
}
_OTHER = {
    "set",
    "setp",
    "setpoint",
    "sp",
    "rh",
    "humidity",
    "co2",
    "valve",
    "supply",
    "return",
    "water",
    "dew",
}
_BOUNDARIES = {"attic", "cellar", "ground", "garage", "crawlspace", "soil"}

_TEMPLATE = """\
# A starting point, guessed from the names of the columns. Check every line, then run `twin fit` on this file.
format = 1

[site]
# These three are placeholders. The position of the sun and the meaning of the stamps depend on them.
latitude = 47.4  # degrees north
longitude = 8.5  # degrees east
timezone = "Europe/Zurich"

[data]
files = [{file}]
{time}power_unit = "{power_unit}"  # W, kW, or Wh or kWh in each interval
temperature_unit = "{temperature_unit}"  # C, K or F
# stamps = "end"  # if a row's power and irradiance are those of the interval before its stamp

[weather]
temperature = {outdoor}
{irradiance}
"""


def starter_description(csv_path: PathLike, relative_to: PathLike) -> str:
    """The text of a commented description of a table, for a file in the folder `relative_to`."""
    cells = open_cells(csv_path, TableOptions())
    names = list(dict.fromkeys(number_columns(cells, TableOptions())))
    if not names:
        raise InputError(cells.where, "no column holds numbers", "Check that it is the right file.")
    outdoor, irradiance = (likely_columns(names, quantity)[:1] for quantity in ("temperature", "irradiance"))
    spaces = _spaces(cells, [name for name in names if name not in outdoor + irradiance])
    boundaries = {key: space for key, space in spaces.items() if key in _BOUNDARIES and len(space) == 1}
    zones = {key: space for key, space in spaces.items() if key not in boundaries}
    clock = [cells.names[i] for i in time_columns(cells, TableOptions())]
    used = {name: role for space in spaces.values() for role, name in space.items()}

    text = _TEMPLATE.format(
        file=_quoted(Path(os.path.relpath(csv_path, relative_to)).as_posix()),
        time=f"time = {_quoted(clock[0] if len(clock) == 1 else clock)}\n" if all(clock) else "",
        power_unit=_unit(cells, list(used), "power") or "W",
        temperature_unit=_unit(cells, list(used), "temperature") or "C",
        outdoor=_quoted(outdoor[0]) if outdoor else '"?"  # name the column of outdoor temperature',
        irradiance=f"irradiance = {_quoted(irradiance[0])}  # global horizontal, W/m²"
        if irradiance
        else '# irradiance = "?"  # global horizontal, W/m²; without it the model knows no sun',
    )
    if boundaries:
        text += "\n[boundaries]  # measured temperatures of spaces that are not modelled\n"
        text += "".join(f"{key} = {_quoted(space['temperature'])}\n" for key, space in boundaries.items())
    text += "\n# A zone has a `temperature`, and `heating`, `cooling` or a signed `power` if it is served.\n"
    text += "# It may also have an `area` in m², and a list of its `neighbours`.\n"
    for key, space in (zones or {"room": {"temperature": "??"}}).items():
        lines = "".join(f"{role} = {_quoted(name)}\n" for role, name in space.items())
        text += f"[zones.{key if key.isascii() else _quoted(key)}]\n{lines}\n"
    if unused := [name for name in names if name not in (*used, *outdoor, *irradiance)]:
        text += f"# Not used: {', '.join(map(_quoted, unused))}\n"
    return text.rstrip() + "\n"


def _spaces(cells: Cells, names: list[str]) -> dict[str, dict[str, str]]:
    """The column for each role in each space that has a temperature."""
    spaces: dict[str, dict[str, str]] = {}
    for name in names:
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", without_unit(name)).casefold())
        roles = [role for role, known in _WORDS.items() if known.intersection(words)]
        roles += [quantity for quantity in ("power", "temperature") if _unit(cells, [name], quantity)]
        if not roles or _OTHER.intersection(words):
            continue
        role = roles[0] if roles[0] != "power" else "power" if _has_negatives(cells, name) else "heating"
        key = "_".join(word for word in words if not any(word in known for known in _WORDS.values()))
        spaces.setdefault(key or "room", {}).setdefault(role, name)
    measured = {key: space for key, space in spaces.items() if "temperature" in space}
    if len(measured) == 1 and len(spaces) == 2:  # "indoor_temp" and "heating" belong together
        (space,) = measured.values()
        space |= next(other for key, other in spaces.items() if key not in measured)
    return {key: {"temperature": space["temperature"]} | space for key, space in measured.items()}


def _has_negatives(cells: Cells, name: str) -> bool:
    _, (column,) = cells.take([cells.names.index(name)])
    return bool(column.astype(str).str.match(r"\s*[-−]\s*[1-9]").mean() > 0.02)


def _unit(cells: Cells, names: list[str], quantity: str) -> str | None:
    stated = (stated_unit(cells.units[cells.names.index(name)], quantity) for name in names)
    return next(filter(None, stated), None)


def _quoted(value: str | list[str]) -> str:
    """A TOML string or list. JSON's escapes are TOML's, except that TOML also forbids a bare DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
