"""The finished runs of a sweep, on disk from the moment that each ends."""

import json
import os
from contextlib import suppress
from pathlib import Path

from twin.core.errors import InputError
from twin.scenarios.sweeps.jobs import Row


class Journal:
    """One line of JSON a run, only ever appended. A line that a crash cut short is passed over.

    Attributes:
        rows: The latest result for each job's key.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.rows: dict[str, Row] = {}
        for line in path.read_bytes().splitlines() if path and path.is_file() else ():
            with suppress(ValueError, TypeError, KeyError):
                entry = json.loads(line)
                self.rows[entry["key"]] = dict(entry["result"])

    def add(self, key: str, row: Row) -> None:
        self.rows[key] = row
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({"key": key, "result": row}))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            remedy = "Check its rights and the free space, and run the sweep again."
            raise InputError(self._path, f"cannot be written ({error.strerror})", remedy) from None
