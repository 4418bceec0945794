"""Values that follow the clock on the wall through the week."""

import re
from datetime import time
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from twin.core.arrays import Array
from twin.core.schema import Schema

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _weekday(word: str) -> int:
    for number, day in enumerate(_DAYS):
        if word.strip().lower() in (day, day[:3]):
            return number
    raise ValueError(f'{word!r} is not a day. Write days like "mon-fri" or "sat, sun"')


def _weekdays(value: object) -> tuple[int, ...]:
    days: list[int] = []
    for span in (",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)).split(","):
        first, _, last = span.partition("-")
        start, end = _weekday(first), _weekday(last or first)
        days += [(start + offset) % 7 for offset in range((end - start) % 7 + 1)]
    return tuple(days)


def _minute_of_day(value: object) -> int:
    if isinstance(value, time):
        return 60 * value.hour + value.minute
    match = re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", str(value).strip())
    if not match or (minute := 60 * int(match[1]) + int(match[2])) > 1440:
        raise ValueError(f'{value!r} is not a time of day. Write it like "07:00"')
    return minute


class Period(Schema):
    """Part of some days. One that ends before it starts runs on past midnight."""

    value: float
    days: Annotated[tuple[int, ...], BeforeValidator(_weekdays)] = tuple(range(7))
    start: Annotated[int, BeforeValidator(_minute_of_day)] = Field(default=0, alias="from")
    end: Annotated[int, BeforeValidator(_minute_of_day)] = Field(default=1440, alias="to")


class Weekly(Schema):
    """A default, and periods that differ from it. Where periods overlap, the later one holds."""

    default: float
    periods: tuple[Period, ...] = ()


Schedule = float | Weekly

DAY_AND_NIGHT = Weekly.model_validate({"default": 0.15, "periods": [{"value": 0.30, "from": "06:00", "to": "22:00"}]})
"""The tariff per kWh wherever none is given. It is made up."""
LOWER_C, UPPER_C = 21.0, 25.0


def schedule_values(schedule: Schedule, index: pd.DatetimeIndex) -> Array:
    """A schedule at each stamp, by the local time of the index."""
    if not isinstance(schedule, Weekly):
        return np.full(len(index), float(schedule))
    values = np.full(len(index), schedule.default)
    minute_of_week = (1440 * index.day_of_week + 60 * index.hour + index.minute).to_numpy()
    for period in schedule.periods:
        length = (period.end - period.start - 1) % 1440 + 1
        for day in period.days:
            values[(minute_of_week - 1440 * day - period.start) % (7 * 1440) < length] = period.value
    return values
