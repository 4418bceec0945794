import json

import numpy as np
import pytest
import torch
from buildings import make_building, make_frame, with_columns

import twin
from twin.identification.building import band, network_loss, parameters
from twin.identification.building.arx import fit_arx, fit_tuned_arx
from twin.identification.building.fit import fit_building
from twin.identification.building.network_loss import NetworkLoss
from twin.identification.building.outline import outline
from twin.identification.building.paper import PaperLoss
from twin.identification.building.report import fit_report
from twin.identification.building.sample import sample
from twin.identification.building.scoring import score, score_last_value
from twin.identification.building.signals import with_signals
from twin.identification.building.training import PAPER, PHYSICS, Trainer
from twin.identification.threads import one_thread
from twin.models.building import NetworkModel, PaperModel
from twin.readers.description import read_description
from twin.readers.records import read_record

EVIL = "<script>$x^$"
TRUTH = make_building([EVIL, "=room"], boundary=True)
FRAME = make_frame(TRUTH, days=24)
DESCRIPTION = with_columns(TRUTH.description, "wind", gains=["people"], windows=["window"], blinds=["blind"])


@pytest.fixture(scope="module")
def record():
    return read_record(TRUTH.description, FRAME.drop(FRAME.index[500:540]))


@pytest.fixture(scope="module")
def fit(record):
    return fit_building(TRUTH.description, record[: 16 * 96])


def loss_and_data(record, kind):
    content = with_signals(outline(DESCRIPTION, record), record)
    loss = PaperLoss(content) if kind == "paper" else NetworkLoss(content, daily=kind == "daily")
    point = np.random.default_rng(0).normal(0, 0.3, len(loss.unknowns))
    return loss, Trainer(content, record).sample_of(PAPER), point


@pytest.mark.parametrize("kind", ["physics", "daily", "paper"])
def test_the_loss_is_that_of_the_saved_models_predictions(kind):
    signals = dict(zip(("wind", "people", "window", "blind"), np.random.default_rng(0).random((4, 480)), strict=True))
    record = read_record(DESCRIPTION, FRAME[:480].assign(**signals))
    loss, data, point = loss_and_data(record, kind)
    content = dict(loss.outline) | loss.parts(point)
    model = (PaperModel if kind == "paper" else NetworkModel).from_content(content, "test")
    assert model.signals == ("blind", "people", "wind", "window")
    errors, lead = loss.errors(torch.from_numpy(point), data).numpy(), data.leads.tolist().index(32)
    predicted = [step for _, step in zip(range(32), model.predictions(record, data.starts[:20]), strict=False)][-1]
    assert errors[:20, lead] == pytest.approx(record.temperatures[data.starts[:20] + 32] - predicted, abs=1e-6)


@pytest.mark.parametrize(("kind", "is_rough"), [("daily", False), ("physics", True), ("paper", False)])
def test_the_closed_form_gradient_is_that_of_finite_differences(record, kind, is_rough, monkeypatch):
    if is_rough:
        monkeypatch.setattr(network_loss, "_MOST_STATES_IN_FULL_PRECISION", 0)
    loss, data, point = loss_and_data(record[:800], kind)
    tensor = torch.tensor(point, requires_grad=True)
    gradient = torch.autograd.grad(loss(tensor, data), tensor)[0].numpy()
    for direction in 1e-5 * np.random.default_rng(1).normal(size=(6, len(point))):
        change = loss(torch.from_numpy(point + direction), data) - loss(torch.from_numpy(point - direction), data)
        assert gradient @ direction == pytest.approx(change.item() / 2, rel=1e-3)


def test_no_prediction_in_training_crosses_a_gap(record):
    _, data, _ = loss_and_data(record, "physics")
    stretch = np.cumsum(np.isin(np.arange(len(data.drive)), data.firsts))
    assert stretch[-1] == 2
    crossing = stretch[data.targets.numpy()] != stretch[data.starts, None]
    assert crossing.any()
    assert not data.weights.numpy()[crossing].any()


def test_a_simulated_building_is_recovered(fit, record):
    later = score(fit.model, record, first_row=16 * 96)
    assert later.mae_k < 0.05
    assert later.band_held > 0.75
    found, true = parameters.zone_conductances(fit.model), parameters.zone_conductances(TRUTH)
    for link in ((EVIL, "temp_air"), (EVIL, "=room")):
        assert found[link] == pytest.approx(true[link], rel=0.15)


def test_the_model_file_holds_provenance_scores_and_a_band(fit):
    content = json.loads(fit.model.to_json())
    assert content["provenance"]["data"] == "simulated"
    assert content["scores"]["validation"].keys() == {"network", "paper", "arx", "tuned_arx", "last_value"}
    predicted = fit.model.predict(FRAME, FRAME.index[1600], "24h", band=True)
    assert (predicted["=room_lower"] < predicted["=room"]).all()
    assert (predicted["=room"] < predicted["=room_upper"]).all()


def test_the_band_is_numpys_quantile_and_a_zone_with_no_readings_gets_the_widest():
    seen = np.random.default_rng(0).random((2, 30, 3)) * [[[1]], [[2]]]
    seen[:, 7:20, 1] = seen[..., 2] = np.nan
    widths, expected = band._widths(seen) / band._ALLOWANCE, np.nanquantile(seen[..., :2], 0.9, axis=1)
    assert widths == pytest.approx(np.column_stack([expected, [expected.max()] * 2]))


def test_names_stay_text_in_the_report(fit):
    page = fit_report(fit, EVIL)
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert page.count("<picture>") == 4


def test_arx_is_plain_least_squares(record):
    record = record[:480]
    model, T = fit_arx(outline(TRUTH.description, record), record), record.temperatures
    signals = np.hstack([T - 294, (record.heating + record.cooling) / 1e3, record.weather.to_numpy() / 100])
    past = np.hstack([signals[11 - lag : -1 - lag] for lag in range(12)] + [np.ones((468, 1))])
    expected = past @ np.linalg.lstsq(past, T[12:])[0]
    assert next(model.predictions(record, np.arange(11, 479))) == pytest.approx(expected, abs=2e-3)


def test_tuning_saves_arx_from_fitting_the_noise():
    record = read_record(TRUTH.description, make_frame(TRUTH, days=8, noise_k=0.2))
    content, early = outline(TRUTH.description, record), record[:300]
    plain, tuned = (score(fitted(content, early), record, first_row=300).mae_k for fitted in (fit_arx, fit_tuned_arx))
    assert tuned < plain


def test_the_score_of_the_last_value_by_hand(record):
    T = record.temperatures[:400]
    expected = np.mean([np.abs(T[start + 1 : start + 289] - T[start]) for start in range(0, 112, 4)])
    assert score_last_value(record[:400]).mae_k == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["network", "paper", "arx"])
def test_a_short_record_and_a_heater_that_never_ran_are_warned_of(kind, tmp_path):
    (tmp_path / "room.toml").write_text(
        '[site]\nlatitude = 47.4\nlongitude = 8.6\ntimezone = "UTC"\n[weather]\ntemperature = "T_out"\n'
        '[zones.room]\ntemperature = "T_=room"\nheating = "off"\n'
    )
    with pytest.warns(twin.DataWarning) as caught:
        model = twin.fit(tmp_path / "room.toml", FRAME[:90].assign(off=0.0), kind=kind)
    text = " ".join(str(warning.message) for warning in caught)
    assert all(part in text for part in ("heating of room never ran", "only 0.9 days", "no scores", "knows no sun"))
    model.save(tmp_path / "room.json")
    assert twin.load(tmp_path / "room.json").kind == kind


@pytest.mark.parametrize(("path", "limit"), [("ehbe/house", 0.26), ("polydome/hall", 0.52)])
def test_measured_buildings_by_the_protocol(real_data, path, limit):
    description, files = read_description(real_data / f"{path}.toml")
    record = read_record(description, files)
    split = int(0.7 * len(record))
    with one_thread():  # one of the fits that `twin fit` makes; benchmarks/accuracy.py scores the whole
        model, _ = Trainer(outline(description, record[:split]), record[:split]).network(lambda _: None)
    assert score(model, record, first_row=split).mae_k <= limit


def test_a_long_record_is_sampled_even_if_a_sensor_is_mostly_out():
    readings = np.full((20_000, 2), 294.0)
    readings[5:, 1] = np.nan
    data = sample(readings, np.zeros((20_000, 3)), 900.0, PHYSICS, most_rows=4000)
    assert 3000 < len(data.drive) < 5000
    assert data.readings[data.firsts].min() == 294
