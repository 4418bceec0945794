import numpy as np
import pandas as pd
import pytest

from twin.core.errors import InputError
from twin.readers.description import read_description
from twin.readers.records import read_record


def columns_of(record):
    parts = [
        record.temperatures - 273.15,
        record.heating + record.cooling,
        record.weather[["temp_air", "ghi"]],
    ]
    return pd.DataFrame(np.hstack(parts), record.index.tz_localize(None), ["T", "P", "T_out", "GHI"])


def assert_holds(record, frame):
    assert record.index.tolist() == frame.index.tz_localize("UTC").tolist()
    np.testing.assert_allclose(columns_of(record), frame, atol=1e-9)


def setting(frame, column, rows, value):
    frame = frame.copy()
    frame.loc[frame.index[rows], column] = value
    return frame


def test_files_and_frames_give_the_same_record(save, describe, measure):
    frame = measure()
    aware = frame.tz_localize("UTC").tz_convert("Asia/Tokyo").rename_axis("stamp")
    for source in (
        [save(frame.to_csv())],
        frame,
        aware,
        frame.reset_index(),
        frame.reset_index().astype(str),
    ):
        record = read_record(describe(), source)
        assert_holds(record, frame)
        assert (record.dt, record.notes) == (900, ())
    assert_holds(record[10:20], frame[10:20])


def test_naive_stamps_are_on_the_sites_clock(describe, measure):
    record = read_record(describe(data={"timezone": None}), measure())
    assert record.index[0] == pd.Timestamp("2021-02-12 23:00Z")


def test_files_may_overlap_and_split_the_columns(save, describe, measure):
    frame = measure()
    indoor = frame[["T", "P"]]
    parts = [setting(indoor, "T", [299], 22.5)[:300], indoor[290:], frame[["T_out", "GHI"]]]
    record = read_record(describe(), [save(part.to_csv(), f"{i}.csv") for i, part in enumerate(parts)])
    assert_holds(record, frame)
    assert ["T: overlapping files disagree" in note for note in record.notes] == [True]


@pytest.mark.parametrize("rows", [slice(100, 101), slice(100, 104), slice(100, 300)])
def test_gaps_are_never_bridged(describe, measure, rows):
    frame = measure()
    record = read_record(describe(), frame.drop(frame.index[rows]))
    assert_holds(record, setting(frame, list(frame), rows, np.nan))
    assert f"{rows.stop - rows.start} of 576 steps lack a reading" in record.notes[0]
    assert_holds(read_record(describe(), setting(frame, "P", rows, np.nan)), setting(frame, "P", rows, np.nan))


def test_minutes_become_quarter_hours(describe, measure):
    frame = measure(days=1, step="1min")
    expected = frame.resample("15min").mean().assign(T=frame["T"])
    assert_holds(read_record(describe(), frame), expected)
    gappy = columns_of(read_record(describe(), frame.drop(frame.index[[20, *range(63, 73)]])))
    assert np.flatnonzero(gappy["P"].isna()).tolist() == [4]


def test_the_step_is_the_datas_unless_it_is_set(describe, measure):
    frame = measure(days=2, step="10min", start="2021-02-13 00:03")
    assert_holds(read_record(describe(), frame), frame)
    frame = measure(days=2, step="10min")
    record = read_record(describe(data={"step": "15min"}), frame)
    assert record.dt == 900
    assert record.heating[0, 0] == pytest.approx((2 * frame["P"].iloc[0] + frame["P"].iloc[1]) / 3)
    assert record.heating.sum() * 15 == pytest.approx(frame["P"].sum() * 10)


def test_stamps_that_jitter(describe, measure):
    frame = measure()
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-3, 4, len(frame)), "s")
    record = read_record(describe(), frame.set_axis(frame.index + jitter))
    assert record.dt == 900
    np.testing.assert_allclose(columns_of(record), frame, rtol=0.06, atol=0.3)


def test_hourly_weather_among_quarter_hours(describe, measure):
    frame = measure()
    sparse = setting(frame, ["T_out", "GHI"], frame.index.minute > 0, np.nan)
    expected = sparse.assign(T_out=sparse["T_out"].interpolate(limit_area="inside"), GHI=sparse["GHI"].ffill())
    assert_holds(read_record(describe(), sparse), expected)


def test_a_logger_that_writes_only_changes(describe, measure):
    frame = measure().assign(P=np.repeat([0.0, 900, 0, 400, 0, 900], 96))
    changes = frame.assign(P=frame["P"].where(frame["P"].diff() != 0))
    assert_holds(read_record(describe(data={"max_gap": "2d"}), changes)[:481], frame[:481])


def test_stamps_at_the_end_move_power_and_sun_but_not_temperature(describe, measure):
    frame = measure()
    expected = frame.assign(P=frame["P"].shift(-1), GHI=frame["GHI"].shift(-1))
    assert_holds(read_record(describe(data={"stamps": "end"}), frame), expected)


@pytest.mark.parametrize(
    ("column", "rows", "value", "reason"),
    [
        ("T", slice(100, 160), 21.123, "stuck"),
        ("T_out", slice(100, 130), 1.234, "stuck"),
        ("P", slice(100, 200), 777.7, "stuck"),
        ("GHI", slice(140, 250), 123.4, "stuck"),
        ("T", slice(100, 102), -999, "no sensor"),
        ("T", [100, 102, 103], 0, "leap"),
        ("P", slice(100, 110), -9999, "error codes"),
        ("P", slice(100, 101), 6.5e6, "spikes"),
        ("GHI", slice(140, 142), 9999, "no sensor"),
    ],
)
def test_faults_are_dropped_with_the_reason(describe, measure, column, rows, value, reason):
    frame = measure()
    record = read_record(describe(), setting(frame, column, rows, value))
    assert_holds(record, setting(frame, column, rows, np.nan))
    assert record.notes[0].startswith(f"{column}: ")
    assert reason in record.notes[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.assign(P=np.repeat([0.0, 500, 500, 1000, 1000, 0], 96)),
        lambda frame: setting(frame, "P", slice(100, 400), 1500),
        lambda frame: setting(frame, "P", slice(100, 400), 4),
        lambda frame: frame.assign(T=np.repeat([21.0, 21.5, 21.5, 21, 20.5, 21, 21.5, 22], 72)),
        lambda frame: frame.assign(T_out=5.0, GHI=0.0),
    ],
    ids=["test sequence", "full power", "standby", "coarse sensor", "climate chamber"],
)
def test_flat_but_good_readings_are_kept(describe, measure, change):
    frame = change(measure())
    assert_holds(read_record(describe(), frame), frame)


@pytest.mark.parametrize("sign", [1, -1])
def test_cooling_of_either_sign(describe, measure, sign):
    frame = measure()
    record = read_record(describe({"cooling": "P"}), frame.assign(P=sign * frame["P"]))
    np.testing.assert_array_equal(record.cooling[:, 0], -frame["P"])
    assert not record.heating.any()


def test_signed_power_is_split_before_it_is_averaged(describe, measure):
    frame = measure(days=1, step="1min").assign(P=np.tile([900.0, 0, -300], 480))
    record = read_record(describe({"power": "P"}), frame)
    np.testing.assert_allclose(np.hstack([record.heating, record.cooling]), [[300, -100]] * 96)
    for role in ("heating", "cooling"):
        with pytest.raises(InputError, match=r"opposite sign.*`power`"):
            read_record(describe({role: "P"}), frame)


def test_the_noise_of_a_signed_meter_is_no_heater(describe, measure):
    frame = measure(days=1, step="1min").assign(P=np.tile([2.0, 0, -900], 480))
    record = read_record(describe({"power": "P"}), frame)
    np.testing.assert_allclose(np.hstack([record.heating, record.cooling]), [[0, -300]] * 96)


def test_sensors_are_averaged_and_heaters_added(describe, measure):
    frame = measure()
    description = describe({"temperature": ["T", "T2"], "heating": ["P", "P2"]})
    record = read_record(description, frame.assign(T2=frame["T"] + 1, P2=200.0))
    assert_holds(record, frame.assign(T=frame["T"] + 0.5, P=frame["P"] + 200))


@pytest.mark.parametrize(
    ("columns", "convert", "cause", "data"),
    [
        (["T", "T_out"], lambda c: c + 273.15, 'kelvin.*temperature_unit = "K"', {"temperature_unit": "K"}),
        (["T", "T_out"], lambda c: c * 1.8 + 32, "'T' looks like Fahrenheit", {"temperature_unit": "F"}),
        (["T_out"], lambda c: c * 1.8 + 32, '"T_out" = "F"', {"units": {"T_out": "F"}}),
        (["P"], lambda w: w / 1000, 'power_unit = "kW"', {"power_unit": "kW"}),
        (["P"], lambda w: w / 4000, "looks like kW", {"power_unit": "kWh"}),
        (["GHI"], lambda w: w / 1000, "irradiance_unit", {"irradiance_unit": "kW/m2"}),
    ],
)
def test_another_unit_is_refused_until_it_is_declared(describe, measure, columns, convert, cause, data):
    frame = measure()
    other = frame.assign(**convert(frame[columns]))
    with pytest.raises(InputError, match=cause):
        read_record(describe(), other)
    assert_holds(read_record(describe(data=data), other), frame)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"temperature_unit": "K"}, "Celsius, not kelvin"),
        ({"temperature_unit": "F"}, "Celsius, not Fahrenheit"),
        ({"power_unit": "kW"}, "W, not kW"),
    ],
)
def test_a_wrongly_declared_unit_is_refused(describe, measure, data, cause):
    with pytest.raises(InputError, match=cause):
        read_record(describe(data=data), measure())


def test_a_unit_in_the_header_must_agree(describe, measure):
    frame = measure().rename(columns={"P": "P [kW]"})
    with pytest.raises(InputError, match="says that it is in kW, but `power_unit` is W"):
        read_record(describe(), frame)
    assert_holds(read_record(describe(data={"units": {"P": "W"}}), frame), frame)


def test_a_running_total_of_energy(describe, measure):
    frame = measure()
    total = frame.assign(P=300 + frame["P"].shift(fill_value=0).cumsum() / 4000)
    with pytest.raises(InputError, match=r"running total.*counters"):
        read_record(describe(), total)
    total.iloc[200:, 1] -= 300  # the meter is reset
    record = read_record(describe(data={"power_unit": "kWh", "counters": "P"}), total)
    assert_holds(record, setting(frame, "P", [199, -1], np.nan))


def test_a_meter_is_shared_by_opening_times_flow(describe, measure):
    valves = {"a": {"zone": "room", "flow": 2.0, "open": 100.0}, "b": {"flow": 1.0}}
    description = describe({}, meters={"unit": {"heating": "P", "valves": valves}})
    frame = measure()[:6].assign(P=[900, 900, 900, 900, 900, 0], a=[100, 100, 50, 0, np.nan, np.nan])
    record = read_record(description, frame.assign(b=[0, 1, 1, 0, 1, 1]))
    np.testing.assert_allclose(record.heating[:, 0], [900, 600, 450, 0, np.nan, 0])
    assert "20% of the energy was metered while all valves were shut" in record.notes[0]


def test_a_wrong_clock_is_noted(describe, measure):
    assert "sunshine at night" in read_record(describe(data={"timezone": "Etc/GMT+6"}), measure()).notes[0]


@pytest.mark.parametrize("garbage", [np.nan, 1e30, 294.0, "broken"])
@pytest.mark.parametrize("step", ["15min", "1min"])
def test_nothing_depends_on_temperatures_after_measured_until(describe, measure, garbage, step):
    frame, until = measure(days=2, step=step), "2021-02-13 07:00"  # 06:00 UTC
    spoilt = setting(frame.astype({"T": object}), "T", frame.index > "2021-02-13 06:00", garbage)
    records = [read_record(describe(), source, dt=900, measured_until=until) for source in (frame, spoilt)]
    pd.testing.assert_frame_equal(*map(columns_of, records), check_exact=True)
    assert records[0].notes == records[1].notes
    assert np.isfinite(records[1].temperatures[:, 0]).tolist() == [True] * 25 + [False] * 167


def test_a_what_if_with_constant_inputs_is_taken_as_it_is(describe, measure):
    frame = setting(measure(), ["P", "T_out", "GHI"], slice(96, None), [4.0, -10.0, 0.0])
    record = read_record(describe(), frame, dt=900, measured_until=frame.index[96].tz_localize("UTC"))
    assert_holds(record, setting(frame, "T", slice(97, None), np.nan))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda frame: frame.rename(columns={"T_out": "T_outs"}), "no column 'T_out'. Did you mean 'T_outs'"),
        (lambda frame: frame.assign(P=np.nan), "no usable reading of the power of room"),
        (lambda frame: frame[:0], "no rows"),
        (lambda frame: frame.reset_index(drop=True), "no column 'time'"),
        (lambda frame: [], "no file of measurements"),
    ],
)
def test_unusable_measurements_are_refused(describe, measure, change, cause):
    with pytest.raises(InputError, match=cause):
        read_record(describe(), change(measure()))


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("ehbe/house", None),
        ("ehbe/house", "ehbe/2023.csv"),
        ("twinhouse/house", None),
        ("polydome/hall", None),
    ],
)
def test_real_records_lose_nothing(real_data, name, data):
    description, files = read_description(real_data / f"{name}.toml", data=data and real_data / data)
    record, raw = read_record(description, files), pd.read_csv(files[0])
    is_measured = np.isfinite(record.temperatures).all(axis=1)
    zones = description.zones.values()
    np.testing.assert_allclose(record.temperatures[is_measured] - 273.15, raw[[z.temperature for z in zones]])
    np.testing.assert_allclose(record.weather["temp_air"][is_measured], raw[description.weather.temperature])
    np.testing.assert_allclose(record.weather["ghi"][is_measured], raw[description.weather.irradiance])
    power = raw[[z.heating or z.power for z in zones if z.heats]].sum(axis=1)
    scale = {"W": 1, "kW": 1000}[description.data.power_unit]
    np.testing.assert_allclose((record.heating + record.cooling)[is_measured].sum(axis=1), scale * power)
