import numpy as np
import pandas as pd
import pytest
from buildings import make_building, make_frame

from twin import InputError

MODEL = make_building(2, boundary=True)
FRAME = make_frame(MODEL, days=6, noise_k=0.0)
START, ROOMS = FRAME.index[200], ["T_room_1", "T_room_2"]


def test_the_true_model_predicts_its_own_data():
    predicted = MODEL.predict(FRAME, START, "72h")
    assert list(predicted) == ["room_1", "room_2"]
    assert predicted.index.equals(FRAME.index[201:489])
    assert predicted.to_numpy() == pytest.approx(FRAME[ROOMS].iloc[201:489].to_numpy(), abs=0.02)


@pytest.mark.parametrize("later", [np.nan, 99.0])
def test_temperatures_after_the_start_are_never_read(later):
    hidden = FRAME.copy()
    hidden.loc[hidden.index > START, ROOMS] = later
    pd.testing.assert_frame_equal(MODEL.predict(hidden, START, "24h"), MODEL.predict(FRAME, START, "24h"))


def test_gaps_in_the_history_are_survived():
    gappy = FRAME.drop(FRAME.index[50:70])
    gappy.loc[FRAME.index[180:195], "T_room_1"] = np.nan
    assert np.abs(MODEL.predict(gappy, START, "24h") - MODEL.predict(FRAME, START, "24h")).max(axis=None) < 0.1


@pytest.mark.parametrize(
    ("frame", "start", "horizon", "message"),
    [
        (FRAME, START, "30d", "power and weather are needed up to"),
        (FRAME, "2019-01-01", "1h", "outside the frame"),
        (FRAME, START + pd.Timedelta("5min"), "1h", "not on the model's grid"),
        (FRAME, START, 72, "with a unit"),
        (FRAME.drop(FRAME.index[210:230]), START, "24h", "not known for"),
        (FRAME.drop(columns="T_out"), START, "1h", "T_out"),
    ],
)
def test_what_cannot_be_predicted_is_named(frame, start, horizon, message):
    with pytest.raises(InputError, match=message):
        MODEL.predict(frame, start, horizon)
