"""Whether a twin is right for the right reason, and says when it is not."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from buildings import make_building, make_frame, with_columns
from scipy.linalg import expm

import twin
from twin.identification.building import properties
from twin.identification.building.energy import balance_w_k, daily_energy_error
from twin.identification.building.experiment import remaining_variance
from twin.identification.building.fit import fit_building
from twin.identification.building.outline import is_held_still, outline
from twin.identification.building.report import fit_report, physics_table
from twin.identification.building.timing import heat_known_every_h
from twin.identification.building.verdict import verdict
from twin.readers.records import read_record

PLAIN = make_building(1, dt=3600.0, cooling=False)
TRUTH = PLAIN.replace(description=with_columns(PLAIN.description, gains=["people"]))
TRUE = properties.properties(TRUTH)


def occupied_frame(days, seed=0):
    """Each person gives 100 W, and something that is not measured gives 400 W all through the weekend."""
    index = pd.date_range("2021-02-01", periods=24 * days, freq="h", tz="UTC")
    people = np.repeat(np.random.default_rng(seed).integers(0, 3, 8 * days), 3)
    heat_w = 100.0 * people + 400.0 * (index.tz_convert(TRUTH.site.timezone).day_of_week >= 5)
    return make_frame(TRUTH, days, seed=seed, heat_w=heat_w[:, None]).assign(people=people)


@pytest.fixture(scope="module")
def fit():
    return fit_building(TRUTH.description, read_record(TRUTH.description, occupied_frame(28)))


def test_the_properties_by_hand():
    assert TRUE["heat_loss_w_k"] == pytest.approx(15 + 1 / (1 / 150 + 1 / 8))
    assert TRUE["capacity_kwh_k"] * 3.6e6 == pytest.approx(3e5 + 6e4 + 3e6 * 150 / 158, rel=1e-4)
    rates, heat = -TRUTH.conductances / TRUTH.capacities[:, None], 1e3 * TRUTH.input_gains[:, 0]
    moved = (np.eye(3) - expm(86400 * rates)) @ np.linalg.solve(TRUTH.conductances, heat)
    assert TRUE["response_24h_k_kw"] == pytest.approx(moved[0])


def test_the_checks_against_the_meter_by_hand():
    frame = make_frame(PLAIN, 8, noise_k=1e-4)
    record = read_record(PLAIN.description, frame)
    balance = frame["P_room_1"].mean() / (frame["T_room_1"] - frame["T_out"]).mean()
    assert balance_w_k(PLAIN, record) == pytest.approx(balance, rel=0.01)
    assert daily_energy_error(PLAIN, record, first_row=72) < 0.01
    assert daily_energy_error(PLAIN, replace(record, heating=record.heating / 100)) is None
    # Half of what this meter shows is false. The estimator hides a little of that in each day's first state.
    assert 0.35 < daily_energy_error(PLAIN.replace(noise={}), replace(record, heating=2 * record.heating), 72) < 0.5


def test_the_intervals_hold_the_truth(fit):
    assert all(low < TRUE[name] < high < 3 * low for name, (_, low, high) in fit.physics.intervals.items())


def test_drawn_buildings_spread_as_the_intervals_say(fit):
    rng, (_, low, high) = np.random.default_rng(0), fit.physics.intervals["response_24h_k_kw"]
    drawn = [properties.properties(fit.model.drawn(rng))["response_24h_k_kw"] for _ in range(100)]
    assert np.quantile(drawn, [0.05, 0.95]) == pytest.approx([low, high], rel=0.08)
    with pytest.raises(twin.InputError, match="no uncertainty"):
        TRUTH.drawn(rng)


def test_a_measured_gain_gets_its_weight_and_the_neural_heat_finds_the_weekend(fit):
    forcing = fit.model.forcing(pd.DatetimeIndex(["2021-03-03 12:00", "2021-03-06 12:00"]))
    empty, one = (forcing(5.0, 0.0, boundaries_c={"people": n})[:, fit.model.gain_places[0]] for n in (0, 1))
    assert one - empty == pytest.approx(100, rel=0.25)
    assert empty[1] - empty[0] == pytest.approx(400, rel=0.5)


def test_the_verdict_names_its_cause(fit):
    def judged(energy_error=0.1, **changes):
        validation = replace(fit.validation, energy_error=energy_error)
        return str(verdict(fit.model, replace(fit.record, **changes), validation, fit.physics))

    assert judged() == "Verdict: ready for control."
    assert judged(0.5) == "Verdict: use with care. It misjudges a day's heating or cooling by 50% on average."
    flat = 294 + np.random.default_rng(0).normal(0, 0.05, fit.record.temperatures.shape)
    assert is_held_still(fit.model.content(), replace(fit.record, temperatures=flat))
    assert "use with care. The rooms stayed at one temperature" in judged(temperatures=flat)
    late = (np.arange(len(fit.record)) > fit.validation.first_row)[:, None]
    assert "only in the held-back days" in judged(heating=fit.record.heating * late)
    assert "not fit for control. The heating or cooling hardly ran" in judged(heating=0 * fit.record.heating)
    scores = fit.validation.scores
    beaten = replace(fit.validation, scores=scores | {"network": scores["last_value"], "last_value": scores["network"]})
    assert verdict(fit.model, fit.record, beaten, fit.physics).is_unfit
    assert "meter shows" in str(verdict(fit.model, fit.record, fit.validation, replace(fit.physics, balance_w_k=99)))
    page = fit_report(fit, "room")
    assert page.index(f"Verdict: {fit.model.scores['verdict']}") < page.index("<h2>")


@pytest.mark.parametrize("kind", ["spread", "in one row", "daily steps"])
def test_heat_that_is_known_only_by_the_day_is_not_fit_for_control(fit, kind):
    daily = fit.record.heating.reshape(-1, 24).mean(axis=1)
    heating = np.outer(daily, 24 * (np.arange(24) == 0) if kind == "in one row" else np.ones(24)).reshape(-1, 1)
    record = replace(fit.record, heating=heating)
    record = replace(record[::24], dt=86400.0) if kind == "daily steps" else record
    judged = verdict(fit.model, record, fit.validation, fit.physics)
    assert judged.is_unfit
    assert "known only once in 24 h" in judged.causes[0]


def test_a_tiny_heat_loss_is_doubted_although_no_area_is_known(fit):
    zones = {name: zone.model_copy(update={"area": None}) for name, zone in TRUTH.description.zones.items()}
    model = fit.model.replace(description=TRUTH.description.model_copy(update={"zones": zones}))
    tiny = {name: properties.Interval(*np.divide(found, 12)) for name, found in fit.physics.intervals.items()}
    assert "too small" not in str(verdict(model, fit.record, fit.validation, fit.physics))
    assert "too small" in str(verdict(model, fit.record, fit.validation, replace(fit.physics, intervals=tiny)))


def test_a_timer_is_not_taken_for_a_coarse_meter(fit):
    timer = 800.0 * (np.arange(len(fit.record))[:, None] % 24 < 12)
    assert heat_known_every_h(replace(fit.record, heating=timer)) == 1


def test_heat_or_sun_on_another_clock_is_named(fit):
    def judged(**changes):
        return str(verdict(fit.model, replace(fit.record, **changes), fit.validation, fit.physics))

    assert "use with care. The rooms respond 2 h before" in judged(heating=np.roll(fit.record.heating, 2))
    weather = fit.record.weather
    assert "use with care. The log's sunshine peaks" in judged(weather=weather.assign(ghi=np.roll(weather["ghi"], 6)))


def test_an_experiment_tells_more_the_further_it_swings(fit):
    wave = (-1.0) ** (np.arange(120) // 18)
    nothing, little, much = remaining_variance(fit.model, np.outer([0, 0.2, 2], wave))
    assert nothing == pytest.approx(np.mean(np.sum(properties.deviations(fit.model)[:, 2:] ** 2, axis=0)))
    assert nothing > little > much


def test_the_experiment_keeps_to_the_band_and_the_owners_clock(fit, cli, tmp_path):
    fit.model.save(tmp_path / "room.json")
    command = ("new", "experiment", tmp_path / "room.json", "-o", tmp_path / "plan.csv", "--start", "2021-03-26")
    assert cli(*command, "--lower", "68", "--upper", "72")[0] == 2
    assert cli(*command, "--lower", "20", "--upper", "22", "--days", "4")[0] == 0
    plan = pd.read_csv(tmp_path / "plan.csv")
    assert (len(plan), set(plan["setpoint_c"]), plan["time"][0]) == (96, {20, 22}, "2021-03-26 00:00:00+01:00")
    assert cli(*command)[0] == 2  # it exists


def test_an_update_replaces_a_twin_that_has_drifted_and_keeps_one_that_has_not(cli, tmp_path):
    frame = make_frame(PLAIN, 10)
    frame.to_csv(tmp_path / "new.csv")
    PLAIN.save(tmp_path / "true.json")
    code, out, _ = cli(
        "fit", "--from", tmp_path / "true.json", "--data", tmp_path / "new.csv", "-o", tmp_path / "o.json"
    )
    assert (code, "The old twin is kept" in out) == (0, True)
    assert json.loads((tmp_path / "o.json").read_text())["model"] == json.loads(PLAIN.to_json())["model"]

    links = [(a, b, g * (2 if b == "temp_air" else 1)) for a, b, g in PLAIN.content().links_w_k]
    record = read_record(PLAIN.description, frame)
    update = fit_building(PLAIN.description, record, previous=PLAIN.replace(links_w_k=links))
    assert update.kept is update.model
    assert replace(update, verdict=replace(update.verdict, words="not fit for control")).kept is update.previous
    assert float(physics_table(update)[1][0][-1].rstrip("%")) == pytest.approx(-49, abs=6)


def test_a_surge_is_not_taken_for_full_power_but_on_and_off_is():
    record = read_record(PLAIN.description, make_frame(PLAIN, 10))
    steady, hours = np.full_like(record.heating, 500.0), np.arange(len(record))[:, None]
    for heating, limit in ((steady + 4000 * (hours == 9), 2500), (steady * (hours % 4 == 0), 500)):
        assert outline(PLAIN.description, replace(record, heating=heating)).heating_max_w == {"room_1": limit}
