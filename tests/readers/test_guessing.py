import tomllib

import numpy as np
import pandas as pd
import pytest

import twin
from twin import InputError
from twin.cli import main
from twin.readers.description import read_description
from twin.readers.guessing import guess_description
from twin.readers.records import read_record
from twin.scenarios.catalogue import starter_scenario

ZURICH = {"place": (47.4, 8.6), "timezone": "UTC"}


@pytest.fixture
def start(save, tmp_path):
    """The guessed description of some files, and their paths."""
    return lambda *paths, **site: read_description(
        save(guess_description(paths, tmp_path, **ZURICH | site).text, "house.toml")
    )


@pytest.fixture
def heated(measure):
    """A room that follows a heater, which is switched at random."""
    frame = measure(days=10)
    on = np.repeat(np.random.default_rng(1).integers(0, 2, len(frame) // 8), 8)
    warmth = pd.Series(on, frame.index).shift(fill_value=0).ewm(alpha=0.05, adjust=False).mean()
    return frame.assign(T=(18 + 5 * warmth).round(2), P=1500 * on)


def test_the_guess_reads_its_table(save, measure, start):
    base = measure()
    frame = base[["T_out", "GHI"]].assign(
        **{
            "Küche Temp [°C]": base["T"],
            "Küche setpoint temp": 21,
            "Küche heating [kW]": base["P"] / 1000,
            "T_hall": base["T"],
            "P_hall": base["P"] - 800,
            "T_attic": base["T"] - 10,
            'odd "name"\n[zones.x]': 1,
        }
    )
    description, files = start(save(frame.to_csv(sep=";", decimal=","), 'my "log".csv'))
    assert (description.heated, description.cooled) == (("küche", "hall"), ("hall",))
    assert description.boundaries == {"attic": "T_attic"}
    assert read_record(description, files).heating[:, 0] == pytest.approx(base["P"])


@pytest.mark.parametrize(("days", "dt"), [(3, 300), (8, 900)])
def test_a_long_log_of_five_minutes_is_fitted_in_quarter_hours(save, measure, start, days, dt):
    assert read_record(*start(save(measure(days, "5min").to_csv()))).dt == dt


def test_values_tell_what_names_do_not(save, heated, start):
    rng = np.random.default_rng(2)
    columns = {
        "temp_1": heated["T_out"] + 273.15,
        "temp_2": np.where(heated["GHI"] > 0, 294.15, 290.15),  # a setpoint
        "temp_3": heated["T"] + 273.15,
        "power": heated["P"],
        "meter power": rng.uniform(0, 3000, len(heated)),
        "solar power": 8 * heated["GHI"],
    }
    description, files = start(save(pd.DataFrame(columns).to_csv()))
    assert description.columns() == [("temp_3", "zone"), ("temp_1", "outdoor"), ("power", "heating")]
    assert read_record(description, files).temperatures[:, 0] == pytest.approx(columns["temp_3"])


def test_what_cannot_be_told_is_left_open_with_its_candidates(save, heated, tmp_path, start):
    path = save(
        heated.assign(P=np.random.default_rng(3).uniform(0, 900, len(heated))).rename(columns={"P": "power"}).to_csv()
    )
    (line,) = guess_description([path], tmp_path, **ZURICH).missing
    assert line.startswith("zones.room.heating")
    assert line.endswith('Candidates: "power"')
    with pytest.raises(InputError, match=r'zones\.room\.heating: it is still "\?"'):
        start(path)


def test_names_that_say_nothing_leave_blanks_to_fill(save, measure, tmp_path):
    guess = guess_description([save(measure().set_axis(list("bjxz"), axis=1).to_csv())], tmp_path)
    assert guess.missing[0].startswith("weather.temperature")


def test_a_long_table_with_a_row_for_each_room(save, heated, start):
    rooms = [
        pd.DataFrame({"room": name, "temp": heated["T"] + i, "valve": heated["P"] / 15})
        for i, name in enumerate(("east", "west"))
    ]
    paths = (
        save(pd.concat(rooms).to_csv(), "rooms.csv"),
        save(heated[["T_out"]].set_axis(["temp"], axis=1).to_csv(), "outside.csv"),
    )
    record = read_record(*start(*paths))
    assert record.zones == ("east", "west")
    assert record.heating[:, 1] == pytest.approx(heated["P"] / 1500 * 5000)
    assert record.weather["temp_air"].to_numpy() == pytest.approx(heated["T_out"])


def test_a_thermostat_in_a_history(save, heated, start):
    stamps = heated.index.strftime("%Y-%m-%dT%H:%M:%S.000Z")
    lines = ["entity_id,state,last_changed,current_temperature,hvac_action,temperature"]
    lines += [
        f"climate.home,heat,{at},{t},{'heating' if p else 'idle'},21"
        for at, t, p in zip(stamps, heated["T"], heated["P"], strict=True)
    ]
    lines += [f"sensor.outside_temperature,{t},{at}" for at, t in zip(stamps, heated["T_out"], strict=True)]
    record = read_record(*start(save("\n".join(lines) + "\n")))
    assert record.temperatures[:, 0] == pytest.approx(heated["T"] + 273.15)
    assert record.heating[:, 0] == pytest.approx(heated["P"] / 1500 * 5000)


def test_the_command_takes_json_lines_and_says_why(save, heated, tmp_path, capsys):
    rows = {
        "indoor_temp": heated["T"],
        "outdoor_temp": heated["T_out"],
        "heating_time": 0.6 * heated["P"],
        "cooling_time": 0,
    }
    table = pd.DataFrame(rows).tz_localize("UTC").rename_axis("interval_start").reset_index()
    path, output = (
        save(table.to_json(orient="records", lines=True, date_format="iso"), "nest.jsonl"),
        tmp_path / "home.toml",
    )
    with pytest.raises(SystemExit, match="0"):
        main(["new", "description", str(path), "--site", "-33.9,151.2", "--timezone", "UTC+10", "-o", str(output)])
    assert "seconds of running in each 900" in capsys.readouterr().out
    description, _ = read_description(output)
    assert (description.site.latitude, description.heated, description.cooled) == (-33.9, ("room",), ())


@pytest.mark.parametrize(
    "name",
    [
        "twinhouse/house",
        "polydome/hall",
        "logs/boiler/home",
        "logs/darkgreybox/building",
        "logs/ou44/room",
        "logs/home-assistant/flat",
    ],
)
def test_real_logs_give_their_own_descriptions(real_data, start, name):
    truth, paths = read_description(real_data / f"{name}.toml")
    guess, _ = start(*paths, place=(truth.site.latitude, truth.site.longitude), timezone=truth.site.timezone)
    assert guess.columns() == truth.columns()
    keys = {"timezone", "power_unit", "temperature_unit", "irradiance_unit", "units"}
    assert guess.data.model_dump(include=keys) == truth.data.model_dump(include=keys)


@pytest.mark.parametrize(("side", "latitude", "month"), [("heating", 47, 1), ("cooling", 47, 7), ("heating", -34, 7)])
def test_a_starter_scenario_is_in_the_models_season(tmp_path, side, latitude, month):
    model = twin.load("apartment")
    idle = "cooling_max_w" if side == "heating" else "heating_max_w"
    model = model.replace(**{idle: dict.fromkeys(model.zones, 1.0)}).moved_to(
        model.site.model_copy(update={"latitude": latitude})
    )
    model.save(tmp_path / "m.json")
    assert tomllib.loads(starter_scenario(str(tmp_path / "m.json"), "m.json"))["start"].month == month
