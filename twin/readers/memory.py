"""A table that is within the limits may still be beyond this computer."""

import os
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from twin.core.errors import InputError
from twin.core.options import as_tuple

P = ParamSpec("P")
T = TypeVar("T")


def within_memory(reader: Callable[P, T]) -> Callable[P, T]:
    """A reader that ends in a message where it would run out of memory."""

    @wraps(reader)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return reader(*arguments, **keywords)
        except MemoryError:
            pass  # leaving the handler frees what was read
        given = [part for value in (*arguments, *keywords.values()) for part in as_tuple(value)]
        where = next((path for path in given if isinstance(path, str | os.PathLike)), "the table")
        remedy = "Cut it to the columns and the period that you need, split it into several files, or thin its rows."
        raise InputError(where, "there is not enough memory to read it", remedy)

    return guarded
