"""A model as C99 that needs nothing but the maths library."""

from typing import Any

import casadi as ca
from jinja2 import Environment, PackageLoader, StrictUndefined

from twin.models.dynamics import Dynamics
from twin.models.stepper import MOST_HALVINGS, SOLVED
from twin.models.system_model import SystemModel
from twin.version import __version__

_FUNCTIONS = ("step", "rhs", "output", "energy", "entropy")


def c_sources(dynamics: Dynamics, name: str) -> tuple[str, str]:
    """The source and the header. `name` is an identifier, and starts every public symbol."""
    generator = ca.CodeGenerator(name)
    functions, model = {}, dynamics._model
    scheme = model.scheme if isinstance(model, SystemModel) else None
    for key in _FUNCTIONS:
        function = scheme.full if key == "step" and scheme else getattr(dynamics, key)
        arguments = function.sx_in()
        functions[key] = ca.Function(f"{name}_casadi_{key}", arguments, function.call(arguments))
        generator.add(functions[key])
    values = {"name": name, "dyn": dynamics, "functions": functions, "generated": generator.dump()}
    values |= {"is_implicit": scheme is not None, "solved": SOLVED, "halvings": MOST_HALVINGS}
    return render_c("model.c.jinja", **values), render_c("model.h.jinja", **values)


def render_c(template: str, **values: Any) -> str:
    """Fill a C template. Users' text goes in through the filter `string`, and nowhere else."""
    environment = Environment(
        loader=PackageLoader("twin.export"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"string": _string_literal, "number": _number_literal}
    return environment.get_template(template).render(version=__version__, **values)


def _number_literal(value: float) -> str:
    return repr(float(value)).replace("inf", "HUGE_VAL")


def _string_literal(text: str) -> str:
    plain = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_ -."
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()) + '"'
