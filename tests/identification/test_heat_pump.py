import tomllib

import numpy as np
import pandas as pd
import pytest

from twin.core.description import Description
from twin.core.record import Record
from twin.equipment.heat_pump import HeatPump
from twin.identification.heat_pump import fit_heat_pump
from twin.readers.records import read_record

K = 273.15
TRUE_COP = 8000 / (300 + 8000 * 33 / (0.5 * 308.15))


def made_up(*, top_speed=1.0, least_speed=0.25, standing_w=300, runs=0.7, coldest_c=-8):
    """Twenty days of an 8 kW unit with half the ideal COP, and water from 45 °C down to 30 °C."""
    rng, index = np.random.default_rng(0), pd.date_range("2021-01-04", periods=1920, freq="15min", tz="UTC")
    outdoors_c = coldest_c + 10 + 10 * np.sin(np.arange(1920) / 70)
    supply_c = np.interp(outdoors_c, [-10, 15], [45, 30])
    is_on = np.repeat(rng.uniform(size=240) < runs, 8)
    speed = np.clip(rng.uniform(0.1, 1.2, 1920), least_speed, top_speed) * is_on
    heat_w = speed * 8000 * (1 + 0.02 * (outdoors_c - 7) - 0.005 * (supply_c - 35))
    electric_w = heat_w * (supply_c - outdoors_c + 5) / (0.5 * (supply_c + K)) + standing_w * is_on
    columns = {"outdoors": outdoors_c, "heat": heat_w, "supply": supply_c, "speed": speed}
    return pd.DataFrame(columns | {"electric": electric_w * rng.normal(1, 0.02, 1920)}, index)


def fitted(log, columns=("electric", "supply", "speed"), cooling_w=0.0):
    description = Description.model_validate(
        {
            "site": {"latitude": 47.4, "longitude": 8.6, "timezone": "UTC"},
            "weather": {"temperature": "outdoors"},
            "zones": {"room": {"temperature": "T", "heating": "heat"}},
            "heat_pump": {name: name for name in columns},
        }
    )
    zero, weather = np.zeros((len(log), 1)), pd.DataFrame({"temp_air": log["outdoors"]})
    powers_w = log[["heat"]].to_numpy(), zero + cooling_w
    settings, (note,) = fit_heat_pump(
        description, Record(log.index, 900.0, ("room",), zero + K + 21, *powers_w, weather, signals=log)
    )
    return settings, note


@pytest.mark.parametrize("keys", [{}, {"top_speed": 0.6}, {"coldest_c": -20}, {"runs": 0.04}], ids=str)
def test_it_finds_a_known_unit(keys):
    settings, note = fitted(made_up(**keys))
    assert settings.pop("standing_w") == pytest.approx(300, abs=25)
    truth = {"rated_w": 8000, "cop": TRUE_COP, "supply_c": 45, "mild_supply_c": 30, "least_share": 0.25}
    assert settings == pytest.approx(truth, rel=0.015)
    assert "just to run" in note


def test_an_on_off_unit_needs_no_speed():
    settings, _ = fitted(made_up(least_speed=1), ("electric", "supply"))
    assert [settings[key] for key in ("rated_w", "cop", "least_share")] == pytest.approx([8000, TRUE_COP, 1], rel=0.02)


def test_gaps_and_cooling_are_left_out():
    log, cooling_w = made_up(), np.zeros((1920, 1))
    for number, name in enumerate(log):
        log.iloc[100 * number : 100 * number + 50, log.columns.get_loc(name)] = np.nan
    cooling_w[900:1200] = -2000
    log.loc[log.index[900:1200], "electric"] += 700
    assert fitted(log, cooling_w=cooling_w)[0]["cop"] == pytest.approx(TRUE_COP, rel=0.01)


@pytest.mark.parametrize("daily", [["electric"], ["electric", "heat"]], ids=str)
def test_daily_meters_give_the_cop_and_admit_what_they_hide(daily):
    log = made_up(standing_w=0, runs=0.5)
    log[daily] = log[daily].resample("1D").transform("mean")
    settings, note = fitted(log, ("electric", "supply"))
    assert settings["cop"] == pytest.approx(0.5 * 308.15 / 33, rel=0.02)
    assert settings["standing_w"] == settings["least_share"] == 0
    assert "too coarse" in note


@pytest.mark.parametrize(
    ("factors", "reason"),
    [
        ({"electric": 1e-3}, "not plausible"),
        ({"electric": 0}, "not plausible"),
        ({"electric": -1}, "not plausible"),
        ({"heat": 1e-3}, "not plausible"),
        ({"heat": 1e-3, "electric": 1e-3}, "never passes 8 W"),
        ({"heat": 0}, "only 0 steps"),
        ({"electric": np.nan}, "only 0 steps"),
    ],
    ids=str,
)
def test_a_log_that_cannot_be_right_is_explained(factors, reason):
    log = made_up()
    settings, note = fitted(log.assign(**{name: log[name] * factor for name, factor in factors.items()}))
    assert settings is None
    assert reason in note


def test_no_fit_beats_carnot():
    log, outdoors_k, accepted = made_up(), K + np.linspace(-30, 50, 81), 0
    for factor in np.geomspace(0.2, 5, 15):
        for offset_w in (0, 2000):
            if settings := fitted(log.assign(electric=log["electric"] * factor + offset_w))[0]:
                pump, accepted = HeatPump(**settings), accepted + 1
                found, supply_k = pump.performance(np, outdoors_k), pump.supply_k(np, outdoors_k)
                assert (found.cop * (supply_k - outdoors_k) < supply_k).all()
                assert (found.cooling_cop * (outdoors_k - K - 16) < K + 16).all()
    assert 10 < accepted < 30


def predicted_w(settings, record):
    heat_w, pump = record.heating.sum(1), HeatPump(**settings)
    cop = pump.performance(np, record.weather["temp_air"].to_numpy() + K).cop
    return heat_w / cop + pump.standing_w * (heat_w > 0.05 * pump.rated_w)


def test_boptests_unit_predicts_the_next_fortnight(real_data):
    description = Description.model_validate(tomllib.loads((real_data / "boptest/house.toml").read_text()))
    record = read_record(description, [real_data / "boptest/heat-pump.csv"])
    settings, _ = fit_heat_pump(description, record[: len(record) // 2])
    later = record[len(record) // 2 :]
    error_w, mean_w = predicted_w(settings, later) - later.signals["electric"], later.signals["electric"].mean()
    print(f"BOPTEST: off by {error_w.abs().mean() / mean_w:.1%} a step, and {error_w.mean() / mean_w:+.1%} in all")
    assert error_w.abs().mean() < 0.05 * mean_w
    assert abs(error_w.mean()) < 0.02 * mean_w
    assert 1300 < settings["standing_w"] < 1700


def test_a_measured_year_with_daily_meters(real_data):
    heat, electric = "HeatGenerated:Heating", "ConsumedElectricalEnergy:Heating"
    description = Description.model_validate(
        {
            "site": {"latitude": 51.45, "longitude": -2.6, "timezone": "UTC"},
            "data": {"units": {heat: "Wh", electric: "Wh"}},
            "weather": {"temperature": "OutdoorTemperature"},
            "zones": {"house": {"temperature": "CurrentRoomTemperature", "heating": heat}},
            "heat_pump": {"electric": electric},
        }
    )
    record = read_record(description, sorted((real_data / "logs/vaillant").glob("*.csv")))
    settings, (note,) = fit_heat_pump(description, record[: len(record) // 2])
    later = record[len(record) // 2 :]
    error_w = predicted_w(settings, later) - later.signals[electric]
    bias = error_w.mean() / later.signals[electric][error_w.notna()].mean()
    print(f"Vaillant: off by {bias:+.1%} in all")
    assert abs(bias) < 0.15
    assert "too coarse" in note
    assert "no `supply`" in note
