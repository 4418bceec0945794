"""What an FMU says about itself. Nothing here loads its code."""

import io
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin.core import limits
from twin.core.errors import InputError, suggest
from twin.files.disk import read_bytes
from twin.plants.outside.points import SCALES, Quantity, Scale, Variable, switch_of

_REALS = ("Real", "Float64", "Float32")
_EXPONENTS = ("kg", "m", "s", "K", "A", "mol", "cd", "rad")
_QUANTITIES: dict[tuple[int, ...], Quantity] = {
    (0, 0, 0, 1, 0, 0, 0, 0): "temperature",
    (1, 2, -3, 0, 0, 0, 0, 0): "power",
    (1, 2, -2, 0, 0, 0, 0, 0): "energy",
    (1, 0, -3, 0, 0, 0, 0, 0): "irradiance",
}


@dataclass(frozen=True)
class Archive:
    """An FMU's file.

    Attributes:
        description: FMPy's reading of `modelDescription.xml`.
        scalars: FMPy's variables by name, without arrays.
        variables: Those that are real numbers.
    """

    path: Path
    description: Any
    scalars: Mapping[str, Any]
    variables: Mapping[str, Variable]

    def __reduce__(self) -> tuple[Any, ...]:
        return read_archive, (self.path,)

    def check_value(self, name: str, value: object) -> None:
        """Refuse a value that cannot be given to that variable before a run."""
        settable = [key for key, v in self.scalars.items() if v.start is not None and v.variability != "constant"]
        if name not in settable:
            raise InputError("values", f"the FMU has no parameter or input {name!r}", suggest(name, settable))
        kind = self.scalars[name].type
        fitting = (int, float) if kind in _REALS else {"Boolean": (bool,), "String": (str,)}.get(kind, (int,))
        if type(value) not in fitting or kind in ("Binary", "Clock"):
            raise InputError(f"values.{name}", f"got {value!r}", f"Give a value of the FMU's type {kind}.")


def read_archive(path: Path) -> Archive:
    """The FMU at `path`, if it can be co-simulated on this computer."""
    try:
        import fmpy
    except ImportError:
        remedy = 'Install it with this package\'s extra: pip install ".[fmu]", or pip install fmpy.'
        raise InputError(path, "an FMU needs FMPy, which is not installed", remedy) from None

    content = io.BytesIO(read_bytes(path, limits.TABLE_BYTES))
    try:
        with zipfile.ZipFile(content) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.TABLE_BYTES:
                raise ValueError(f"it unpacks to over {limits.TABLE_BYTES / 2**30:g} GiB")
        # Many tools' FMUs run well although their descriptions fail a strict check.
        description = fmpy.read_model_description(content, validate=False)
        platforms, variables = fmpy.supported_platforms(content), _variables(description)
    except Exception as error:  # FMPy raises the bare class
        raise InputError(path, f"this is no FMU that can be read ({error})", "Export it again.") from None
    if description.fmiVersion.startswith("1") or description.coSimulation is None:
        problem = "it is for model exchange" if description.coSimulation is None else "it is for FMI 1.0"
        raise InputError(path, problem, "Export it for co-simulation, with FMI 2 or 3.")
    if fmpy.platform not in platforms:
        remedy = "Build one with `fmpy compile`." if "c-code" in platforms else "Export it on such a computer."
        raise InputError(path, f"it has no binary for {fmpy.platform}", remedy)
    scalars = {variable.name: variable for variable in description.modelVariables if not variable.dimensions}
    return Archive(path.resolve(), description, scalars, variables)


def _variables(description: Any) -> dict[str, Variable]:
    scales = dict(SCALES)
    for unit in description.unitDefinitions:
        exponents = unit.baseUnit and tuple(getattr(unit.baseUnit, name) for name in _EXPONENTS)
        if exponents in _QUANTITIES and unit.baseUnit.factor:
            # Our own table comes first: some tools define degC without its offset.
            scales.setdefault(unit.name, Scale(_QUANTITIES[exponents], unit.baseUnit.factor, unit.baseUnit.offset))
    variables, inputs = {}, {v.name for v in description.modelVariables if v.causality == "input"}
    for variable in description.modelVariables:
        if variable.type in _REALS and not variable.dimensions:
            unit, least, most = (_stated(variable, key) for key in ("unit", "min", "max"))
            bounds = float(least or -math.inf), float(most or math.inf)
            name, scale, start = variable.name, scales.get(unit or ""), float(variable.start or 0)
            variables[name] = Variable(name, name in inputs, unit, scale, *bounds, switch_of(name, inputs), start)
    return variables


def _stated(variable: Any, key: str) -> str | None:
    """An attribute of a variable, or else of its type."""
    return getattr(variable, key) or getattr(variable.declaredType, key, None)
