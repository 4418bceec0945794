from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from pvlib.iotools import read_epw
from pvlib.solarposition import get_solarposition

from twin.core.errors import DataWarning, InputError
from twin.readers.daylight import clock_notes
from twin.readers.resampling import on_grid
from twin.readers.weather import read_weather

pytestmark = pytest.mark.filterwarnings("error::twin.DataWarning")


def epw(year=2019, *, days=None, fields=35, hours_east=1, change=None):
    """A made-up year at 47.4 N, 8.6 E. The temperature tells the date: 3.14 is 14 March."""
    starts = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")[: days and 24 * days]
    ghi = np.maximum(0, 900 * (np.cos(2 * np.pi * (starts.hour + 0.5 - 12.45) / 24) - 0.55)).to_numpy().round()
    rows = pd.DataFrame({"year": year, "month": starts.month, "day": starts.day, "hour": starts.hour + 1})
    rows = rows.reindex(columns=[*rows, *range(4, fields)], fill_value=0)
    rows[6], rows[13] = starts.month + starts.day / 100, ghi
    rows = change(rows) if change else rows
    header = [f"LOCATION,Town,-,-,made up,0,47.4,8.6,{hours_east},440", "DESIGN CONDITIONS,0"]
    header += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"]
    header += [
        'COMMENTS 1,a 2" gauge',
        "COMMENTS 2,",
        f"DATA PERIODS,1,1,Data,Monday, 1/ 1,{starts[-1]:%m/%d}",
    ]
    return "\n".join(header) + "\n" + rows.to_csv(header=False, index=False)


def setting(column, first, last, value):
    def change(rows):
        rows.loc[first:last, column] = value
        return rows

    return change


@pytest.mark.parametrize("fields", [32, 35])
def test_a_row_covers_the_hour_before_its_stamp(save, fields):
    weather = read_weather(save(epw(days=2, fields=fields), "a.epw"))
    assert weather.index[0] == pd.Timestamp("2019-01-01 00:00+01:00")
    assert weather["ghi"].idxmax() == pd.Timestamp("2019-01-01 12:00+01:00")  # the row of hour 13
    assert (weather.attrs["latitude"], weather.attrs["longitude"]) == (47.4, 8.6)


def test_a_temperature_is_that_of_its_stamp_on_a_grid(save):
    weather = read_weather(save(epw(days=2, change=setting(6, 5, 5, 9.01)), "a.epw"))  # the row of 06:00
    grid = pd.date_range("2019-01-01 05:00+01:00", periods=4, freq="30min")
    assert on_grid(weather, grid)["temp_air"].tolist() == pytest.approx([1.01, 5.01, 9.01, 5.01])


@pytest.mark.parametrize(("source", "target"), [(2019, 2020), (2016, 2021), (2016, 2020), (2016, None)])
def test_a_year_maps_onto_any_other(save, source, target):
    weather = read_weather(save(epw(source), "a.epw"), year=target)
    year = target or source
    hours = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", tz="Etc/GMT-1")
    assert weather.index.tolist() == hours.tolist()
    dates = (hours.month + hours.day / 100).to_numpy().round(2)
    np.testing.assert_allclose(weather["temp_air"], np.where((dates == 2.29) & (source == 2019), 2.28, dates))


def test_a_typical_year_takes_its_first_rows_year(save):
    weather = read_weather(save(epw(change=lambda rows: rows.assign(year=2013 - rows["month"])), "a.epw"))
    assert (len(weather), weather.index[0].year, weather.index[-1].year) == (8784, 2012, 2012)


@pytest.mark.parametrize(
    "change", [setting(6, 30, 32, 99.9), setting(13, 24, 26, 9999), lambda rows: rows.drop([25, 26])]
)
def test_short_gaps_are_filled_with_a_notice(save, change):
    whole = read_weather(save(epw(days=3), "a.epw"))
    with pytest.warns(DataWarning, match="filled.*line"):
        pd.testing.assert_frame_equal(read_weather(save(epw(days=3, change=change), "b.epw")), whole)


@pytest.mark.parametrize(
    "change", [setting(6, 30, 50, 99.9), setting(13, 30, 50, 9999), lambda rows: rows.drop(range(30, 51))]
)
def test_a_long_gap_matters_only_to_a_run_that_needs_it(save, change):
    whole = read_weather(save(epw(days=3), "a.epw"))
    with pytest.warns(DataWarning, match=r"stay open.*21 h.*line 39"):
        holed = read_weather(save(epw(days=3, change=change), "b.epw"))
    pd.testing.assert_frame_equal(on_grid(holed, whole.index[:30]), on_grid(whole, whole.index[:30]))
    with pytest.raises(InputError, match=r"no value for .*-02 06:00"):
        on_grid(holed, whole.index[:31])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows[:40], "line 48: the file ends here"),
        (lambda rows: rows.assign(hour=rows["hour"] - 1), "line 9.*from 1 to 24"),
        (setting("hour", 12, 12, 12), "line 21: this hour is on line 20 too"),
    ],
)
def test_a_broken_file_is_refused_with_the_line(save, change, cause):
    with pytest.raises(InputError, match=cause):
        read_weather(save(epw(days=3, change=change), "a.epw"))


def test_rows_within_the_hour(save):
    def halves(rows):
        rows = rows.loc[rows.index.repeat(2)].copy()
        rows[4] = [30, 60] * 48
        return rows

    weather = read_weather(save(epw(days=2, change=halves), "a.epw"))
    assert weather.index.tolist() == pd.date_range("2019-01-01 00:00+01:00", periods=96, freq="30min").tolist()


def test_sunshine_at_night_is_noticed(save, measure):
    with pytest.warns(DataWarning, match="sunshine at night.*6.. h after"):
        read_weather(save(epw(days=3, hours_east=-5), "a.epw"))
    path = save(measure().tz_localize("UTC").to_csv())
    with pytest.warns(DataWarning, match="sunshine at night"):
        read_weather(path, latitude=40.7, longitude=-74)
    with pytest.warns(DataWarning, match="sunshine at night"):
        read_weather(path, timezone="Pacific/Auckland")


@pytest.mark.parametrize(
    "names",
    [
        ("temp_air", "ghi"),
        ("T2m", "G(h)"),
        ("Dry Bulb (°C)", "Global radiation"),
        ("temperature_2m", "GHI_Wm2"),
    ],
)
def test_common_names_of_columns(save, measure, names):
    frame = measure(days=2)[["T_out", "GHI"]]
    weather = read_weather(save(frame.set_axis(names, axis=1).assign(DHI=1).to_csv()), timezone="UTC")
    np.testing.assert_array_equal(weather, frame)


def test_other_names_are_asked_for(save, measure):
    frame = measure(days=2)
    path = save(frame.rename(columns={"GHI": "pyrano"}).to_csv())
    with pytest.raises(InputError, match=r"Set `irradiance` to one of .*'pyrano'"):
        read_weather(path, timezone="UTC")
    np.testing.assert_array_equal(read_weather(path, timezone="UTC", irradiance="pyrano"), frame[["T_out", "GHI"]])


@pytest.mark.parametrize(
    ("column", "convert", "keyword", "unit"),
    [
        ("T_out", lambda c: c + 273.15, "temperature_unit", "K"),
        ("T_out", lambda c: c * 1.8 + 32, "temperature_unit", "F"),
        ("GHI", lambda w: w / 1000, "irradiance_unit", "kW/m2"),
        ("GHI", lambda w: w * 900, "irradiance_unit", "J/m2"),
    ],
)
def test_another_unit_is_stated_or_refused(save, measure, column, convert, keyword, unit):
    frame = measure(days=2)[["T_out", "GHI"]].add({"T_out": 15, "GHI": 0})
    other = frame.assign(**{column: convert(frame[column])})
    with pytest.raises(InputError, match=f"`{keyword}`"):
        read_weather(save(other.to_csv()), timezone="UTC")
    np.testing.assert_allclose(read_weather(save(other.to_csv()), timezone="UTC", **{keyword: unit}), frame)
    stated = other.rename(columns={column: f"{column} [{unit}]"})
    np.testing.assert_allclose(read_weather(save(stated.to_csv()), timezone="UTC"), frame)


def test_stamps_at_the_end(save, measure):
    frame = measure(days=2)
    by_setting = read_weather(save(frame.to_csv()), timezone="UTC", stamps="end")
    assert by_setting.index[0] == pd.Timestamp("2021-02-12 23:45Z")
    pd.testing.assert_frame_equal(
        read_weather(save(frame.rename_axis("period_end").to_csv()), timezone="UTC"), by_setting
    )


def test_a_part_of_a_year_moves_whole(save, measure):
    path = save(measure(days=4, start="2020-12-30").to_csv())
    assert read_weather(path, timezone="UTC", year=2021).index[0] == pd.Timestamp("2020-12-30 00:00Z")
    moved = read_weather(path, timezone="UTC", year=2030)
    assert (moved.index[0], len(moved)) == (pd.Timestamp("2030-12-30 00:00Z"), 4 * 96)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("weather/zurich-tmyx.epw", 8760),
        ("weather/kloten-32-columns.epw", 8760),
        ("weather/berkeley-leap-year.epw", 8784),
        ("nest/forcing-2020.csv", 35136),
    ],
)
def test_real_clear_days_peak_at_solar_noon(real_data, name, rows):
    # The Berkeley file holds one temperature for up to four days.
    with pytest.warns(DataWarning, match="stuck sensor") if "berkeley" in name else nullcontext():
        weather = read_weather(real_data / name)
    assert len(weather) == rows
    site = weather.attrs.get("latitude", 47.4), weather.attrs.get("longitude", 8.6)
    clearest = weather["ghi"].resample("D").sum().nlargest(15).index
    ghi = weather["ghi"][weather.index.normalize().isin(clearest)]
    middles = ghi.index + (ghi.index[1] - ghi.index[0]) / 2
    height = np.sin(np.radians(get_solarposition(middles, *site)["elevation"])).clip(lower=0)
    hours = middles.hour + middles.minute / 60
    # The two Swiss files are themselves half an hour early, even in their column of extraterrestrial radiation.
    early = 0.5 if "zurich" in name or "kloten" in name else 0
    assert np.average(hours, weights=ghi) + early == pytest.approx(np.average(hours, weights=height), abs=0.25)


def test_a_real_file_agrees_with_pvlib(real_data):
    path = real_data / "weather/zurich-tmyx.epw"
    theirs = read_epw(path, coerce_year=2021)[0][["temp_air", "ghi"]]
    ours = read_weather(path, year=2021)
    assert ours.index.tolist() == theirs.index.tolist()
    np.testing.assert_allclose(ours, theirs)


def test_hourly_sunshine_that_is_held_over_quarter_hours_is_no_wrong_clock():
    starts = pd.Timestamp("2019-02-07", tz="UTC").timestamp() + 900 * np.arange(960)
    day = np.repeat([0] * 6 + [35, 120, 220, 300, 340, 350, 330, 280, 200, 110, 35] + [0] * 7, 4)
    assert clock_notes(starts, 900, np.tile(day, 10), 47.4, 8.5) == []
    assert "at night" in clock_notes(starts + 3600, 900, np.tile(day, 10), 47.4, 8.5)[0]
