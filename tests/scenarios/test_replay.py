"""What a scenario's sections do to the conditions and the plant."""

from datetime import datetime

import loops
import numpy as np
import pandas as pd
import pytest

from twin import InputError

IDLE = {"schedule": {"power_w": 0}}


@pytest.mark.parametrize(("day", "hours"), [(datetime(2020, 3, 29), 23), (datetime(2020, 10, 25), 25)])
def test_schedules_follow_the_clock_through_its_changes(day, hours):
    table = loops.table(loops.building(start=day, duration="2d", timezone="Europe/Zurich"))
    today = table[table.index.day == day.day]
    assert len(today) == 4 * hours
    assert today.index[today["price_per_kwh"] > 0.2][[0, -1]].strftime("%H:%M").tolist() == ["06:00", "21:45"]


def test_a_cold_snap_sets_in_over_its_ramp():
    change = {"from": "4h", "to": "12h", "add_k": -8, "sun_factor": 0.5, "ramp": "2h"}
    usual, changed = (loops.building(weather={"changes": c}).conditions.weather for c in ([], [change]))
    assert (changed - usual)["temp_air"].iloc[[15, 19, 30, 51, 60]].tolist() == pytest.approx([0, -4, -8, -4, 0])
    assert changed["ghi"].iloc[44] == pytest.approx(usual["ghi"].iloc[44] / 2)


def test_a_power_schedule_from_a_spreadsheet(tmp_path):
    rows = [
        "Zeit;room_272;room_273;room_274",
        "13.01.2020 00:00;100,5;0;0",
        "13.01.2020 06:00;0;5000;0",
        "14.01.2020 00:00;0;0;0",
    ]
    (tmp_path / "power.csv").write_text("\r\n".join(rows), encoding="utf-16")
    table = loops.table(loops.building(tmp_path, controllers={"schedule": {"power_w": {"file": "power.csv"}}}))
    assert table["room_272_power_w"].tolist() == [100.5] * 24 + [0] * 72
    assert table["room_273_power_w"].tolist() == [0] * 24 + [1910] * 72


def test_faults_act_on_the_plant_and_on_the_readings():
    window = {"from": "2h", "to": "4h"}
    faults = [
        {"type": "sensor-bias", "zone": "room_272", "bias_k": 1.5} | window,
        {"type": "sensor-dropout", "zone": "room_273"} | window,
        {"type": "heater-out", "zone": "room_273", "share_left": 0.25} | window,
        {"type": "window-open", "zone": "room_274", "conductance_w_k": 1e5} | window,
    ]
    scenario = loops.building(faults=faults, controllers={"schedule": {"power_w": 400}})
    result = loops.outcome(scenario)
    table, inside = scenario.trajectory(result.history), np.arange(96) // 8 == 1
    assert (table["room_272_measured_c"] - table["room_272_temperature_c"]).to_numpy() == pytest.approx(1.5 * inside)
    assert (table["room_273_measured_c"].isna() == inside).all()
    assert (table["room_273_power_w"] == 400 - 300 * inside).all()
    assert 0 < table["room_274_temperature_c"].iloc[16] - table["temp_air_c"].iloc[15] < 0.2
    assert result.kpis["energy_residual"] < 1e-9


def test_occupancy_warms_its_zone():
    empty, full = (
        loops.table(loops.building(controllers=IDLE, occupancy={"heat_w": {"zones": {"room_272": w}}}))
        for w in (0, 200)
    )
    warmer = (full - empty).filter(like="_temperature_c").iloc[-1]
    assert warmer.iloc[0] > 3 * warmer.iloc[2] > 0


def test_the_warm_up_is_not_scored_but_sets_the_state():
    scenario = loops.building(warmup="2d", initial_c=10.0, controllers=IDLE)
    table = loops.table(scenario)
    assert table.index[0] == pd.Timestamp("2020-01-13", tz="Europe/Zurich")
    assert table["room_273_temperature_c"].iloc[0] > 20


def test_the_same_seed_gives_the_same_numbers():
    keys = {"plant": "apartment-reference", "forecast": {"error": "high"}, "controllers": {"mpc": {"horizon": "4h"}}}
    first, again, other = (loops.table(loops.building(seed=seed, duration="6h", **keys)) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_real_weather_and_prices_over_the_new_year(real_data):
    weather, prices = {"file": "weather/zurich-tmyx.epw"}, {"file": "prices/entsoe-de-2019.csv", "surcharge": 0.1}
    assert (
        loops.table(loops.building(real_data, start=datetime(2020, 12, 31), duration="2d", weather=weather))
        .notna()
        .all(axis=None)
    )
    table = loops.table(loops.building(real_data, start=datetime(2019, 1, 1), prices=prices, warmup=None))
    assert table["price_per_kwh"].iloc[0] == pytest.approx(0.1 + 0.02832)
    with pytest.raises(InputError, match="The warm-up, the run and the horizon need"):
        loops.building(real_data, start=datetime(2019, 12, 31), prices=prices)


def test_a_building_moves_to_a_distant_weather_station(real_data):
    scenario = loops.building(real_data, model="house", weather={"file": "weather/zurich-tmyx.epw"})
    assert scenario.model.site.longitude == pytest.approx(8.5, abs=0.2)
    assert "placed at its weather station" in scenario.notes[0]


def test_the_pistons_volume_follows_its_stated_position():
    first = loops.table(loops.piston(plant="piston-reference", initial={"q": 0.6})).iloc[0]
    assert first[["S", "V", "q", "p"]].tolist() == pytest.approx([0.002, 0.001 + 0.033 * 0.3, 0.6, 0])
