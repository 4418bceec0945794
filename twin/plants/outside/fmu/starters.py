"""A first plant file for an FMU, guessed from the names and units of its variables."""

import json
import os
import re
from pathlib import Path

from twin.core.errors import InputError
from twin.models.building.values import SUN
from twin.plants.outside.fmu.archive import Archive, read_archive
from twin.plants.outside.points import Quantity

Table = dict[str, object]

_OUTDOORS = r"(?<![a-z])(out|outdoor|outside|amb|ambient|ext|oat|dry ?bul|dry ?bulb|wea|weather)(?![a-z])"
_NO_ZONE = rf"{_OUTDOORS}|\b(set|setpoint|sup|supply|ret|return|water|wall|mass|surface|sky|ground|tank)"
_COOLING, _SETPOINT = r"\bcoo", r"\b(set|sp\b)"
_ROLE_WORDS = re.compile(r"t|temp\w*|air|q|p|y|u|rea|ove|flow|power|hea\w*|coo\w*|set\w*|sp|point|start")


def starter(path: Path, relative_to: Path) -> str:
    """The text of a plant file, in the folder `relative_to`, for the FMU at `path`. No code of the FMU runs."""
    archive = read_archive(path)
    top: Table = {"type": "fmu", "file": Path(os.path.relpath(path.resolve(), relative_to.resolve())).as_posix()}
    if (archive.description.generationTool or "").startswith("pcnode-twin"):
        lines = _lines({"": top | {"units": "SI"}} | _tables_of_twin(archive))
    else:
        lines = ["# The variables below are guessed from their names and units: check each of them."]
        step_s = getattr(archive.description.defaultExperiment, "stepSize", None)
        if step_s and not archive.description.coSimulation.canHandleVariableCommunicationStepSize:
            top["step"] = f"{float(step_s):f}".rstrip("0").rstrip(".") + "s"
        lines += [*_lines({"": top} | _guessed_tables(archive)), "", *_listing(archive)]
    return "\n".join(["# Running this plant runs the FMU's code. See docs/fmu-plants.md.", *lines, ""])


def _tables_of_twin(archive: Archive) -> dict[str, Table]:
    """`twin export` keeps the model's own name of each variable as its description."""
    names = {variable.description: name for name, variable in archive.scalars.items()}
    inputs = [label for label, name in names.items() if archive.variables[name].is_input]
    outputs = [label for label, name in names.items() if archive.scalars[name].causality == "output"]
    zones = [label for label in outputs if f"gain_{label}" in inputs]
    if not zones or "temp_air" not in inputs:
        raise InputError(archive.path, "this twin is no building", "Only a building's FMU can be a plant.")
    tables: dict[str, Table] = {"weather": {key: names[key] for key in ("temp_air", *SUN) if key in inputs}}
    between = inputs[inputs.index("temp_air") + 1 : inputs.index(SUN[0])]
    if boundaries := [label for label in between if not label.startswith("(")]:  # those in brackets are not measured
        tables["boundaries"] = {label: names[label] for label in boundaries}
    for zone in zones:
        nodes = [zone, *(label for label in outputs if label.rpartition(".")[0] == zone and label not in zones)]
        table: Table = {"temperature": names[zone]}
        for key in ("heating", "cooling", "gain"):
            if (label := f"{key}_{zone}") in inputs:
                table[key] = {"name": names[label], "factor": -1} if key == "cooling" else names[label]
        tables[f"zones.{_key(zone)}"] = table | {"start": [names[f"{node}_start"] for node in nodes]}
    return tables


def _guessed_tables(archive: Archive) -> dict[str, Table]:
    def find(causality: str, *quantities: Quantity, like: str = "", unlike: str = "^$") -> list[str]:
        return [
            name
            for name, variable in archive.variables.items()
            if archive.scalars[name].causality == causality and variable.scale and variable.scale.quantity in quantities
            if re.search(like, _words(name)) and not re.search(unlike, _words(name))
        ]

    side = "input" if find("input", "temperature", like=_OUTDOORS) else "output"
    outdoors = find(side, "temperature", like=_OUTDOORS, unlike="wet|dew|sky")
    sun = find(side, "irradiance", like="glo|ghi") or find(side, "irradiance", unlike="di[fr]|dni|dhi|ir$")
    weather: Table = {"temp_air": next(iter(outdoors), "")}
    tables = {"weather": weather | ({"ghi": sun[0]} if sun else {})}

    consumed = r"\b(p|ele\w*|gas|fuel|meter\w*|consum\w*)\b"
    candidates = {
        "heat": find("output", "power", "energy", unlike=f"{consumed}|{_COOLING}"),
        "heating": find("input", "power", "share", like=r"\b(hea|q\b|valve|power)", unlike=f"{_COOLING}|gain|int"),
        "cooling": find("input", "power", "share", like=_COOLING),
        "setpoint": find("input", "temperature", like=_SETPOINT, unlike=f"{_COOLING}|sup|water"),
        "cooling_setpoint": find("input", "temperature", like=f"(?=.*{_SETPOINT}).*{_COOLING}"),
        "start": find("parameter", "temperature", like=r"^[^.]*(start|init|\bt 0)[^.]*$"),
    }
    temperatures = find("output", "temperature", unlike=_NO_ZONE) or [""]
    for temperature in temperatures:
        own = [word for word in _words(temperature).split() if not _ROLE_WORDS.fullmatch(word)]
        telling = {word for word in own if not all(word in _words(other).split() for other in temperatures)}
        table: Table = {"temperature": temperature}
        for key, names in candidates.items():
            if fitting := [name for name in names if telling <= set(_words(name).split())]:
                table[key] = fitting[0]
        name = "room" if len(temperatures) == 1 else "_".join(own)
        tables[f"zones.{_key(name if name and f'zones.{_key(name)}' not in tables else temperature)}"] = table
    return tables


def _words(name: str) -> str:
    """`TOut_2` as "t out 2". Dots stay, since they set off a part's inner variables."""
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|\.", name)).lower()


def _listing(archive: Archive) -> list[str]:
    lines = []
    for causality in ("input", "output"):
        lines.append(f"# The FMU's {causality}s:")
        for name, variable in archive.variables.items():
            if (scalar := archive.scalars[name]).causality == causality:
                text = f"{name} [{variable.unit or 'no unit'}] {scalar.description or ''}"
                lines.append(f"#   {''.join(filter(str.isprintable, text))[:116].rstrip()}")
    return lines


def _lines(tables: dict[str, Table]) -> list[str]:
    lines = []
    for title, table in tables.items():
        lines += ["", f"[{title}]"] if title else []
        lines += [f"{_key(key)} = {_quoted(value)}" for key, value in table.items()]
    return lines


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _quoted(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_quoted(inner)}' for key, inner in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
