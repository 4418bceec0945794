"""Models outside Python: CasADi files, C and FMUs."""

import tempfile
from pathlib import Path

from twin.core.errors import InputError, suggest
from twin.export.c import c_sources
from twin.export.fmu import fmu_archive
from twin.files.disk import write_files
from twin.files.names import identifiers
from twin.models.dynamics import Dynamics

FUNCTIONS = (
    "step",
    "rhs",
    "output",
    "energy",
    "entropy",
    "costate",
    "J",
    "R",
    "ports",
    "port_power",
    "entropy_production",
)


def export(dynamics: Dynamics, path: Path, function: str = "step") -> list[Path]:
    """Write a model in the form that the suffix of `path` names, and return the files written.

    A `.casadi` file holds one function; `function` says which.
    """
    if function not in FUNCTIONS:
        raise InputError("--function", f"there is no function {function!r}", suggest(function, FUNCTIONS))
    if function != "step" and path.suffix.lower() != ".casadi":
        raise InputError("--function", "only a .casadi file takes this", "Leave it out.")
    (name,) = identifiers([path.stem])
    files: dict[Path, str | bytes]
    match path.suffix.lower():
        case ".casadi":
            with tempfile.TemporaryDirectory() as folder:
                getattr(dynamics, function).save(str(saved := Path(folder, "function.casadi")))
                files = {path: saved.read_bytes()}
        case ".c":
            source, header = c_sources(dynamics, name)
            files = {path: source, path.with_suffix(".h"): header}
        case ".fmu":
            files = {path: fmu_archive(dynamics, name)}
        case _:
            raise InputError(path, "the suffix names no format", "End the name with .casadi, .c or .fmu.")
    write_files(files)
    return list(files)
