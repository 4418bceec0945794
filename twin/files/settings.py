"""Settings files in TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any, Literal

from twin.core import limits
from twin.core.errors import InputError
from twin.files.disk import PathLike, read_bytes
from twin.files.text import decode_exactly

Kind = Literal["scenario", "building", "system", "plant", "model", "table"]

_KINDS: dict[Kind, tuple[str, str]] = {
    "scenario": ("a scenario", "`twin run` takes it."),
    "building": ("the description of a building", "`twin fit` takes it, and writes a model."),
    "system": ("the description of a system", "`twin fit` takes it, and writes a model."),
    "plant": ("a plant file", "`twin record` takes it, and a scenario names it as its `plant`."),
    "model": ("a model file", "`twin new scenario` writes a scenario for it; `twin check` and `twin export` take it."),
    "table": ("a table", "`twin new description` writes a description of it, which `twin fit` takes."),
}
_TABLES = (".csv", ".tsv", ".xlsx", ".parquet", ".gz", ".zip", ".jsonl")

# What people get wrong: a pattern for the line, with its strings emptied, and the remedy. The first that fits counts.
_SLIPS = (
    ("[\xa0\u2000-\u200f\u202f\ufeff]", "It holds a non-breaking or invisible space. Type the spaces again."),
    ("[“”„‘’«»]", 'Text needs straight quotes: "like this".'),
    (
        r"^\s*\[[^=]*([^\0-\x7f]|\w \w)|^[^=]*([^\0-\x7f]|\w \w)[^=]*=",
        'A name with accents or spaces needs quotes: [zones."küche"].',
    ),
    (r"=\s*[-+]?\d+,\d+\s*($|[,}])", "A number takes a decimal point, not a comma."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*(None|null)\b|=\s*$", "A key needs a value. Give one, or remove the line."),
    (r"\d\d[T ]\d\d:\d\d(?![:\d])", "A time needs its seconds, like 2020-01-13T06:00:00."),
    (r"=\s*\d\d?[./]\d\d?[./]\d{2,4}", "Write a date with the year first, like 2020-01-13T00:00:00."),
    (r"\{[^}]*$", "A table in { } must stay on one line. Join its lines."),
    (r",\s*\}", "Remove the comma before the }."),
    (r"^[^=\[]*:", "Write = between a key and its value, not a colon."),
    (r"""["']""", "A quotation mark is never closed."),
    (
        r"=\s*\[?\s*(?!(true|false)\b)(\d+ ?)?[^\W\d]",
        'Text and durations need quotes, like "24h". A number takes no unit.',
    ),
)


def read_toml(path: PathLike, *expected: Kind) -> dict[str, Any]:
    """The content of a TOML file, whatever its line ends. A file of another kind than those `expected` is refused."""
    if expected and Path(path).suffix.lower() in _TABLES:
        raise _other_kind(path, "table", expected)
    if expected and Path(path).suffix.lower() == ".json" and Path(path).is_file():
        raise _other_kind(path, "model", expected)
    text = re.sub(r"\r\n?", "\n", decode_exactly(read_bytes(path, limits.SETTINGS_BYTES), path, comment="#"))
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _slip(path, text, str(error)) from None
    _check_paths(path, text)
    if expected and (kind := kind_of(content)) is not None and kind not in expected:
        raise _other_kind(path, kind, expected)
    return content


def kind_of(content: dict[str, Any]) -> Kind | None:
    """Which of our files this is, by its keys."""
    marks: dict[Kind, set[str]] = {
        "scenario": {"model", "controllers"},
        "system": {"system"},
        "plant": {"type"},
        "building": {"site", "zones"},
    }
    return next((kind for kind, keys in marks.items() if keys & content.keys()), None)


def _other_kind(path: PathLike, kind: Kind, expected: tuple[Kind, ...]) -> InputError:
    what, remedy = _KINDS[kind]
    return InputError(path, f"this is {what}, not {_KINDS[expected[0]][0]}", remedy)


def _check_paths(path: PathLike, text: str) -> None:
    """In "data\\temps.csv", TOML reads a tab."""
    for number, line in enumerate(text.split("\n"), 1):
        if re.search(r'^[^#]*"[^"]*\\(u0000|U0{8})', line):
            raise InputError(f"{path}, line {number}", "no name or path can hold a NUL character", "Remove it.")
        if not line.lstrip().startswith("#") and re.search(
            r'"[^"\s\\]{0,200}\\[tnrbf][^"\s]{0,200}\.[a-z]{2,7}"', line
        ):
            problem = f"in {line.strip()[:80]!r}, a backslash and the letter after it are read as one character"
            raise InputError(f"{path}, line {number}", problem.replace("\\\\", "\\"), "Write / in paths.")


def _slip(path: PathLike, text: str, complaint: str) -> InputError:
    lines = text.split("\n")
    stated = re.search(r" \(at line (\d+), column \d+\)", complaint)
    number = min(int(stated[1]), len(lines)) if stated else len(text.rstrip().split("\n"))
    line = lines[number - 1][:500]
    code = re.sub(r""""[^"]*"|'[^']*'|#.*""", lambda found: "" if found[0][0] == "#" else "0", line)
    remedy = next((remedy for pattern, remedy in _SLIPS if re.search(pattern, code)), "Mend that line.")
    if re.search("twice|overwrite|redefine|Duplicate", complaint):
        remedy = "That name is given twice. Keep one."
    elif re.search(r'"[^"]*\\', line) and re.search("escape|hex", complaint, re.IGNORECASE):
        remedy = "A Windows path needs / between its folders, or single quotes."
    cause = complaint.replace(stated[0], "") if stated else complaint
    return InputError(f"{path}, line {number}", f"this is not valid TOML ({cause}): {line.strip()[:80]}", remedy)
