"""The bundled description for Empa's files, on simulated files in their format."""

import numpy as np
import pandas as pd
import pytest

from twin.core.errors import InputError
from twin.readers.description import read_description
from twin.readers.records import read_record

FLOWS = {"y1_272": 0.07, "y1_274": 0.07, "y1_275": 0.02, "y1_276": 0.02}
FLOWS |= {f"y{i}_273": 0.19 / 3 for i in (1, 2, 3)}
WATTS_PER_FLOW = 9000


@pytest.fixture
def minutes(measure):
    """Two days of heating, then two of cooling. Each open valve carries power in proportion to its flow."""
    base, rng = measure(days=4, step="1min", start="2020-06-29"), np.random.default_rng(1)
    rows = pd.DataFrame({f"temp_{room}": base["T"] + room - 272 for room in range(272, 277)})
    rows["temp_amb"], rows["irrad"] = base["T_out"] + 15, base["GHI"].shift(60, fill_value=0) - 1.5
    for valve in FLOWS:
        rows[valve] = rng.integers(0, 3, len(rows) // 8).repeat(8)
    kilowatts = sum((rows[valve] > 0) * flow for valve, flow in FLOWS.items()) * WATTS_PER_FLOW / 1000
    is_heating = rows.index < "2020-07-01"
    return rows.assign(heating_power=kilowatts * is_heating, cooling_power=kilowatts * ~is_heating, window_272=0)


def read(folder, rows):
    rows[:"2020-07-01 00:59"].reset_index().to_csv(folder / "umar_2019-07-01_2020-07-01_wide_descId.csv")
    later = rows["2020-07-01":].rename(columns=lambda name: name.replace("y1_", "Y1_"))
    later.to_csv(folder / "umar_2020-07-01_2021-07-01_wide_descId.csv")
    return read_record(*read_description("nest-umar", data=folder))


def test_each_room_gets_its_share_on_the_right_clock(tmp_path, minutes):
    record = read(tmp_path, minutes)
    assert record.zones == ("room_272", "room_273", "room_274")
    assert (record.index[0], record.dt, len(record)) == (pd.Timestamp("2020-06-28 23:00Z"), 900, 384)
    assert len(record.notes) == 1  # only that it was resampled
    assert record.weather["ghi"].min() == 0
    for i, room in enumerate(("272", "273", "274")):
        flow = sum((minutes[valve] > 0) * flow for valve, flow in FLOWS.items() if room in valve)
        watts = (flow * WATTS_PER_FLOW).resample("15min").mean().to_numpy()
        np.testing.assert_allclose(record.heating[:, i], [*watts[:192], *[0] * 192], rtol=1e-4)
        np.testing.assert_allclose(record.cooling[:, i], [*[0] * 192, *-watts[192:]], rtol=1e-4)
        np.testing.assert_allclose(record.temperatures[:, i] - 273.15, minutes[f"temp_{room}"][::15])


def test_stuck_sensors_are_dropped(tmp_path, minutes):
    minutes.loc["2020-06-29 10:00":"2020-06-29 10:44", "temp_amb"] = 17.777
    minutes.loc["2020-06-30 10:00":"2020-07-01 07:59", "irrad"] = 50.5
    minutes.loc["2020-07-01 12:00":"2020-07-02 12:59", "cooling_power"] = 0.7
    record = read(tmp_path, minutes)
    assert record.weather.isna().sum().tolist() == [3, 22 * 4]
    assert np.isnan(record.cooling).sum(axis=0).tolist() == [25 * 4] * 3


def test_a_folder_without_the_files_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"umar_\*_wide_descId.csv: there is no such file"):
        read_record(*read_description("nest-umar", data=tmp_path))
