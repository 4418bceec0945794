"""Logs as owners have them: without watts, long, written on change, and in several files."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from twin import InputError
from twin.core.expressions import parse
from twin.readers.description import read_description
from twin.readers.records import read_record

PARTS = ("year", "month", "day", "hour", "minute")


def notes(record):
    return " ".join(record.notes)


def test_stages_of_running_time_add_up(describe, measure):
    frame = measure(step="5min").assign(first=150, second=[0, 0, 300] * 576)
    stages = [{"signal": "first", "full": 300, "full_w": 4000}, {"signal": "second", "full": 300, "full_w": 3000}]
    description = describe({"cooling": stages}, {"step": "15min"})
    assert read_record(description, frame).cooling == pytest.approx(-3000)
    assert not description.is_relative


def test_an_unknown_full_power_is_relative(describe, measure):
    description = describe({"heating": {"signal": "valve", "full": 100}, "area": 20})
    record = read_record(description, measure().assign(valve=25))
    assert description.is_relative
    assert record.heating == pytest.approx(0.25 * 60 * 20)
    assert "relative" in notes(record)


def test_water_heats_like_a_radiator_and_zero_is_off(describe, measure):
    frame = measure().assign(water=[0, 343.15, 318.15, 283.15] * 144)
    record = read_record(describe({"heating": {"water": "water", "full_w": 1000}}, {"units": {"water": "K"}}), frame)
    assert record.heating[:4, 0] == pytest.approx([0, 1000, 1000 * 0.5**1.3, 0])


def test_a_gas_counter(describe, measure):
    frame = measure(step="1h").assign(P=lambda table: 1000 + 0.2 * np.arange(len(table)))
    assert read_record(describe(data={"power_unit": "m3", "counters": "P"}), frame).heating[:-1] == pytest.approx(2000)


@pytest.mark.parametrize(
    ("name", "values", "remedy"),
    [("P", [0, 1], r'signal = "P" \}'), ("Heat (sec)", [0, 400], "full = 900"), ("valve (%)", [0, 40], "full = 100")],
)
def test_a_signal_is_not_taken_for_watts(describe, measure, name, values, remedy):
    with pytest.raises(InputError, match=remedy):
        read_record(describe({"heating": name}), measure().assign(**{name: values * 288}))


def test_formulas_and_modes(describe, measure, save):
    frame = measure().assign(**{"flow": 3, "water out": 35, "water.back": 30, "mode": ["Heat", "cool", "off"] * 192})
    formulas = {"P": "coil * (mode == 'heat')", "coil": "4186 * flow / 60 * (`water out` - water.back)", "T": "T + 1"}
    record = read_record(describe(columns=formulas), [save(frame.to_csv())])
    assert record.heating[:4, 0] == pytest.approx([1046.5, 0, 0, 1046.5])
    assert record.temperatures[:, 0] == pytest.approx(frame["T"] + 274.15)


@pytest.mark.parametrize("text", ["__import__('os').getcwd()", "a[0]", "a +", "1 + 2", "lambda: a", "-" * 1900 + "a"])
def test_a_formula_is_only_arithmetic(text):
    with pytest.raises(ValueError, match=r"formula|no column"):
        parse(text)


def test_formulas_in_a_circle(describe):
    with pytest.raises(ValueError, match="circle"):
        describe(columns={"a": "b", "b": "a"})


def test_further_columns_are_kept_by_name(describe, measure):
    frame = measure().assign(**{"people": [0, 4] * 288, "open": [0, 1] * 288, "wind (km/h)": 36, "el (kW)": 0.5})
    room, weather = {"heating": "P", "gains": "people", "windows": "open"}, {"temperature": "T_out", "wind": "wind"}
    data = {"step": "30min", "units": {"el": "kW"}}
    description = describe(room, data, weather=weather, heat_pump={"electric": "el"})
    signals = read_record(description, frame)[5:7].signals
    assert signals.to_dict("list") == {"wind": [10, 10], "people": [2, 2], "open": [0.5, 0.5], "el": [500, 500]}
    excerpt = read_record(description, frame.drop(columns="people"), measured_until=frame.index[50])
    assert excerpt.signals["people"].isna().all()


HISTORY = """\
entity_id,state,last_changed,current_temperature,hvac_action,temperature,current_temperature
sensor.out,3,2025-01-01T00:00:00.000Z
sensor.out,unavailable,2025-01-01T05:00:00.000Z
sensor.out,4,2025-01-01T06:00:00.000Z
climate.hall,heat,2025-01-01T00:00:00.000Z,20,idle,21
climate.hall,heat,2025-01-01T01:10:00.000Z,19.5,heating,21
climate.hall,heat,2025-01-01T01:15:00.000Z,19.5,idle,21
climate.hall,heat,2025-01-01T03:00:00.000Z,19,heating,21
climate.hall,heat,2025-01-01T09:00:00.000Z,22,heating,21
water_heater.tank,eco,2025-01-01T00:00:00.000Z,,,,55
"""


def test_a_history_of_changes_is_averaged_over_time(describe, save):
    room = {"temperature": "climate.hall.current_temperature", "heating": {"signal": "on", "full_w": 1200}}
    parts = {"weather": {"temperature": "sensor.out"}, "columns": {"on": "climate.hall.hvac_action == 'heating'"}}
    record = read_record(describe(room, {"time": None, "step": "1h"}, **parts), [save(HISTORY)])
    assert record.heating[:, 0] == pytest.approx([0, 100, 0, *[1200] * 7])
    assert record.temperatures[[0, 3, 6], 0] - 273.15 == pytest.approx([20, 19, 20.5])
    assert record.weather["temp_air"].isna().tolist()[4:7] == [False, True, False]


def test_every_shape_gives_the_same_record(describe, measure, save):
    frame = measure(days=3)
    wide, flat = read_record(describe(), frame), frame.reset_index()
    long = flat.melt("time", var_name="name").sample(frac=1, random_state=0).assign(attribute="value")
    long = pd.concat([long, long.assign(attribute="battery", value=99)])
    counted = flat.assign(time=900 * np.arange(len(flat)))
    split = flat.drop(columns="time").assign(**{part: getattr(frame.index, part) for part in PARTS})
    lines = "\n".join(json.dumps(row) for row in flat.astype({"time": str}).to_dict("records"))
    for content, data in [
        (
            gzip.compress(long.to_csv(sep="\t").encode()),
            {"names": "name", "values": "value", "where": {"attribute": "value"}},
        ),
        (counted.to_csv(index=False), {"origin": "2021-02-13T00:00:00"}),
        (split.to_csv(index=False), {"time": None}),
        (flat.to_string(index=False), {}),
        (lines, {}),
    ]:
        record = read_record(describe(data=data), [save(content)])
        assert record.index.equals(wide.index)
        np.testing.assert_array_equal([record.temperatures, record.heating], [wide.temperatures, wide.heating])


@pytest.mark.parametrize("delay", ["0s", "7min"])
def test_two_sensors_of_one_name_need_a_prefix(describe, measure, save, delay):
    frame = measure()
    garden = (frame[["T_out"]] * 1.8 + 32).set_axis(["T"], axis=1).shift(freq=delay)
    paths = [save(frame.to_csv(), "room.csv"), save(garden.to_csv(), "garden.csv")]
    with pytest.raises(InputError, match="prefix"):
        read_record(describe(), paths)
    files = ["room.csv", {"path": "gar*.csv", "prefix": "garden.", "temperature_unit": "F"}]
    record = read_record(describe(data={"files": files}, weather={"temperature": "garden.T"}), paths)
    assert record.weather["temp_air"][1:].to_numpy() == pytest.approx(frame["T_out"][1:], abs=0.4)


def test_a_daily_meter_is_spread(describe, measure, save):
    frame = measure(step="1h")
    daily = pd.DataFrame({"P": [24, 48, 12, 24, 36, 24]}, frame.index[::24])
    paths = [save(frame.drop(columns="P").to_csv(), "a.csv"), save(daily.to_csv(), "b.csv")]
    record = read_record(describe(data={"power_unit": "kWh"}), paths)
    assert record.heating[[0, 23, 24], 0] == pytest.approx([1000, 1000, 2000])
    assert "spread evenly" in notes(record)


def test_a_header_in_another_order_is_followed(describe, measure, save):
    frame = measure()
    record = read_record(describe(), [save(frame[:100].to_csv() + frame[100:][["T_out", "GHI", "T", "P"]].to_csv())])
    assert record.temperatures[:, 0] == pytest.approx(frame["T"] + 273.15)


def test_slips_are_named(describe, measure, save):
    frame, late = measure(), np.arange(576) >= 400
    with pytest.raises(InputError, match="from Celsius to Fahrenheit at 2021-02-17 05:00"):
        read_record(describe(), frame.assign(T=np.where(late, 1.8 * frame["T"] + 32, frame["T"])))
    with pytest.raises(InputError, match="12-hour clock"):
        read_record(describe(), [save(frame.to_csv(date_format="%Y-%m-%d %I:%M"))])
    assert "thousandfold at 2021-02-17 05:00" in notes(read_record(describe(), frame.assign(P=frame["P"] / 1000**late)))
    coded = read_record(describe(), frame.assign(P=np.where(np.arange(576) // 8 == 9, 65535, frame["P"])))
    assert np.nanmax(coded.heating) <= 1500
    reset = read_record(describe(), frame.rename({frame.index[9]: pd.Timestamp(0)}))
    assert (len(reset), "stray stamp" in notes(reset)) == (576, True)


def test_dates_that_a_spreadsheet_half_swapped(describe, measure, save):
    frame = measure(start="2021-02-10")
    stamps = [f"{time:%Y-%d-%m %H:%M}" if time.day <= 12 else f"{time:%d/%m/%Y %H:%M}" for time in frame.index]
    record = read_record(describe(), [save(frame.set_axis(pd.Index(stamps, name="time")).to_csv())])
    assert record.index.tz_convert(None).equals(frame.index)


def test_a_table_beyond_the_memory_ends_in_a_message(describe, measure, save, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("twin.readers.tables.cells.plain_columns", exhausted)
    with pytest.raises(InputError, match=r"table\.csv: there is not enough memory"):
        read_record(describe(), [save(measure().to_csv())])


def test_real_run_time_and_switches_keep_their_energy(real_data):
    folder = real_data / "logs"
    seconds = pd.read_csv(folder / "ecobee/upstairs.csv", skiprows=5, index_col=False)["Cool Stage 1 (sec)"].sum()
    record = read_record(*read_description(folder / "ecobee/house.toml"))
    assert -np.nansum(record.cooling[:, 0]) * 900 / 5000 == pytest.approx(seconds, rel=0.005)
    switch = pd.read_csv(folder / "home-assistant/switch.csv")
    lengths = pd.to_datetime(switch["date"], format="ISO8601").diff().shift(-1).dt.total_seconds()
    record = read_record(*read_description(folder / "home-assistant/flat.toml"))
    assert np.nansum(record.heating) * 900 == pytest.approx(2500 * lengths[switch["state"] == "on"].sum(), rel=1e-4)
