"""A model as an FMI 2.0 co-simulation unit.

Co-simulation carries the twin's own step along. With model exchange, the importer's solver would decide
whether the laws hold.
"""

import io
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import warnings
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from twin.core.arrays import Array
from twin.core.errors import DataWarning
from twin.core.units import ZERO_CELSIUS
from twin.export.c import c_sources, render_c
from twin.export.variables import Variable, fmu_variables, following, further_outputs
from twin.models.dynamics import Dynamics
from twin.version import __version__

_BINARIES = {"linux": "linux64/{}.so", "darwin": "darwin64/{}.dylib", "win32": "win64/{}.dll"}
_UNITS = {"K": {"K": "1"}, "W": {"kg": "1", "m": "2", "s": "-3"}, "W/m2": {"kg": "1", "s": "-3"}}


def fmu_archive(dynamics: Dynamics, name: str) -> bytes:
    """The FMU, with its C source and, where there is a compiler, a binary for this platform."""
    model, _ = c_sources(dynamics, name)
    variables, follows = fmu_variables(dynamics), following(dynamics)
    guid = str(uuid.uuid5(uuid.NAMESPACE_OID, model + repr(variables)))
    further = further_outputs(dynamics)
    values = {"name": name, "guid": guid, "variables": variables, "following": follows, "further_places": further}
    interface = render_c("fmu.c.jinja", **values)
    functions = re.findall(r"^FMI2_Export .*?(fmi2\w+)\(", interface, re.MULTILINE)
    source = "\n".join([render_c("fmi_names.c.jinja", name=name, functions=functions), model, interface])
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("modelDescription.xml", _description(dynamics, name, guid, variables, follows))
        archive.writestr(f"sources/{name}.c", source)
        if binary := _compile(source):
            archive.writestr(f"binaries/{_BINARIES[sys.platform].format(name)}", binary)
    return buffer.getvalue()


def _description(dynamics: Dynamics, name: str, guid: str, variables: list[Variable], follows: Array) -> bytes:
    tool = f"pcnode-twin {__version__}"
    root = Element("fmiModelDescription", fmiVersion="2.0", modelName=name, guid=guid, generationTool=tool)
    abilities = (
        "canHandleVariableCommunicationStepSize",
        "canNotUseMemoryManagementFunctions",
        "canGetAndSetFMUstate",
    )
    simulation = SubElement(root, "CoSimulation", {"modelIdentifier": name} | dict.fromkeys(abilities, "true"))
    SubElement(SubElement(simulation, "SourceFiles"), "File", name=f"{name}.c")
    _add_units(root, variables)
    categories = SubElement(root, "LogCategories")
    for category in ("logStatusError", "logLimits"):
        SubElement(categories, "Category", name=category)
    step = float(dynamics.dt)
    SubElement(root, "DefaultExperiment", startTime="0", stopTime=repr(96 * step), stepSize=repr(step))
    _add_variables(SubElement(root, "ModelVariables"), variables)
    _add_structure(SubElement(root, "ModelStructure"), variables, len(dynamics.states), zones=follows.shape[1])
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True)


def _add_units(root: Element, variables: list[Variable]) -> None:
    if used := [unit for unit in _UNITS if any(variable.unit == unit for variable in variables)]:
        definitions = SubElement(root, "UnitDefinitions")
        for name in used:
            SubElement(unit := SubElement(definitions, "Unit", name=name), "BaseUnit", _UNITS[name])
            if name == "K":
                SubElement(unit, "DisplayUnit", name="degC", offset=repr(-ZERO_CELSIUS))


def _add_variables(parent: Element, variables: list[Variable]) -> None:
    for reference, variable in enumerate(variables):
        scalar = SubElement(
            parent,
            "ScalarVariable",
            name=variable.name,
            valueReference=str(reference),
            description="".join(filter(str.isprintable, variable.label)),
            causality=variable.causality,
            variability="fixed" if variable.causality == "parameter" else "continuous",
        )
        numbers = {"min": variable.low, "max": variable.high}
        numbers |= {} if variable.causality == "output" else {"start": variable.start}
        real = SubElement(scalar, "Real", {key: repr(float(v)) for key, v in numbers.items() if math.isfinite(v)})
        if variable.unit is not None:
            real.attrib |= {"unit": variable.unit} | ({"displayUnit": "degC"} if variable.unit == "K" else {})


def _add_structure(structure: Element, variables: list[Variable], states: int, zones: int) -> None:
    """Indices start at one. An unknown without `dependencies` may depend on every input."""
    outputs, initial = SubElement(structure, "Outputs"), SubElement(structure, "InitialUnknowns")
    first_start = 1 + [variable.causality for variable in variables].index("parameter")
    for state in range(states):
        starts = [*range(zones), state] if state >= zones else [state]
        SubElement(outputs, "Unknown", index=str(state + 1), dependencies="")
        SubElement(
            initial, "Unknown", index=str(state + 1), dependencies=" ".join(str(first_start + i) for i in starts)
        )
    for index in range(first_start + states, len(variables) + 1):
        for unknowns in (outputs, initial):
            SubElement(unknowns, "Unknown", index=str(index))


def _compile(source: str) -> bytes | None:
    compiler = shlex.split(os.environ.get("CC", ""), posix=sys.platform != "win32") or [shutil.which("cc") or "gcc"]
    reason = "no C compiler was found"
    if shutil.which(compiler[0]) and sys.platform in _BINARIES:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "unit.c").write_text(source, encoding="ascii")
            flags = ["-O1", "-shared", "-fPIC", "unit.c", "-o", "unit.bin", "-lm"]
            result = subprocess.run([*compiler, *flags], cwd=folder, capture_output=True, text=True, check=False)
            if result.returncode == 0:
                return Path(folder, "unit.bin").read_bytes()
            reason = f"the C compiler failed ({result.stderr.strip()[-200:]})"
    remedy = "Set CC and export again, or let the importing tool compile it (`fmpy compile`)."
    warnings.warn(f"The FMU holds only source code: {reason}. {remedy}", DataWarning, stacklevel=2)
    return None
