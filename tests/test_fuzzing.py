"""Damaged files give a result or an `InputError`, and nothing else. FUZZ_EXAMPLES makes the search longer."""

import copy
import json
import os
import re
import warnings
from contextlib import suppress
from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
from buildings import make_building, make_frame
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from twin import InputError
from twin.core.description import Description
from twin.core.progress import silent
from twin.core.schema import validate
from twin.files.settings import read_toml
from twin.readers.elapsed import read_elapsed
from twin.readers.records import read_record
from twin.scenarios.loading import load_scenario
from twin.scenarios.loop import play

fuzz = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "60")))

MODEL = make_building(1, boundary=True)
FRAME = make_frame(MODEL, days=0.25).round(2)
HOURS = pd.date_range("2021-03-27 20:00", periods=12, freq="h", tz="Europe/Berlin")
EPW_HEAD = "LOCATION,Town,,CHE,,0,47.4,8.6,1.0,430\nDATA PERIODS,1,1,Data,Sunday,1/1,1/2\n"
EPW_ROWS = [
    f"2020,1,{1 + h // 24},{1 + h % 24},0,x,{h / 10},0,80,96000,0,0,300,0,0,0" + ",0" * 19 + "\n" for h in range(48)
]
FILES = {
    "log.csv": (FRAME.to_csv(), lambda path: read_record(MODEL.description, [path])),
    "local.csv": (
        FRAME.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
        lambda path: read_record(MODEL.description, [path]),
    ),
    "weather.csv": (FRAME[["T_out", "GHI"]].to_csv(), twin.read_weather),
    "weather.epw": (EPW_HEAD + "".join(EPW_ROWS), lambda path: twin.read_weather(path, year=2021)),
    "prices.csv": (
        "MTU (CET/CEST),Day-ahead Price [EUR/MWh]\n"
        + "".join(f"{t:%d.%m.%Y %H:%M} - {t + pd.Timedelta('1h'):%d.%m.%Y %H:%M},{t.hour}.5\n" for t in HOURS),
        lambda path: twin.read_prices(path, timezone="Europe/Berlin"),
    ),
    "elapsed.csv": ("t [ms],q\n" + "".join(f"{k},{k / 7:.2f}\n" for k in range(9)), read_elapsed),
    "settings.toml": ('a = "b"\n[c]\nd = [1, 2020-01-01]\n', read_toml),
}
PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b"\r",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b".",
    b":",
    b" ",
    b"0",
    b"9999",
    b"1e999",
    b"nan",
    b"Z",
    b"+25:00",
]
VALUES = [
    None,
    True,
    -1,
    0,
    0.5,
    1e30,
    "",
    "x",
    "0s",
    "9d",
    "room_1",
    [],
    [1],
    [[1, 2]],
    {},
    {"a": 1},
    datetime(1, 1, 1),
    time(3),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    MODEL.save(folder / "model.json")
    return folder


def places(content, path=()):
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


def edited(content, data):
    table = content = copy.deepcopy(content)
    *parents, last = data.draw(st.sampled_from(list(places(content))))
    for key in parents:
        table = table[key]
    if data.draw(st.integers(0, 5)):
        table[last] = data.draw(st.sampled_from(VALUES))
    else:
        del table[last]
    return content


@pytest.mark.parametrize("name", FILES)
@fuzz
@given(data=st.data())
def test_damaged_bytes(name, folder, data):
    text, read = FILES[name]
    content = bytearray(text.encode())
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)) | st.integers(0, 150))
        content[start : start + data.draw(st.sampled_from([0, 1, 2, 9, 60, 10**6]))] = data.draw(
            st.sampled_from(PIECES)
        )
    (folder / name).write_bytes(content)
    with suppress(InputError), warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", twin.DataWarning)
        result = read(folder / name)
        if name.startswith(("weather", "prices")):
            assert not np.isinf(result.to_numpy()).any()
            is_told = any(re.search("stay open|no irradiance", str(note.message)) for note in told)
            assert is_told or not np.isnan(result.to_numpy()).any()


@fuzz
@given(data=st.data())
def test_an_edited_description(data):
    with suppress(InputError):
        description = validate(Description, edited(MODEL.description.model_dump(mode="json"), data), "fuzz")
        assert read_record(description, FRAME).temperatures.shape[1] == len(description.zones)


BUILDING = {
    "model": "model.json",
    "start": datetime(2020, 1, 13),
    "duration": "30min",
    "warmup": "15min",
    "timezone": "UTC",
    "initial_c": 20,
    "weather": {"changes": [{"from": "0h", "to": "1h", "add_k": 1, "ramp": "1h"}], "boundaries": {"cellar": 12}},
    "prices": {"default": 0.1, "periods": [{"days": "mon", "from": "00:15", "value": 0.2}], "peak_per_kw": 1},
    "comfort": {"lower": {"steps": [["0h", 20]], "zones": {"room_1": 21}}, "price": 1},
    "occupancy": {"heat_w": 10},
    "grid": {"cap_kw": 1, "co2_kg_per_kwh": 0.1},
    "faults": [{"type": "sensor-bias", "zone": "room_1", "bias_k": 1}],
    "controllers": {
        "schedule": {"power_w": 5},
        "mpc": {"horizon": "1h", "max_total_w": 900},
        "thermostat": {"preheat": "1h"},
    },
    "expect": {"mpc": {"cost": {"max": 1, "relative_to": "schedule"}}},
}
PISTON = {
    "model": "piston",
    "duration": "0.1s",
    "initial": {"q": 0.42},
    "sensor_noise": {"q": 0.001},
    "target": {"state": "q", "default": 0.5, "steps": [["0.05s", 0.4]]},
    "controllers": {"schedule": {"force": 1}},
}


@pytest.mark.parametrize("content", [BUILDING, PISTON], ids=["building", "piston"])
@fuzz
@given(data=st.data())
def test_an_edited_scenario(content, folder, data):
    content = edited(content, data)
    if "9d" not in (content.get("duration"), content.get("warmup")):
        with suppress(InputError):
            for _, outcome in play(load_scenario(content, folder, "fuzz"), silent):
                json.dumps(outcome.kpis, allow_nan=False)


@pytest.mark.filterwarnings("ignore::twin.DataWarning")
def test_what_is_damaged_above_is_sound_to_begin_with(folder):
    for name, (text, read) in FILES.items():
        (folder / name).write_text(text)
        assert len(read(folder / name)) > 1
    for content in (BUILDING, PISTON):
        assert dict(play(load_scenario(content, folder, "fuzz"), silent)).keys() == content["controllers"].keys()
