"""docs/your-building.md, on the made-up export of a simulated room. Run as a program, it writes that export."""

from pathlib import Path

import pytest
from buildings import make_building, make_frame

import twin
from twin.identification.building.properties import properties

ROOM = make_building(1, dt=3600.0, cooling=False)


def prepare():
    frame = make_frame(ROOM, 35, start="2021-01-11", noise_k=0.05).tz_convert("Europe/Zurich")
    frame["P_room_1"] /= 1e3
    headers = {
        "T_room_1": "Living temperature (°C)",
        "P_room_1": "Living heating (kW)",
        "T_out": "Outdoor temperature (°C)",
        "GHI": "Solar radiation (W/m²)",
    }
    export = frame.rename(columns=headers).round(2).rename_axis("Time")
    for name, rows in (("export.csv", export[: 21 * 24]), ("february.csv", export[21 * 24 :])):
        rows.to_csv(name, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")


def check(printed):
    assert "Verdict: ready for control" in printed["twin fit house.toml -o house.json"]
    assert properties(twin.load("house.json")) == pytest.approx(properties(ROOM), rel=0.3)
    assert "price-rule" in printed["twin run winter.toml"]
    assert Path("experiment.csv").exists()


if __name__ == "__main__":
    prepare()
