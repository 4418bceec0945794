"""Physically consistent digital twins for control."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twin.core.errors import DataWarning, FallbackWarning, InputError
from twin.version import __version__

if TYPE_CHECKING:
    from twin.identification import fit
    from twin.models.storage import load
    from twin.models.system_model import from_system
    from twin.readers.prices import read_prices
    from twin.readers.weather import read_weather

__all__ = [
    "DataWarning",
    "FallbackWarning",
    "InputError",
    "__version__",
    "fit",
    "from_system",
    "load",
    "read_prices",
    "read_weather",
]

# Imported on first use, so that `twin --help` is instant and only fitting pays for PyTorch.
_HOMES = {
    "fit": "twin.identification",
    "from_system": "twin.models.system_model",
    "load": "twin.models.storage",
    "read_prices": "twin.readers.prices",
    "read_weather": "twin.readers.weather",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
