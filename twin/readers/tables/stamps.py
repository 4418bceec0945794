"""Time stamps as people write them, taken apart into the time on the clock and its offset from UTC."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from twin.core.errors import InputError
from twin.readers.tables.days import NAT, NO_YEAR, TYPICAL_YEAR, Times, choose_order, dates, unswapped
from twin.readers.tables.numbers import as_text
from twin.readers.tables.words import YEARLESS, tidy

ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}  # places of y, m, d
# Hours east of UTC. CST, IST and the like are left out, since each names several zones.
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
ZONE_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

SECONDS_IN = {"us": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "seconds": 1.0, "min": 60.0, "minutes": 60.0}
SECONDS_IN |= {"h": 3600.0, "hr": 3600.0, "hour": 3600.0, "hours": 3600.0, "d": 86400.0, "days": 86400.0}

_MONTHS = ["jan|jän", "feb|fév", "mar|mär|mrz", "apr|avr", "may|mai", "jun|juin", "jul|juil", "aug|aoû"]
_MONTHS += ["sep", "oct|okt", "nov", "dec|dez|déc"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})\pL*"
_STAMP = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)\pL*\.?,? )?"
    rf"(?P<a>\d{{1,4}}|{_MONTH})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    rf"(?P<b>\d\d?|{_MONTH})(?:st|nd|rd|th)?[-/., ]+"
    r"(?P<c>\d{4}|\d\d?)"
    r"(?:(?:[t_ ,]+| at )(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr)?"
    r" ?\(?(?P<zone>[a-z]{1,4})?\)? ?"
    r"(?:(?P<sign>[-+])(?P<east>\d\d?)(?::?(?P<east_minute>\d\d))?(?: [a-z]{3,4}| \(.*\))?)?(?:\[.*\])?)?$"
)
_COMPACT = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[t:_ ]?([0-2]\d):?([0-5]\d)?:?([0-5]\d)?)?(z|[-+]\d{4})?$"


@dataclass(frozen=True)
class Stamps:
    wall: Times  # NaT where a cell is no time
    offset: NDArray[np.float64]  # s east of UTC; NaN where none is written
    notes: tuple[str, ...] = ()
    at_end: bool = False  # the hours run from 1 to 24, so each stamp ends its interval
    is_standard: bool = False  # such stamps know no summer time


def read_stamps(cells: pd.Series, time_format: str | None, place: Callable[[int], str]) -> Stamps:
    """Typed times, ISO or local dates, epoch times or spreadsheet serials. Of an interval, its start."""
    unknown = np.full(len(cells), np.nan)
    if cells.dtype.kind == "M":
        index = pd.DatetimeIndex(cells)
        wall = index.tz_localize(None).to_numpy().astype("M8[ms]")
        if index.tz is None:
            return Stamps(wall, unknown)
        return Stamps(wall, (wall - index.tz_convert(None).to_numpy().astype("M8[ms]")) / np.timedelta64(1, "s"))
    text = pa.array(as_text(cells))
    if time_format is not None and time_format not in ORDERS:
        return _formatted(as_text(cells).str.strip(), time_format)
    if iso := _iso(text):
        return iso
    if len(text) and YEARLESS.fullmatch(text[0].as_py().strip()):
        year = TYPICAL_YEAR - pc.any(pc.match_substring(text, "02/29")).as_py()
        dated = read_stamps(f"{year}/" + as_text(cells).str.strip(), None, place)
        return replace(dated, notes=(NO_YEAR.format(year),), at_end=True, is_standard=True)
    if pc.any(pc.match_substring_regex(text, r"""[^ -~]|^ | $|  |["'=]""")).as_py():
        text = pa.array([tidy(cell).replace("−", "-") for cell in text.to_pylist()], pa.string())
    text = pc.replace_substring_regex(pc.utf8_lower(text), r"^(.{8,}?\d.*?) (?:-|–|to|bis) \d.*$", r"\1")
    text = pc.replace_substring_regex(text, r"^(\d\d)([a-z]{3})(\d{4})[: ]?", r"\1 \2 \3 ")  # as Stata and SAS write
    text = pc.utf8_rtrim_whitespace(text)
    is_count = pc.match_substring_regex(text, r"^\d+([.,]\d+)?(e\+?\d+)?$")
    is_compact = pc.match_substring_regex(text, _COMPACT)
    if 2 * pc.sum(is_compact, min_count=0).as_py() > len(text) or not pc.any(is_count).as_py():
        text = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6\7")
        text = pc.replace_substring_regex(text, r" ?:+(z|[-+]\d{4})?$", r"\1")
    elif 2 * pc.sum(is_count).as_py() > pc.sum(pc.not_equal(text, "")).as_py():
        return _counted(_floats(pc.if_else(is_count, text, None)))
    return _written(pc.extract_regex(text, _STAMP), time_format, lambda row: (place(row), cells.iloc[row]))


def _iso(text: pa.Array) -> Stamps | None:
    """The quick way, for a column that a program wrote: all without an offset, or all with one."""
    if len(text) == 0 or not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", text[0].as_py()):
        return None
    is_aware = re.search(r":\d\d(\.\d+)?(Z|[-+][\d:]+)$", text[0].as_py()) is not None
    try:
        times = text.cast(pa.timestamp("ns", "UTC" if is_aware else None)).cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    wall = ((times.to_numpy(zero_copy_only=False) + 500_000) // 1_000_000).astype("M8[ms]")
    if not is_aware or text[0].as_py().endswith("Z"):
        return Stamps(wall, np.full(len(text), 0.0 if is_aware else np.nan))
    offset = _lookup(pc.utf8_slice_codeunits(text, -6), _iso_offset)
    return Stamps(wall + (1000 * offset).astype("m8[ms]"), offset)


def _iso_offset(tail: str) -> float:
    parts = re.search(r"([-+])(\d\d):?(\d\d)?$", tail)
    return 0.0 if parts is None else int(f"{parts[1]}1") * (3600.0 * int(parts[2]) + 60 * int(parts[3] or 0))


def since(origin: datetime, timezone: str | None, counts: NDArray[np.float64], name: str) -> Stamps:
    """Times that are counted from `origin`: in seconds, unless the column's name states another unit."""
    start = pd.Timestamp(origin)
    if start.tz is None:
        if timezone is None:
            raise InputError("origin", f"the time zone of {origin} is unknown", "Set `timezone`, or add an offset.")
        start = start.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    stated = [SECONDS_IN[word] for word in re.findall(r"[^\W_]+", name.casefold()) if word in SECONDS_IN]
    seconds = counts * (stated[-1] if stated else 1.0)
    is_time = np.abs(seconds) < 6e9
    elapsed = np.round(1000 * np.where(is_time, seconds, 0)).astype("m8[ms]")
    wall = start.tz_localize(None).to_datetime64().astype("M8[ms]") + elapsed
    return Stamps(np.where(is_time, wall, NAT), np.full(len(counts), start.utcoffset().total_seconds()))


def _formatted(text: pd.Series, time_format: str) -> Stamps:
    is_aware = "%z" in time_format.lower()
    try:
        times = pd.to_datetime(text, format=time_format, errors="coerce", utc=True).dt.tz_localize(None)
    except (ValueError, re.error) as error:
        remedy = f'Use codes like "%d/%m/%Y %H:%M", or one of {", ".join(ORDERS)}.'
        raise InputError("time_format", f"{time_format!r} is not a format: {error}", remedy) from None
    return Stamps(times.to_numpy().astype("M8[ms]"), np.full(len(text), 0.0 if is_aware else np.nan))


def _counted(counts: NDArray[np.float64]) -> Stamps:
    """Days since 1900 as spreadsheets count them, or s, ms, µs or ns since 1970: the size tells which."""
    size = np.nanmedian(counts)
    if size < 1e5:
        seconds, offset = np.round((np.minimum(counts, 1e6) - 25569) * 86400), np.nan
    else:
        seconds, offset = counts / 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], size), 0.0
    is_time = (seconds > 3e8) & (seconds < 4e9)  # 1979 to 2096: smaller counts are row numbers or elapsed time
    wall = np.round(np.where(is_time, seconds, 0) * 1000).astype(np.int64).astype("M8[ms]")
    return Stamps(np.where(is_time, wall, NAT), np.full(len(counts), offset))


def _written(parts: pa.Array, order: str | None, cell_at: Callable[[int], tuple[str, object]]) -> Stamps:
    def part(name: str) -> pa.Array:
        return pc.struct_field(parts, name).fill_null("")

    def equals(name: str, value: str) -> NDArray[np.bool_]:
        return pc.equal(part(name), value).to_numpy(zero_copy_only=False)

    hour, minute, second, east, east_minute = (
        np.nan_to_num(_floats(part(name))) for name in ("hour", "minute", "second", "east", "east_minute")
    )
    has_half = ~equals("half", "")
    is_valid = (minute < 60) & (second < 61) & (east < 15) & ~(has_half & (hour > 12))
    hour = np.where(has_half, hour % 12 + 12 * equals("half", "p"), hour)
    seconds = 3600 * hour + 60 * minute + second
    zone = _lookup(part("zone"), lambda word: ZONE_HOURS.get(word, np.nan))
    is_valid &= (seconds <= 86400) & (equals("zone", "") | ~np.isnan(zone))
    written = np.where(equals("sign", "-"), -1, 1) * (3600 * east + 60 * east_minute)
    offset = np.where(equals("sign", ""), 3600 * zone, written)
    clock = np.round(1000 * seconds).astype("m8[ms]")

    fields = np.array([_lookup(part(name), _date_field) for name in "abc"])
    is_name = fields < 0
    fixed = np.select([fields[0] > 99, is_name[0], is_name[1]], [2, 1, 0], -1)  # rows whose order shows
    readings = {}
    for index, name in enumerate(ORDERS):
        places = np.array(list(ORDERS.values()))[np.where(fixed < 0, index, fixed)].T
        year, month, day = np.abs(np.take_along_axis(fields, places, axis=0))
        year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
        readings[name] = np.where(is_valid, dates(year, month, day) + clock, NAT)
    is_read = is_valid & ~np.isnan(fields[0])
    at_end = bool((seconds[is_read] == 86400).any() and not (seconds[is_read] == 0).any())
    if order is not None:
        return Stamps(readings[order], offset, at_end=at_end)
    wall, notes = choose_order(readings, bool(equals("mark", ".").any()), cell_at)
    if (fixed == 2).any() and (fixed[is_read] < 0).any():
        swapped = dates(fields[0], fields[2], fields[1]) + clock
        wall, notes = unswapped(wall, np.where(fixed == 2, swapped, wall), notes)
    return Stamps(wall, offset, notes, at_end)


def _date_field(word: str) -> float:
    """A number as it is, and the name of a month as minus its number."""
    if word.isdecimal():
        return float(word)
    return next((-month for month, names in enumerate(_MONTHS, 1) if re.match(names, word)), np.nan)


def _lookup(words: pa.Array, meaning: Callable[[str], float]) -> NDArray[np.float64]:
    distinct = pc.unique(words)
    return np.array([meaning(word) for word in distinct.to_pylist()], float)[pc.index_in(words, distinct).to_numpy()]


def _floats(words: pa.Array) -> NDArray[np.float64]:
    digits = pc.if_else(pc.equal(words, ""), None, pc.replace_substring(words, ",", "."))
    return digits.cast(pa.float64()).to_numpy(zero_copy_only=False)
