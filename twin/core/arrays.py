"""The types of arrays, and the check on a user's."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.core.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Places = NDArray[np.intp]
Tensor = Any
"""An array of whichever backend is in use: NumPy, PyTorch or CasADi."""


def checked(values: ArrayLike, shape: tuple[int, ...], where: str) -> Array:
    """`values` as finite floats of exactly that shape."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(where, f"got {values!r}", f"Give numbers, with the shape {shape}.") from None
    if array.shape != shape:
        raise InputError(where, f"its shape is {array.shape}", f"Give the shape {shape}.")
    # For a few numbers, Python is several times quicker than NumPy.
    if not (all(map(math.isfinite, array.tolist())) if array.ndim == 1 else np.isfinite(array).all()):
        raise InputError(where, f"it holds {array[~np.isfinite(array)][0]}", "Give finite numbers.")
    return array
