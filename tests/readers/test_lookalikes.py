"""Columns that look like a room, a heater or the sun, and are not. The names are those of real exports."""

import numpy as np
import pandas as pd
import pytest

from twin.readers.description import read_description
from twin.readers.guessing import guess_description
from twin.readers.records import read_record


@pytest.fixture(scope="module")
def house():
    """Made-up readings of a room under a thermostat, by a short name for each."""
    rows, rng = 6 * 96, np.random.default_rng(0)
    hours = np.arange(rows) / 4
    outside = (2 + 3 * np.cos(2 * np.pi * (hours - 14) / 24) + 4 * np.sin(hours / 30)).round(1)
    target = np.where((hours % 24 > 6) & (hours % 24 < 22), 21.0, 18.0)
    room, on = np.full(rows, 19.0), np.zeros(rows)
    for k in range(rows - 1):
        on[k] = on[k - 1] if abs(room[k] - target[k]) < 0.3 else room[k] < target[k]
        room[k + 1] = room[k] + 0.25 * (1.5 * on[k] - (room[k] - outside[k]) / 35) + rng.normal(0, 0.02)
    lagging, watts = pd.Series(on).ewm(alpha=0.6).mean().to_numpy(), (on * rng.normal(5000, 200, rows)).round()
    columns = {"room": room, "out": outside, "target": target, "on": on, "watts": watts, "electric": watts / 3.4 + 20}
    columns |= {"seconds": 900 * on, "rest": 900 - 900 * on, "percent": 70 * on, "hours": 1200 + on.cumsum() / 4}
    columns |= {"duct": 14 + 18 * lagging, "warm": room + 2 * lagging, "chip": 33 + np.sin(hours / 5), "code": -9999}
    columns |= {"elapsed": hours, "season": hours < 130, "mains": watts + rng.uniform(100, 700, rows)}
    columns |= {"bright": np.maximum(90 * np.cos(2 * np.pi * (hours - 11.5) / 24) - 40, 0)}
    index = pd.date_range("2024-01-10", periods=rows, freq="15min", tz="UTC", name="time")
    frame = pd.DataFrame(columns, index).astype(float).round(2)
    frame["mwh"] = 41 + watts.cumsum() / 4e6
    return frame.assign(action=np.where(on, "HEATING", "OFF"), mode=np.where(hours < 130, "heating", "off"))


@pytest.fixture
def guess(save, tmp_path):
    return lambda text: guess_description([save(text)], tmp_path, place=(47.4, 8.6), timezone="Europe/Zurich")


def renamed(house, names):
    pairs = dict(pair.split("=") for pair in names.split(", "))
    return house[list(pairs.values())].set_axis(list(pairs), axis=1)


@pytest.mark.parametrize(
    "names",
    [  # the room, the outdoor temperature and the heating come first
        "ZN-T=room, OA-T=out, HTG-O=percent, DA-T=duct, AHU RA-T=warm",
        "t_in=room, t_out=out, heater=on, t_hours=elapsed",
        "th_01_temperature=room, AT=out, Q_th=watts",
        "office_temp=room, out=out, heater_plug_power=watts, towel_heater_power=mains",
        "T1=room, T_out=out, heater=on, T2=duct",
        "air_temp=room, outdoor_temp=out, relay=on, radiator_temp=warm",
        "Temperature=room, Outdoor=out, BoilerOn=seconds, BoilerOff=rest, Sp_Temperature=target",
        "Thermostat_Temperature=room, T_out=out, auxHeat1=seconds, T_stp_heat=target, limit=code",
        "BT50 Room temp=room, BT1 Outdoor temp=out, Compressor frequency=percent",
        "heatpump_roomT=room, heatpump_outsideT=out, heatpump_heat=watts, heatpump_elec=electric",
        "ambientTemperatureCelsius=room, outside_temp=out, hvacStatus=action",
        "current_temperature=room, outdoor_temperature=out, power=watts, heating_enabled=season, mode=mode",
        "kitchen_temp=room, outdoor_temp=out, kitchen_heating=percent, nas_temp=chip, solar_percentage=bright",
        "Temperatura ambiente=room, Temperatura esterna=out, Caldaia=on, Temperatura mandata=duct",
    ],
)
def test_only_the_room_the_weather_and_the_heating_are_taken(house, guess, save, names):
    frame = renamed(house, names)
    description, files = read_description(save(guess(frame.to_csv()).text, "house.toml"))
    record = read_record(description, files)
    assert [name for name, role in description.columns() if role in ("zone", "outdoor", "irradiance")] == list(frame)[
        :2
    ]
    assert record.weather["temp_air"].to_numpy() == pytest.approx(house["out"])
    assert record.heating[:, 0] == pytest.approx(5000 * house["on"], rel=0.2)
    assert description.is_relative == ("=watts" not in names)


@pytest.mark.parametrize(
    "name", ["P_total=mains", "heating (m3)=hours", "heat_energy=mwh", "burner_hours=hours", "mode=mode"]
)
def test_what_only_hints_at_the_heating_is_a_candidate(house, guess, name):
    (line,) = guess(renamed(house, f"T_in=room, T_out=out, {name}").to_csv()).missing
    assert line.endswith(f'Candidates: "{name.partition("=")[0]}"')


@pytest.mark.parametrize(
    ("name", "joules"),
    [
        ("heating_energy_MJ", 1e6),
        ("Heat Output BTU", 1055.06),
        ("gas_therms", 1.05506e8),
        ("Gas Usage (CCF)", 2.8317 * 3.6e7),
        ("Heating (MBH)", 293.07 * 900),
        ("gas m³/h", 1e4 * 900),
    ],
)
def test_a_word_for_a_unit_counts(house, guess, save, name, joules):
    frame = renamed(house, "T_in=room, T_out=out").assign(**{name: house["watts"] * 900 / joules})
    record = read_record(*read_description(save(guess(frame.to_csv()).text, "house.toml")))
    assert record.heating[:, 0] == pytest.approx(house["watts"], rel=1e-4)


def test_a_thermostats_power_and_sun_in_per_cent(house, guess, save):
    frame = renamed(house, "inside_temp=room, outside_temp=out, heatingPower=percent, solarIntensity=bright")
    description, files = read_description(
        save(guess(frame.assign(solarIntensity=1.5 * house["bright"]).to_csv()).text, "house.toml")
    )
    record = read_record(description, files)
    assert description.is_relative
    assert record.heating[:, 0] == pytest.approx(0.7 * 5000 * house["on"])
    assert any("irradiance never exceeds" in note for note in record.notes)


def test_a_daily_total_in_a_finer_table_is_spread_over_its_day(house, guess, save):
    mean = house["watts"].groupby(house.index.date).transform("mean")
    frame = renamed(house, "T_in=room, T_out=out").assign(heating_kwh=0.024 * mean[::96])
    record = read_record(*read_description(save(guess(frame.to_csv()).text, "house.toml")))
    assert record.heating[:, 0] == pytest.approx(mean)


def test_a_file_called_export_is_no_solar_panel(house, save, tmp_path):
    files = [save(renamed(house, "Temperature=room").to_csv(), "Hall_export.csv")]
    files += [save(renamed(house, "T_out=out, heater=on").to_csv(), "rest.csv")]
    assert guess_description(files, tmp_path, place=(47.4, 8.6), timezone="Europe/Zurich").missing == []


def test_a_total_that_starts_again_each_day_leaves_no_gaps(house, guess, save):
    today = (house["watts"].shift(fill_value=0) / 4000).groupby(house.index.date).cumsum()
    frame = renamed(house, "T_in=room, T_out=out").assign(heating_today_kwh=today)
    record = read_record(*read_description(save(guess(frame.to_csv()).text, "house.toml")))
    assert record.heating[:-1, 0] == pytest.approx(house["watts"][:-1])


def test_a_database_export_with_types_above_and_bounds_beside(house, guess, save):
    long = renamed(house, "living_temp=room, outside_temp=out, heater_power=watts").melt(ignore_index=False)
    rows = [f",0,{long.index[0]},{time},{value},{name}" for time, name, value in long.itertuples()]
    head = ["#datatype,long,dateTime,dateTime,double,string", ",table,_start,_time,_value,entity_id"]
    record = read_record(*read_description(save(guess("\n".join(head + rows)).text, "house.toml")))
    assert record.heating[:, 0] == pytest.approx(house["watts"])


def test_energyplus_writes_no_year_no_summer_time_and_the_ends_of_steps(house, guess, save):
    names = "Environment:Site Outdoor Air Drybulb Temperature [C](TimeStep)=out, "
    names += (
        "A:Zone Mean Air Temperature [C](TimeStep)=room, A:Zone Air System Sensible Heating Rate [W](TimeStep)=watts"
    )
    stamps = [f" 07/{1 + k // 96:02}  {(k % 96 + 1) // 4:02}:{(k + 1) % 4 * 15:02}:00" for k in range(len(house))]
    text = renamed(house, names).set_axis(stamps).rename_axis("Date/Time").to_csv()
    record = read_record(*read_description(save(guess(text).text, "house.toml")))
    assert record.index[0] == pd.Timestamp("2001-07-01 00:15+01:00")
    assert record.heating[:-1, 0] == pytest.approx(house["watts"][1:])


def test_a_footer_is_no_series(house, guess):
    long = renamed(house, "living_temp=room, outside_temp=out, heater=on").melt(var_name="name", ignore_index=False)
    assert (
        guess(long[["name", "value"]].reset_index().iloc[:, [1, 2, 0]].to_csv(index=False) + "Total,5,\n").missing == []
    )
