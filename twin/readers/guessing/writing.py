"""The guesser's choices as the text of a description."""

import json
import os
import re
import textwrap
from datetime import datetime
from pathlib import Path
from typing import Any

from twin.core.units import UNITS
from twin.readers.guessing.choice import Choice
from twin.readers.guessing.survey import Log

Sections = dict[tuple[str, ...], dict[str, Choice]]

_HEAD = """\
# Guessed from the names and the values of the columns. Check it, fill in any "?", then run `twin fit` on this file.
# A zone may also have an `area` in m², a list of its `neighbours`, and columns of `gains`, `windows` and `blinds`.
format = 1
"""
_DEFAULT_UNITS = {"power": "W", "temperature": "C", "irradiance": "W/m2"}


def data_section(logs: list[Log], chosen: list[Choice], sun: Choice, folder: Path) -> dict[str, Choice]:
    """The files that hold a chosen column, and the units of those columns."""
    columns = {column.name: column for choice in chosen for column in choice.columns}
    files = []
    for log in [log for log in logs if any(column.name in columns for column in log.columns)] or logs:
        settings = {key: value for key, value in log.settings.items() if value is not None}
        if log.cells.export.sun_before and any(column.log.cells.names == log.cells.names for column in sun.columns):
            settings["stamps"] = "end"
        path = Path(os.path.relpath(log.path, folder)).as_posix()
        files.append({"path": path, **settings} if settings else path)
    section = {"files": Choice(files, "")}
    units = {name: unit for choice in chosen for name, unit in choice.units.items()}
    own: dict[str, str] = {}
    for quantity, default in _DEFAULT_UNITS.items():
        used = {name: unit for name, unit in units.items() if UNITS[unit].quantity == quantity}
        usual = max(used.values(), key=list(used.values()).count, default=default)
        own |= {name: unit for name, unit in used.items() if unit != usual}
        is_stated = all(columns[name].readings.unit or columns[name].said.unit for name in used)
        if usual != default:
            section[f"{quantity}_unit"] = Choice(
                usual, "as the names say" if is_stated else "by the size of the values"
            )
    counters = [name for choice in chosen for name in choice.counters]
    return section | {key: Choice(value, "") for key, value in (("units", own), ("counters", counters)) if value}


def as_toml(sections: Sections, unused: list[str]) -> str:
    text = _HEAD
    for path, section in sections.items():
        text += f"\n[{'.'.join(map(_key, path))}]\n" if section else ""
        for key, choice in section.items():
            text += _comment(f"{choice.reason[:1].upper()}{choice.reason[1:]}." if choice.reason else "")
            text += f'# {_key(key)} = "?"\n' if choice.value is None else f"{_key(key)} = {as_value(choice.value)}\n"
    listed = ", ".join(map(as_value, unused[:200])) + (", …" if len(unused) > 200 else "")
    return text + ("\n" + _comment(f"Not used: {listed}") if unused else "")


def as_value(value: Any) -> str:
    """A value in TOML. JSON's escapes are TOML's, except that TOML also forbids a bare DEL."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {as_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        items = list(map(as_value, value))
        return (
            f"[{', '.join(items)}]"
            if sum(map(len, items)) < 100
            else "[\n" + "".join(f"    {i},\n" for i in items) + "]"
        )
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else as_value(name)


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(re.sub(r"[\0-\x1f\x7f]", " ", text), 116))
