"""Files of every released format open for ever. Never edit them: add a folder for a new format."""

import json
from pathlib import Path

import pandas as pd
import pytest

import twin.scenarios

FOLDER = Path(__file__).parent / "format-1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_model_opens_whole_and_gives_what_it_gave(name):
    model, stored = twin.load(FOLDER / f"{name}.json"), json.loads((FOLDER / f"{name}.json").read_text())
    if model.kind == "system":
        result = model.step(model.x0, model.u_max, model.d0)
    else:
        frame = pd.read_csv(FOLDER / "room.csv", index_col=0, parse_dates=True)
        result = model.predict(frame, frame.index[100], "24h", band=True).iloc[-1]
    assert result.tolist() == pytest.approx(EXPECTED[name], rel=1e-6)
    assert (model.scores, model.provenance.model_dump()) == (stored["scores"], stored["provenance"])


@pytest.mark.parametrize("name", ["building-scenario", "system-scenario"])
def test_a_scenario_still_meets_its_expectations(name):
    twin.scenarios.run(FOLDER / f"{name}.toml").assert_passed()


def test_a_description_still_reads(cli):
    assert "168 steps of 60 min" in cli("validate", FOLDER / "room.toml")[1]
