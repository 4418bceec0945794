"""EnergyPlus input files: objects of fields, with commas between them and a semicolon at the end."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from twin.core import limits
from twin.core.errors import InputError
from twin.files.disk import read_bytes
from twin.files.text import decode


@dataclass
class Entry:
    """One object. Its fields count from zero, after its kind, and those left out are empty."""

    kind: str
    fields: list[str]

    def __getitem__(self, number: int) -> str:
        return self.fields[number] if number < len(self.fields) else ""

    def __setitem__(self, number: int, value: str) -> None:
        self.fields += [""] * (number + 1 - len(self.fields))
        self.fields[number] = value

    def number(self, field: int, default: float = 0.0) -> float:
        """The default also stands for a word such as "autocalculate"."""
        try:
            return float(self[field])
        except ValueError:
            return default


class Idf:
    """The objects of a file, by kind. As in the engine, case does not matter in kinds and names."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._kinds: dict[str, list[Entry]] = {}
        for entry in entries:
            self.add(entry.kind, *entry.fields)

    @classmethod
    def read(cls, path: Path) -> Self:
        text = re.sub(r"![^\r\n]*", "", decode(read_bytes(path, limits.MODEL_BYTES)))
        *objects, rest = text.split(";")
        rows = ([field.strip() for field in one.split(",")] for one in objects)
        idf = cls(Entry(kind, fields) for kind, *fields in rows if kind)
        if not idf.all("Zone"):
            remedy = "Give an EnergyPlus input file in the IDF format. ConvertInputFormat makes one from epJSON."
            raise InputError(path, "it has no Zone object", remedy)
        if rest.strip():
            problem = f"its last object, {rest.split(',')[0].strip()[:60]!r}, has no semicolon at its end"
            raise InputError(path, problem, "Check that the file is whole.")
        return idf

    def all(self, *kinds: str) -> list[Entry]:
        """The objects of these kinds. A kind that ends in * stands for all that begin so."""
        return [entry for kind in self._matching(kinds) for entry in self._kinds[kind]]

    def named(self, name: str, *kinds: str) -> Entry | None:
        return next((entry for entry in self.all(*kinds) if same(entry[0], name)), None)

    def first(self, kind: str) -> Entry:
        """The only object of its kind, or else an empty one."""
        return next(iter(self.all(kind)), Entry(kind, []))

    def add(self, kind: str, *fields: object) -> Entry:
        entry = Entry(kind, [str(field) for field in fields])
        self._kinds.setdefault(kind.casefold(), []).append(entry)
        return entry

    def own_copy(self, shared: Entry, owner: str) -> Entry:
        """A copy that can be changed without touching the other users of the object."""
        return self.add(shared.kind, f"twin {owner}", *shared.fields[1:])

    def remove(self, *kinds: str) -> None:
        for kind in self._matching(kinds):
            del self._kinds[kind]

    def text(self) -> str:
        return "".join(f"{','.join([entry.kind, *entry.fields])};\n" for entry in self.all("*"))

    def _matching(self, kinds: Iterable[str]) -> list[str]:
        patterns = [kind.casefold() for kind in kinds]
        beginnings = tuple(pattern[:-1] for pattern in patterns if pattern.endswith("*"))
        return [kind for kind in self._kinds if kind in patterns or kind.startswith(beginnings)]


def same(name: str, other: str) -> bool:
    return name.casefold() == other.casefold()
