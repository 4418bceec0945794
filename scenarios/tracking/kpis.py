"""How well a state follows its target."""

import numpy as np

from twin.core.arrays import Array
from twin.scenarios.scenario import Kpis

_SETTLED = 0.02


def tracking_kpis(values: Array, targets: Array, dt: float) -> Kpis:
    """From a value and a target at each instant. Settling time and overshoot are the worst over all steps.

    The first step is from the first value. A step that is not within 2 % at its end has no settling time.
    """
    errors, firsts = values - targets, np.r_[0, 1 + np.flatnonzero(np.diff(targets[:-1]))]
    sizes = np.diff(targets[firsts], prepend=values[0])
    settling, overshoot = 0.0, 0.0
    for error, size in zip(np.split(errors, firsts[1:]), sizes, strict=True):
        if abs(size) > 1e-9 * np.abs(targets).max():
            outside = np.flatnonzero(np.abs(error) > _SETTLED * abs(size))
            steps = outside[-1] + 1 if len(outside) else 0
            settling = max(settling, np.inf if steps == len(error) else steps * dt)
            overshoot = max(overshoot, 100 * (error / size).max())
    return {
        "settling_s": settling if settling < np.inf else None,
        "overshoot_percent": overshoot,
        "rms_error": np.sqrt(np.mean(errors**2)),
        "final_error": abs(errors[-1]),
    }
