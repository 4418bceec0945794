from types import SimpleNamespace

import numpy as np
import pytest
from buildings import make_building

from twin.controllers.building.estimator import Estimator

MODEL = make_building(1, dt=3600.0)


def follow(gains_w):
    """The estimator's errors six steps ahead, and the spread that it gave for them."""
    estimator, x, u = Estimator(MODEL, MODEL.to_casadi().linearise()), MODEL.x0, 0 * MODEL.u_max
    d, readings, predicted, spreads = np.tile(MODEL.d0, (6, 1)), [], [], []
    for gain in gains_w:
        estimator.update(SimpleNamespace(measured=x[:1], applied=np.zeros(1), forecast=SimpleNamespace(disturbances=d)))
        ahead = estimator.x
        for row in estimator.with_gains(d):
            ahead = MODEL.step(ahead, u, row)
        readings.append(x[0])
        predicted.append(ahead[0])
        spreads.append(estimator.spread_k(6)[-1, 0])
        x = MODEL.step(x, u, MODEL.with_heat(MODEL.d0, gain))
    return np.subtract(readings[6:], predicted[:-6]), np.array(spreads)


def test_the_spread_is_that_of_the_errors_and_nothing_on_an_exact_model():
    assert follow(np.zeros(20))[1].max() < 1e-6
    errors, spreads = follow(np.convolve(np.random.default_rng(0).normal(0, 30, 600), 0.9 ** np.arange(40), "valid"))
    assert np.sqrt(np.mean(spreads[100:] ** 2)) == pytest.approx(errors[100:].std(), rel=0.3)
