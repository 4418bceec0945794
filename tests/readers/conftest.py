import numpy as np
import pandas as pd
import pytest

from twin.core.description import Description


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def describe():
    """A description of one heated room in Zurich, on UTC stamps, with some parts replaced."""

    def build(room=None, data=None, **parts):
        content = {
            "site": {"latitude": 47.4, "longitude": 8.6, "timezone": "Europe/Zurich"},
            "data": {"time": "time", "timezone": "UTC", **(data or {})},
            "weather": {"temperature": "T_out", "irradiance": "GHI"},
            "zones": {"room": {"temperature": "T", **({"heating": "P"} if room is None else room)}},
        }
        return Description.model_validate(content | parts)

    return build


@pytest.fixture
def measure():
    """Made-up measurements for that description."""

    def build(days=6, step="15min", start="2021-02-13"):
        index = pd.date_range(start, periods=pd.Timedelta(days=days) // pd.Timedelta(step), freq=step, name="time")
        hours = np.asarray((index - index[0]) / pd.Timedelta(hours=1))
        day, rng = np.cos(2 * np.pi * (hours - 11.6) / 24), np.random.default_rng(0)
        columns = {
            "T": 21 + day + rng.normal(0, 0.05, len(index)),
            "P": rng.uniform(100, 1500, len(index)),
            "T_out": 2 + 4 * day + rng.normal(0, 0.1, len(index)),
            "GHI": np.maximum(600 * (day - 0.35), 0),
        }
        return pd.DataFrame(columns, index).round(2)

    return build
