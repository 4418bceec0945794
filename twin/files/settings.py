"""Settings files in TOML."""

import re
import tomllib
from typing import Any

from twin.core import limits
from twin.core.errors import InputError
from twin.files.disk import PathLike, decode, read_bytes


def read_toml(path: PathLike) -> dict[str, Any]:
    """The content of a TOML file, whatever its encoding and line ends."""
    text = decode(read_bytes(path, limits.SETTINGS_BYTES))
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (ValueError, RecursionError) as error:
        remedy = "Mend that line: text needs straight quotes, and a Windows path needs single ones or /."
        raise InputError(path, f"this is not valid TOML: {error}", remedy) from None
