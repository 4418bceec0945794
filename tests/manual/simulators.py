"""docs/simulators.md brings its own inputs from the engine's package."""

from pathlib import Path

import pytest


def prepare():
    pytest.importorskip("pyenergyplus")


def check(printed):
    assert Path("office.json").exists()
    assert "price-rule" in printed["twin run office-test.toml"]
