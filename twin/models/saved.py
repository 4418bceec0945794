"""The model file: versioned JSON around each kind's own content."""

import json
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, JsonValue

from twin.core.schema import Schema
from twin.files.disk import PathLike, write_files
from twin.models.key_order import key_orders
from twin.version import __version__

FORMAT = 2


class Provenance(Schema):
    """Where a model came from."""

    data: Literal["measured", "simulated", "none"] = "none"
    source: str = ""
    credit: str = ""
    version: str = __version__


class ModelFile(Schema):
    """`order` gives the order of the names in each table of `model`."""

    format: Literal[2]
    kind: str
    provenance: Provenance
    scores: dict[str, JsonValue] = Field(default_factory=dict)
    model: dict[str, Any]
    order: dict[str, list[str]]


class Saved(ABC):
    """Anything that `twin.load` can open."""

    kind: ClassVar[str]
    provenance: Provenance = Provenance()
    scores: dict[str, Any]

    @abstractmethod
    def content(self) -> Schema:
        """All that is needed to make this model again."""

    @classmethod
    @abstractmethod
    def from_content(cls, content: dict[str, Any], where: object) -> Self:
        """The model that `content` describes, or an `InputError` that says why there is none."""

    def to_json(self) -> str:
        """The text of the model file."""
        file = {
            "format": FORMAT,
            "kind": self.kind,
            "provenance": self.provenance.model_dump(mode="json"),
            "scores": getattr(self, "scores", {}),
            "model": self.content().model_dump(mode="json", by_alias=True, exclude_none=True),
            "order": key_orders(self.content()),
        }
        return json.dumps(file, indent=1, allow_nan=False) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the model file, whole or not at all."""
        write_files({Path(path): self.to_json()})
