"""The types of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Tensor = Any
"""An array of whichever backend is in use: NumPy, PyTorch or CasADi."""
