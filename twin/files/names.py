"""Users' names, made inert for the places where text could be taken for something else."""

import re
import unicodedata
from collections.abc import Iterable

_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet shows as it is, and does not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text


def file_stems(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """A file name for each name: inside its folder, and distinct even where case is ignored."""
    stems = [re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "unnamed" for name in names]
    return _distinct([f"{stem}_" if _WINDOWS_DEVICES.fullmatch(stem) else stem for stem in stems], taken)


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """A distinct ASCII identifier for each name, for C, CasADi and FMI."""
    plain = [unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode() for name in names]
    words = [re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60] for name in plain]
    return _distinct([word if word[:1].isalpha() else f"n{word}" for word in words], taken)


def _distinct(names: list[str], taken: Iterable[str]) -> list[str]:
    seen, result = {name.casefold() for name in taken}, []
    for name in names:
        candidate, count = name, 1
        while candidate.casefold() in seen:
            count += 1
            candidate = f"{name}_{count}"
        seen.add(candidate.casefold())
        result.append(candidate)
    return result
