"""docs/your-system.md runs on the made-up rig, whose true values are known."""

import runpy
from pathlib import Path

import pandas as pd
import pytest
import rigs

import twin


def prepare():
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "made_up_rig.py"))


def check(printed):
    model = twin.load("rig.json")
    assert model.scores["corrections"]["kept"]
    assert model.system.parameters["C_plate"] == pytest.approx(6, rel=0.05)
    assert rigs.error(model, pd.read_csv("rig-other.csv")) < 0.1
    assert "What the networks learned" in Path("rig.html").read_text(encoding="utf-8")
    assert "passes" in printed["twin check rig.json"]
    assert pd.read_csv("out/rig/mpc.csv")["T"].iloc[-1] == pytest.approx(35, abs=0.2)
