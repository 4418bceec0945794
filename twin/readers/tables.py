"""One way in for tables."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from twin.files.disk import PathLike


def read_table(
    path: PathLike, *, time: Any = None, columns: Sequence[str] | None = None, timezone: str | None = None
) -> pd.DataFrame:
    """Float columns on a sorted, unique UTC index."""
    frame = pd.read_csv(path)
    text = frame.pop(time or frame.columns[0])
    aware = pd.Timestamp(text.iloc[0]).tz is not None
    index = pd.DatetimeIndex(pd.to_datetime(text, utc=aware))
    frame.index = (index if aware else index.tz_localize(timezone or "UTC")).tz_convert("UTC")
    frame = frame[list(columns or frame.columns)].astype(float).sort_index()
    return frame[~frame.index.duplicated()]
