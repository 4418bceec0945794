"""Vectors whose entries have names."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray


def places(names: Iterable[str], wanted: Iterable[str]) -> NDArray[np.intp]:
    """Where each wanted name stands among `names`."""
    place = {name: i for i, name in enumerate(names)}
    return np.array([place[name] for name in wanted], dtype=np.intp)
