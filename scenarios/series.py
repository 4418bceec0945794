"""Values over time, in all the ways that a scenario may give them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, model_validator

from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.options import TableOptions
from twin.core.schedules import Period, Weekly, schedule_values
from twin.core.schema import Schema, parse_duration
from twin.readers.elapsed import read_elapsed
from twin.readers.resampling import on_grid
from twin.readers.schedules import as_schedule
from twin.readers.tables import read_table

_KEY_UNITS = {"_kw$": "kW", "_w$": "W", r"_c$|^comfort\.|\.boundaries\.|setpoint": "C"}


def _date_or_duration(value: object) -> datetime | timedelta:
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if not 1900 <= moment.year <= 2200:
            raise ValueError(f"the year {moment.year} is not between 1900 and 2200")
        return moment
    if isinstance(value, str) and "-" in value[1:]:
        with suppress(ValueError):
            value = datetime.fromisoformat(value)
        if isinstance(value, datetime):
            return _date_or_duration(value)
    if isinstance(value, str) and re.match(r"\d+[-./]\d+[-./]\d", value):
        raise ValueError(f"{value!r} is no date that can be read. Write it year first, like 2020-01-13T00:00:00")
    return parse_duration(value)


Moment = Annotated[datetime | timedelta, PlainValidator(_date_or_duration)]
"""A local time like 2020-01-13T06:00:00, or a time since the start like "36h"."""


class Interval(Schema):
    """From the beginning and to the end, where these are left out."""

    start: Moment | None = Field(default=None, alias="from")
    end: Moment | None = Field(default=None, alias="to")


class Event(Interval):
    value: float


class Series(TableOptions):
    """A number, or layers of which each later one covers the earlier: default, periods, file, steps, events."""

    default: float | None = None
    periods: tuple[Period, ...] = ()
    file: str | None = None
    column: str | None = None
    steps: tuple[tuple[Moment, float], ...] = ()
    events: tuple[Event, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        if isinstance(value, str | bool | list):
            raise ValueError(f"{value!r} is no number. Give one, or a table like {{ default = 21, periods = […] }}")
        return {"default": value} if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _check_column(self) -> Self:
        if self.column is not None and self.file is None:
            raise ValueError("`column` needs a `file`")
        return self


class ZoneSeries(Series):
    """The same for all zones, but for those under `zones`. A file with no `column` has one for each zone."""

    zones: dict[str, Series] = Field(default_factory=dict)


@dataclass(frozen=True)
class Timeline:
    """The rows of a run, with its warm-up and horizon. Without a calendar, files count time from the start."""

    index: pd.DatetimeIndex
    start: pd.Timestamp
    dt: float
    folder: Path
    has_calendar: bool = True

    def values(self, series: Series, where: str, otherwise: float | Array, column: str | None = None) -> Array:
        """A value for each row. `otherwise` holds wherever the series says nothing."""
        if series.periods and not self.has_calendar:
            raise InputError(f"{where}.periods", "only a building has a week", "Use `steps`, `events` or a `file`.")
        stated = Weekly.model_construct(
            default=np.nan if series.default is None else series.default, periods=series.periods
        )
        values = schedule_values(stated, self.index)
        if series.file is not None:
            values = self._from_file(series, series.column or column, where)
        for moment, value in sorted(((self.moment(m, where), v) for m, v in series.steps), key=lambda step: step[0]):
            values[self.index >= moment] = value
        for event in series.events:
            values[self.during(event, where)] = event.value
        return np.where(np.isnan(values), otherwise, values)

    def by_zone(self, series: ZoneSeries, zones: Sequence[str], where: str, otherwise: float) -> Array:
        """A column for each zone."""
        for name in series.zones:
            if name not in zones:
                raise InputError(f"{where}.zones", f"{name!r} is not a zone", suggest(name, zones))
        columns = []
        for zone in zones:
            own = series.zones.get(zone)
            shared = series.model_copy(update={"file": None}) if own and not series.column else series
            values = self.values(shared, where, otherwise, column=zone)
            columns.append(values if own is None else self.values(own, f"{where}.zones.{zone}", values))
        return np.column_stack(columns)

    def during(self, interval: Interval, where: str) -> NDArray[np.bool_]:
        """The rows that start inside an interval."""
        start = self.index[0] if interval.start is None else self.moment(interval.start, where)
        if interval.end is None:
            return self.index >= start
        if (end := self.moment(interval.end, where)) <= start and interval.start is not None:
            raise InputError(where, f"it ends at {end}, which is not after its start at {start}", "Mend `to`.")
        return (self.index >= start) & (self.index < end)

    def moment(self, moment: datetime | timedelta, where: str) -> pd.Timestamp:
        if isinstance(moment, timedelta):
            return self.start + moment
        if not self.has_calendar:
            raise InputError(where, f"{moment} is a date", 'Give the time since the start, like "2s".')
        return local(moment, self.index.tz, where)

    def _from_file(self, series: Series, column: str | None, where: str) -> Array:
        path = self.folder / str(series.file)
        options = series.model_dump(include=set(TableOptions.model_fields), exclude_defaults=True)
        columns = [column] if column else None
        if self.has_calendar:
            table = read_table(path, columns=columns, **{"timezone": str(self.index.tz)} | options)
        else:
            table = read_elapsed(path, columns=columns, **options).sort_index()
            table = table.set_axis(self.start + pd.to_timedelta(table.index, unit="s").round("us"))
        if table.shape[1] != 1:
            raise InputError(path, "it is not clear which column is meant", f"Set `column`. {suggest('', table)}")
        values = as_schedule(table, path, _unit_of(where)) if self.has_calendar else table.iloc[:, 0]
        return on_grid(values, self.index, where=path, dt=self.dt, hold=True, interpolate=()).to_numpy().copy()


def _unit_of(key: str) -> str | None:
    """The unit of a scenario's key, like "grid.cap_kw"."""
    return next((unit for pattern, unit in _KEY_UNITS.items() if re.search(pattern, key.partition(".zones.")[0])), None)


def local(moment: datetime, timezone: Any, where: str) -> pd.Timestamp:
    """A time on the scenario's clock."""
    if moment.tzinfo is not None:
        return pd.Timestamp(moment).tz_convert(timezone)
    if (stamp := pd.Timestamp(moment).tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")) is pd.NaT:
        raise InputError(where, f"the clocks of {timezone} skip or repeat {moment}", "Add its offset, like +01:00.")
    return stamp
