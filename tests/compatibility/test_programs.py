"""A program that was written against a release gives the same in every later one."""

import json
import runpy
import warnings
from pathlib import Path

import pytest

import twin


@pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("release-*")), ids=lambda folder: folder.name)
def test_it_finds_what_it_found(folder):
    with warnings.catch_warnings(action="ignore", category=twin.DataWarning):
        found = runpy.run_path(str(folder / "program.py"))["findings"]()
    for key, expected in json.loads((folder / "expected.json").read_text()).items():
        is_text = isinstance(expected[0], str | list)
        assert found[key] == (expected if is_text else pytest.approx(expected, rel=1e-5, abs=1e-7)), key
