import json

import numpy as np
import pandas as pd
import pytest
from buildings import make_building

from twin import InputError
from twin.models.building.estimator import estimate
from twin.models.storage import from_json

TIMES = pd.date_range("2021-06-04 10:00", periods=200, freq="15min", tz="Europe/Zurich")  # from a Friday on
PLAIN = make_building(2)
TERMS = (("people", "gain", 80.0), ("window", "draught", 50.0), ("blind", "sun_horizontal", 2.0))
MEASURED = PLAIN.replace(
    signals={"people": [2.0] * 24 + [5.0] * 24, "window": [0.0] * 48, "blind": [1.0] * 48},
    signal_heat=[{"zone": "room_2", "signal": s, "acts_as": how, "weight": weight} for s, how, weight in TERMS],
)


def heat(model, temp_air=11.5, ghi=100.0, **signals):
    return model.forcing(TIMES)(temp_air, ghi, boundaries_c=signals)[:, model.gain_places] - 60.0


def with_network(weights):
    outputs = {"room_1": [100.0, 0.0, 50.0], "room_2": [10.0] * 3}
    network = {"signals": [("people", 5.0)], "weights": weights.tolist(), "biases": [0, 1, -1], "outputs_w": outputs}
    return MEASURED.replace(signal_heat=(), neural_heat=network)


def test_signals_bring_their_heat_and_else_follow_their_typical_week():
    assert heat(MEASURED, people=1, window=0.5, blind=0.25)[0] == pytest.approx([0, 80 - 50 * 0.5 * 10 + 2 * 75])
    for given in ({}, {"people": np.nan}):
        assert heat(MEASURED, **given)[[0, 100], 1] == pytest.approx([160, 400])


def test_the_neural_heat_is_bounded_and_never_falls_with_warmth_or_sun():
    weights = np.random.default_rng(0).normal(0, 2, (3, 10))
    weights[:, :2] = np.abs(weights[:, :2])
    model = with_network(weights)
    assert (np.abs(heat(model, 60.0, 1500.0, people=1e6)) <= [150 + 1e-9, 30 + 1e-9]).all()
    assert (heat(model, temp_air=15.0) > heat(model)).all()
    assert (heat(model, ghi=300.0) > heat(model)).all()
    weights[0, 1] = -0.1
    with pytest.raises(InputError, match="cool a zone"):
        with_network(weights)


def test_the_estimator_learns_a_daily_gain_and_carries_it_on():
    model = PLAIN.replace(noise={"daily_gains_w": dict.fromkeys(PLAIN.zones, (100.0,) * 3), "daily_decay_s": 1e8})
    gains = np.outer(200 * np.sin(4 * np.pi * np.arange(1500) / 96), [1, 0])
    d, states = np.tile(model.d0, (1500, 1)), [model.x0]
    for row in model.with_heat(d, gains)[:-1]:
        states.append(model.step(states[-1], 0 * model.u_max, row))
    pushes = model.push(np.zeros((1500, len(model.inputs))), d)
    z = estimate(model.tracking, model.x0, np.array(states)[:, :2], pushes)[1400]
    ahead = np.linalg.matrix_power(model.tracking.A, 52) @ z
    assert model.tracking.to_gains @ ahead[len(model.states) :] == pytest.approx(gains[1452], abs=10)


def test_a_file_with_sorted_keys_is_the_same_building():
    model = make_building(["z/y", "a~1", "m"], boundary=True)
    again = from_json(json.dumps(json.loads(model.to_json()), sort_keys=True), "sorted")
    assert again.to_json() == model.to_json()
    assert (again.states, again.inputs, again.disturbances) == (model.states, model.inputs, model.disturbances)
