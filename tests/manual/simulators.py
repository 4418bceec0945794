"""docs/simulators.md brings its own inputs from the engine's package."""

import json
from pathlib import Path

import pytest


def prepare():
    pytest.importorskip("pyenergyplus")


def check(printed):
    assert "gains_Core_ZN" in Path("log/building.toml").read_text(encoding="utf-8")
    kpis = json.loads(Path("out/kpis.json").read_text(encoding="utf-8"))
    assert kpis["plant"]["heating_kwh"] > 0  # a December night in Chicago
    assert kpis["mpc"]["solver_failures"] == 0
    assert kpis["mpc"]["too_cold_kh"] < 5
