"""Opening model files. A file is data: nothing in it is executed."""

import json
from importlib import import_module
from pathlib import Path
from typing import Any

from twin.core import limits
from twin.core.errors import InputError, suggest
from twin.core.schema import check_format, validate
from twin.files.disk import PathLike, read_bytes
from twin.files.text import decode_exactly
from twin.models.key_order import in_order
from twin.models.saved import FORMAT, ModelFile

BUNDLED = Path(__file__).parent / "bundled"

# Imported on demand: a piston has no use for pandas.
_KINDS = {
    "system": ("twin.models.system_model", "SystemModel"),
    "network": ("twin.models.building", "NetworkModel"),
    "paper": ("twin.models.building", "PaperModel"),
    "arx": ("twin.models.building", "ArxModel"),
}


def bundled_models() -> list[str]:
    """The names of the models that come with the package."""
    return sorted(path.stem for path in BUNDLED.glob("*.json"))


def load(model: PathLike) -> Any:
    """Open a model file, or a bundled model by its name: "apartment", "house" or "piston"."""
    path = Path(model)
    if isinstance(model, str) and model in bundled_models():
        path = BUNDLED / f"{model}.json"
    elif path.name == str(model) and not path.suffix and not path.exists():
        raise InputError(model, "there is no such file or bundled model", suggest(path.name, bundled_models()))
    return from_json(decode_exactly(read_bytes(path, limits.MODEL_BYTES), path), model)


def from_json(text: str, where: object) -> Any:
    """The model in the text of a model file."""
    remedy = "The file is damaged or is no model: fit it again, or restore a copy."
    try:
        content = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(where, f"this is not a valid model file: {error}", remedy) from None
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(where, "this is not a model file: it states no format", remedy)
    check_format(content, FORMAT, where)
    file = validate(ModelFile, _migrated(content), where)
    if file.kind not in _KINDS:
        raise InputError(where, f"{file.kind!r} is not a kind of model", suggest(file.kind, _KINDS))
    module, name = _KINDS[file.kind]
    model = getattr(import_module(module), name).from_content(in_order(file.model, file.order), where)
    model.provenance, model.scores = file.provenance, file.scores
    return model


def _migrated(content: dict[str, Any]) -> dict[str, Any]:
    """A file's content in the newest format. Format 1 stated no order: its keys count as they stand."""
    return content | {"format": 2, "order": {}} if content["format"] == 1 else content


def _refuse_constant(name: str) -> None:
    raise ValueError(f"it holds {name} where a finite number belongs")
