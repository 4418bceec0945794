"""A model as an FMI 2.0 co-simulation unit.

Co-simulation carries the twin's own step along. With model exchange, the importer's solver would decide
whether the laws hold.
"""

import io
import os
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

import numpy as np

from twin.core.errors import DataWarning
from twin.export.c import c_sources, render_c
from twin.files.names import identifiers
from twin.models.dynamics import Dynamics
from twin.version import __version__

_BINARIES = {"linux": "linux64/{}.so", "darwin": "darwin64/{}.dylib", "win32": "win64/{}.dll"}


def fmu_archive(dynamics: Dynamics, name: str) -> bytes:
    """The FMU, with its C source and, where there is a compiler, a binary for this platform."""
    model, _ = c_sources(dynamics, name)
    guid = str(uuid.uuid5(uuid.NAMESPACE_OID, model))
    rest = np.clip(0.0, dynamics.u_min, dynamics.u_max)
    starts = [*dynamics.x0, *rest, *dynamics.d0, *dynamics.x0]
    source = render_c("fmu.c.jinja", model=model, name=name, guid=guid, starts=starts)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("modelDescription.xml", _description(dynamics, name, guid, starts))
        archive.writestr(f"sources/{name}.c", source)
        if binary := _compile(source):
            archive.writestr(f"binaries/{_BINARIES[sys.platform].format(name)}", binary)
    return buffer.getvalue()


def _description(dynamics: Dynamics, name: str, guid: str, starts: list[float]) -> bytes:
    tool = f"pcnode-twin {__version__}"
    root = Element("fmiModelDescription", fmiVersion="2.0", modelName=name, guid=guid, generationTool=tool)
    abilities = (
        "canHandleVariableCommunicationStepSize",
        "canNotUseMemoryManagementFunctions",
        "canGetAndSetFMUstate",
    )
    simulation = SubElement(root, "CoSimulation", {"modelIdentifier": name} | dict.fromkeys(abilities, "true"))
    SubElement(SubElement(simulation, "SourceFiles"), "File", name=f"{name}.c")
    step = float(dynamics.dt)
    SubElement(root, "DefaultExperiment", startTime="0", stopTime=repr(96 * step), stepSize=repr(step))

    labels = [*dynamics.states, *dynamics.inputs, *dynamics.disturbances]
    roles = ["output"] * len(dynamics.states) + ["input"] * (len(labels) - len(dynamics.states))
    labels += [f"{state}_start" for state in dynamics.states]
    roles += ["parameter"] * len(dynamics.states)
    variables = SubElement(root, "ModelVariables")
    for reference, (key, label, role) in enumerate(zip(identifiers(labels), labels, roles, strict=True)):
        variable = SubElement(
            variables,
            "ScalarVariable",
            name=key,
            valueReference=str(reference),
            description="".join(filter(str.isprintable, label)),
            causality=role,
            variability="fixed" if role == "parameter" else "continuous",
        )
        SubElement(variable, "Real", {} if role == "output" else {"start": repr(float(starts[reference]))})

    structure, first_start = SubElement(root, "ModelStructure"), roles.index("parameter") + 1
    outputs, initial = SubElement(structure, "Outputs"), SubElement(structure, "InitialUnknowns")
    for i in range(len(dynamics.states)):
        SubElement(outputs, "Unknown", index=str(i + 1), dependencies="")
        SubElement(initial, "Unknown", index=str(i + 1), dependencies=str(first_start + i))
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True)


def _compile(source: str) -> bytes | None:
    compiler = shlex.split(os.environ.get("CC", "")) or [shutil.which("cc") or "gcc"]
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
