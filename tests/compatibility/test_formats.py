"""Files of every released format open for ever. Never edit them: add a folder for a new format."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from outside_plants import needs_fmus
from tiny_fmu import write_fmu

import twin.scenarios
from twin.identification.building.properties import intervals
from twin.identification.building.reading import read_building
from twin.plants.outside import open_plant

HERE = Path(__file__).parent


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def cases(name):
    """Each entry of the files of that name, with its folder."""
    entries = [
        (path.parent, *entry) for path in sorted(HERE.glob(f"format-*/{name}")) for entry in stored(path).items()
    ]
    return [pytest.param(*entry, id=f"{entry[0].name}/{entry[1]}") for entry in entries]


@pytest.mark.parametrize(("folder", "name", "expected"), cases("expected.json"))
def test_a_model_opens_whole_and_gives_what_it_gave(folder, name, expected):
    model, file = twin.load(folder / f"{name}.json"), stored(folder / f"{name}.json")
    if model.kind == "system":
        result = model.step(model.x0, model.u_max, model.d0)
    else:
        frame = pd.read_csv(folder / "room.csv", index_col=0, parse_dates=True)
        result = model.predict(frame, frame.index[100], "24h", band=True).iloc[-1]
    assert result.tolist() == pytest.approx(expected, rel=1e-6)
    assert (model.scores, model.provenance.model_dump()) == (file["scores"], file["provenance"])


def test_a_twin_keeps_its_signals_its_neural_heat_its_heat_pump_and_its_intervals():
    model, file = twin.load(HERE / "format-2/network.json"), stored(HERE / "format-2/network.json")
    assert model.signals == ("blind", "people", "wind", "window")
    assert model.content().neural_heat
    assert model.content().heat_pump == file["model"]["heat_pump"]
    for name, interval in intervals(model).items():
        assert interval._asdict() == pytest.approx(file["scores"]["physics"][name], rel=1e-4)


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("format-*/*-scenario.toml")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_a_scenario_still_meets_its_expectations(path):
    twin.scenarios.run(path).assert_passed()


@pytest.mark.parametrize("kind", ["energyplus", "fmu", "boptest"])
def test_a_plant_file_still_opens(kind, tmp_path):
    if kind == "energyplus":
        shutil.copy(pytest.importorskip("pyenergyplus.dataset").ref_models["small_office"], tmp_path / "office.idf")
    elif kind == "fmu":
        needs_fmus()
        write_fmu(tmp_path / "tiny.fmu")
    plant = open_plant(Path(shutil.copy(HERE / f"format-2/{kind}-plant.toml", tmp_path)), 900.0)
    assert (plant.zones, sorted(plant.actuations)) == (("east", "west"), ["power", "setpoint"])


def test_a_description_still_reads(cli):
    assert "168 steps of 60 min" in cli("validate", HERE / "format-1/room.toml")[1]


@pytest.mark.parametrize(("folder", "name", "expected"), cases("records.json"))
def test_a_description_gives_the_record_that_it_gave(folder, name, expected):
    _, record = read_building(folder / f"{name}.toml", None)
    signals = [record.signals[signal] for signal in sorted(record.signals)]
    means = [np.nanmean(part) for part in (record.temperatures, record.heating, record.weather["temp_air"], *signals)]
    assert (len(record), means) == (expected["rows"], pytest.approx(expected["means"], rel=1e-6))
