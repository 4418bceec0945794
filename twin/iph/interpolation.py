"""The values of sampled inputs between their samples."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array

Interpolation = Literal["held", "linear", "band-limited"]

# A sinc under Kaiser's window. It is right to 1e-4 up to 0.9 of the Nyquist frequency.
_REACH, _KAISER_BETA = 32, 9.0


def between_rows(rows: Array, names: Sequence[str], kinds: Mapping[str, Interpolation], shares: ArrayLike) -> Array:
    """The named columns at these shares of the way from each row to the next, as `(rows, shares, columns)`."""
    shares = np.asarray(shares, dtype=float)
    values = np.repeat(rows[:, None, :], len(shares), axis=1)
    for column, name in enumerate(names):
        if kinds.get(name) == "linear":
            values[..., column] += np.diff(rows[:, column], append=rows[-1, column])[:, None] * shares
        elif kinds.get(name) == "band-limited":
            values[..., column] = _band_limited(rows[:, column], shares)
    return values


def _band_limited(samples: Array, shares: Array) -> Array:
    distances = np.arange(1 - _REACH, _REACH + 1)[:, None] - shares
    weights = np.sinc(distances) * np.i0(_KAISER_BETA * np.sqrt(1 - (distances / _REACH) ** 2))
    padded = np.pad(samples, (_REACH - 1, _REACH), mode="reflect", reflect_type="odd")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * _REACH) @ (weights / weights.sum(axis=0))
