"""A table with a row for each step of the conditions, laid out for batches."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Table:
    """The rows of one time of day lie together in memory.

    Episodes begin at midnight, so a batch reads the same time of many days. A large one is then a fifth quicker.
    """

    def __init__(self, values: NDArray[Any], dt: float) -> None:
        self._day = max(1, round(86400 / dt))
        self._days = -(-len(values) // self._day)
        self._values = np.zeros((self._day * self._days, values.shape[1]), values.dtype)
        self._values[self._places(np.arange(len(values)))] = values

    def one(self, row: int) -> NDArray[Any]:
        """A view of that row."""
        return self._values[row % self._day * self._days + row // self._day]

    def many(self, rows: Any) -> NDArray[Any]:
        return self._values.take(self._places(rows), axis=0)

    def _places(self, rows: Any) -> Any:
        days = rows // self._day
        return (rows - days * self._day) * self._days + days  # NumPy's remainder is slow
