"""Prices and weather in the layouts of real exports. The files in exports/ hold made-up values."""

import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from twin import DataWarning, InputError, read_prices, read_weather
from twin.core.site import Site
from twin.operation.climate import for_model, weather_for
from twin.readers.resampling import on_grid
from twin.readers.tables import read_table
from twin.scenarios.running import opened

pytestmark = pytest.mark.filterwarnings("error::twin.DataWarning")

EXPORTS = Path(__file__).parent / "exports"
TEXAS = {"unit": "MWh", "timezone": "America/Chicago"}


@pytest.mark.parametrize(
    ("name", "options", "rows", "time", "prices"),
    [
        ("version_column.csv", {"timezone": "America/New_York"}, 48, "2024-07-15 00:00-04:00", [0.0305]),
        ("cheap_mwh.csv", {}, 48, "2025-01-14 00:00Z", [0.001]),
        ("hourutc.csv", {"column": "SpotPriceEUR", "timezone": "Europe/Copenhagen"}, 48, "2024-07-01 00:00Z", [0.04]),
        ("hour_ending.csv", TEXAS, 72, "2024-07-14 00:00-05:00", [0.02, 0.021]),
        ("hour_ending_autumn.csv", TEXAS, 72, "2024-11-03 00:00-05:00", [0.041, 0.053, 0.03, 0.046]),
        ("hour_1_to_24.csv", {"timezone": "Europe/Rome"}, 48, "2024-07-15 00:00+02:00", [0.04]),
        ("hour_1_to_24.csv", {"timezone": "Europe/Rome", "time": ("Date", "Hour")}, 48, "2024-07-14 22:00Z", [0.04]),
        ("repeats_left_out.csv", {}, 48, "2025-01-14 00:00Z", [0.05, 0.05, 0.05, 0.05, 0.09]),
        ("from_to_short_blocks.csv", {}, 168, "2024-01-15 04:00Z", [0.12, 0.12, 0.12, 0.24]),
        ("from_to_blocks.csv", {}, 336, "2024-01-15 04:30Z", [0.084, 0.084, *[0.294] * 38, 0.084]),
        ("long_components.csv", {"where": {"LMP_TYPE": "MCC"}, "unit": "MWh"}, 24, "2024-07-15 07:00Z", [0.0005]),
        ("hour_interval.csv", TEXAS, 96, "2024-07-15 00:00-05:00", [0.02, 0.021]),
        ("seconds_of_year.csv", {"origin": "2019-01-01T00:00+01:00"}, 192, "2018-12-31 23:00Z", [0.2]),
        ("unnamed_date_column.xlsx", {"column": "SE3", "timezone": "CET"}, 48, "2019-01-15 00:00+01:00", [0.041]),
    ],
)
def test_prices(name, options, rows, time, prices):
    read = read_prices(EXPORTS / f"prices_{name}", **options)
    assert len(read) == rows
    assert pd.Timestamp(time) in read.index
    assert read[pd.Timestamp(time) :].tolist()[: len(prices)] == pytest.approx(prices)


@pytest.mark.parametrize(("name", "prices"), [("two_sequences", [0.05, 0.051]), ("long_components", [0.03, 0.031])])
def test_the_usual_rows_of_an_export_are_picked(name, prices):
    with pytest.warns(DataWarning, match="left out"):
        assert read_prices(EXPORTS / f"prices_{name}.csv").tolist()[:2] == pytest.approx(prices)


def test_the_column_to_pick_rows_by_is_named(save):
    rows = [f"2024-01-15 {hour:02}:00Z,{area},0.{hour + len(area)}" for hour in range(24) for area in ("NO1", "SE")]
    path = save("\n".join(["time,area,price", *rows]))
    with pytest.raises(InputError, match=r'where = \{ "area" = "NO1" \}'):
        read_prices(path)
    assert read_prices(path, where={"area": "se"}).iloc[0] == 0.2


@pytest.mark.parametrize(("day", "hours"), [("27.10.2024", 25), ("31.03.2024", 23)])
@pytest.mark.parametrize(("name", "per_hour"), [("Hour", 1), ("Settlement Period", 2)])
def test_periods_are_counted_through_a_change_of_the_clocks(save, day, hours, name, per_hour):
    counts = np.arange(1, hours * per_hour + 1)
    rows = [f"{day};{count};{count}" for count in counts]
    following = f"{pd.to_datetime(day, dayfirst=True) + pd.Timedelta(days=1):%d.%m.%Y}"
    rows += [f"{following};{count};50" for count in range(1, 24 * per_hour + 1)]
    prices = read_prices(save("\n".join([f"Date;{name};EUR/MWh", *rows])), timezone="Europe/Rome")
    assert prices.index[0] == pd.to_datetime(day, dayfirst=True).tz_localize("Europe/Rome")
    assert prices.to_numpy() == pytest.approx([*counts / 1000, *[0.05] * 24 * per_hour])


def test_stata_stamps_and_error_codes(save):
    rows = [f"01jan2022 {hour:02}:00:00,{-9999 if hour == 5 else 40 + hour}" for hour in range(24)]
    with pytest.warns(DataWarning, match="error codes|filled"):
        prices = read_prices(save("\n".join(["time,EUR/MWh", *rows])), timezone="UTC+1")
    assert prices["2022-01-01 04:00+01:00":].tolist()[:3] == pytest.approx([0.044, 0.044, 0.046])


@pytest.mark.parametrize(
    ("name", "rows", "start", "sunniest"),
    [
        ("preamble_gmt.csv", 120, "2024-07-13 00:00Z", 11),
        ("preamble_local.csv", 120, "2024-07-13 00:00Z", 11),
        ("hours_1_to_24.csv", 48, "2024-01-16 00:00+01:00", 11),
        ("split_date.csv", 72, "2024-01-15 00:00Z", 11),
        ("split_date_minute.csv", 72, "2024-01-15 00:00Z", 11),
        ("tenths.txt", 72, "2024-01-15 00:00Z", 11),
        ("modelica.mos", 48, "2001-01-01 00:00+01:00", 11),
    ],
)
def test_weather(name, rows, start, sunniest):
    weather = read_weather(EXPORTS / f"weather_{name}").tz_convert("UTC")
    assert (len(weather), weather.index[0], weather["ghi"].idxmax().hour) == (rows, pd.Timestamp(start), sunniest)
    halves = pd.date_range(weather.index[0], periods=48, freq="30min")
    assert on_grid(weather, halves)["temp_air"].idxmax().hour == 14


def test_tenths_and_parts_of_the_sunshine():
    assert read_weather(EXPORTS / "weather_tenths.txt")["temp_air"].agg(["min", "max"]).tolist() == [-3.5, 4.5]
    with pytest.warns(DataWarning, match="no year"):
        weather = read_weather(EXPORTS / "weather_fixed_width.dat", year=2021)
    assert (len(weather), weather.loc["2021-01-01 09:00+01:00", "ghi"]) == (48, 60)


def test_odd_epw_files(save):
    text = (EXPORTS / "weather_minutes_0_to_50.epw").read_text().replace(",1,430", ",1,430,Csb")
    assert read_weather(save(text, "a.epw"))["ghi"]["2021-07-13 12:00":].tolist()[:6] == list(range(721, 727))
    with pytest.warns(DataWarning, match="in UTC"):
        ghi = read_weather(EXPORTS / "weather_utc_rows.epw")["ghi"]
    assert ghi["2021-07-01"].idxmax() == pd.Timestamp("2021-07-01 12:00+01:00")


def test_weather_without_sun_serves_only_a_model_without_sun(describe):
    with pytest.warns(DataWarning, match="no irradiance"):
        weather = weather_for(EXPORTS / "weather_no_sun.csv", Site(latitude=47, longitude=8, timezone="UTC"), None)
    assert not on_grid(for_model(weather, describe(weather={"temperature": "T_out"})), weather.index)["ghi"].any()
    with pytest.raises(InputError, match="no column for ghi"):
        on_grid(for_model(weather, describe()), weather.index)


def test_a_distant_station_leaves_prices_on_summer_time():
    with pytest.warns(DataWarning, match="placed"):
        conditions = opened(EXPORTS / "moved_building.toml", run_code=False).conditions
    prices = pd.Series(conditions.price_per_kwh, conditions.weather.index)
    assert prices[pd.Timestamp("2024-07-15 12:00+02:00")] == pytest.approx(0.112)


def test_packed_files_and_json(save, tmp_path):
    path = EXPORTS / "weather_preamble_local.csv"
    plain, table = read_weather(path), pd.read_csv(path, skiprows=3)
    with zipfile.ZipFile(tmp_path / "w.zip", "w") as archive:
        archive.write(path, "export/w.csv")
        archive.writestr("README.md", "Hello")
    columns = table.set_axis(["time", "temperature_2m", "shortwave_radiation"], axis=1).to_dict("list")
    document = json.dumps({"latitude": 47.4, "longitude": 8.6, "utc_offset_seconds": 7200, "hourly": columns})
    for other in (save(gzip.compress(path.read_bytes()), "w.gz"), tmp_path / "w.zip", save(document, "w.json")):
        pd.testing.assert_frame_equal(read_weather(other), plain)


def test_a_row_for_each_day_and_a_column_for_each_hour(save):
    hours = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    days = {"26.10.2024": [1, 2, 3, "", *range(4, 25)], "27.10.2024": range(25, 50)}
    rows = [";".join(map(str, [day, *prices, 12])) for day, prices in days.items()]
    text = "\n".join(["Prices in EUR/MWh", ";".join(["Day", *(f"Hour {hour}" for hour in hours), "Base"]), *rows])
    prices = read_prices(save(text), timezone="Europe/Berlin")
    assert prices.index[0] == pd.Timestamp("2024-10-26 00:00+02:00")
    assert prices.to_numpy() == pytest.approx(np.arange(1, 50) / 1000)


def test_json_with_a_list_for_each_day(save):
    rows = [
        {"total": 0.2 + hour / 100, "startsAt": f"2024-01-{15 + hour // 24}T{hour % 24:02}:00Z"} for hour in range(48)
    ]
    document = {"data": {"homes": [{"priceInfo": {"today": rows[:24], "tomorrow": rows[24:]}}]}}
    assert read_prices(save(json.dumps(document))).tolist() == pytest.approx([row["total"] for row in rows])


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("time,x", "2024-07-15 {}:00:00 +0200 CEST,5", "08:00"),
        ("time,x", "Mon Jul 15 2024 {}:00:00 GMT+0200 (Central European Summer Time),5", "08:00"),
        ("Date/Time (LST),x", "2024-07-15 {}:00,5", "09:00"),
        ("Time (EST),x", "2024-07-15 {}:00,5", "15:00"),
        ('"date","x"', '"7","2024-07-15 {}:00:00",5', "08:00"),
    ],
)
def test_the_clock_that_a_file_states(save, header, row, first):
    table = read_table(save("\n".join([header, *map(row.format, (10, 11, 12))])), timezone="Europe/Zurich")
    assert (table.index[0], table["x"].tolist()) == (pd.Timestamp(f"2024-07-15 {first}Z"), [5, 5, 5])


def test_a_dashboard_writes_watts_and_kilowatts_in_one_column(save):
    table = read_table(save("time,P\n2024-01-15 00:00Z,800 W\n2024-01-15 01:00Z,1.25 kW\n"))
    assert (table["P"].tolist(), table.attrs["units"]) == ([800, 1250], {"P": "W"})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("valid_time,t2m,ssrd", lambda ghi: (278.15, 3600 * ghi)),
        ("reference_timestamp,tre200h0,gre000h0", lambda ghi: (5, ghi)),
    ],
)
def test_services_that_state_neither_clock_nor_units(save, header, cells):
    rows = [",".join(map(str, (f"2024-01-15 {hour}:00", *cells(10 * hour)))) for hour in range(10, 15)]
    weather = read_weather(save("\n".join([header, *rows])), timezone="Europe/Zurich")
    assert weather.loc[pd.Timestamp("2024-01-15 11:00Z")].tolist() == pytest.approx([5, 120])


def test_prices_with_a_currency_sign(save):
    text = "time,per MWh\n2024-01-15 00:00Z,$41.50\n2024-01-15 01:00Z,-$2.00\n"
    assert read_prices(save(text)).tolist() == pytest.approx([0.0415, -0.002])


@pytest.mark.parametrize(
    ("header", "stamp"),
    [("time", "17053{:02}000"), ("date,time", "2024-01-15,{:02}:00"), ("date,hour", "2024-01-15,{}")],
)
def test_twenty_four_rooms_are_no_hours(save, header, stamp):
    rooms = [f"T{room}" for room in range(1, 25)]
    lines = [",".join([header, *rooms]), *(stamp.format(hour) + ",20.5" * 24 for hour in range(6))]
    assert list(read_table(save("\n".join(lines)), timezone="UTC"))[-24:] == rooms
