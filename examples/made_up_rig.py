"""Writes rig.csv and rig-other.csv, the simulated measurements that docs/your-system.md works on.

A heater warms a plate, and a sensor on the plate lags behind it. The plate loses more heat for each kelvin as it
gets hotter, which the manual's formulas do not know.
"""

import numpy as np
import pandas as pd
from scipy.integrate import odeint


def rates(temperatures: np.ndarray, _: float, power: float) -> list[float]:
    plate, sensor = temperatures
    to_room, to_sensor = (0.05 + 0.001 * (plate - 20)) * (plate - 20), 0.1 * (plate - sensor)
    return [(power - to_room - to_sensor) / 6, to_sensor / 1]


for seed, name in enumerate(["rig.csv", "rig-other.csv"]):
    rng, rows = np.random.default_rng(seed), [[20.0, 20.0]]
    powers = np.repeat(rng.permutation(np.linspace(0, 5, 10)), 30)
    for power in powers[:-1]:
        rows.append(odeint(rates, rows[-1], [0, 4], args=(power,))[-1])
    readings = np.array(rows)[:, 1] + rng.normal(0, 0.05, len(rows))
    pd.DataFrame({"time": 4 * np.arange(len(rows)), "power": powers, "T": readings}).round(3).to_csv(name, index=False)
