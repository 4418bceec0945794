"""What the guesser decided for one key, and why."""

from dataclasses import dataclass, field
from typing import Any

from twin.readers.guessing.survey import Column

OPEN = "?"


@dataclass(frozen=True)
class Choice:
    """`value` is what to write: `OPEN` if it cannot be told, and None for a key that is left out.

    `units`, `counters` and `formulas` are what its columns need under [data] and [columns].
    """

    value: Any
    reason: str
    columns: tuple[Column, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    counters: tuple[str, ...] = ()
    formulas: dict[str, str] = field(default_factory=dict)


def undecided(problem: str, candidates: list[Column], value: str | None = OPEN) -> Choice:
    names = ", ".join(f'"{column.name}"' for column in candidates[:12]) + (", …" if len(candidates) > 12 else "")
    return Choice(value, f"{problem}. Candidates: {names}" if candidates else problem)


def one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values
