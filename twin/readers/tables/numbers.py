"""Numbers as people write them. "1,234" is read only where something shows what the comma means."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from twin.core.errors import InputError
from twin.core.expressions import word_code
from twin.core.options import TableOptions
from twin.readers.tables.words import MISSING, UNIT, is_number, tidy

_SWITCHES = dict.fromkeys(("on", "true", "yes", "open"), "1") | dict.fromkeys(("off", "false", "no", "closed"), "0")
_WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6}
_PARTS = re.compile(rf"([-+]?) ?([\d.,' ]*\d[.,]?(?:e[-+]?\d+)?)(-?) ?((?!0)(?:{UNIT.pattern})|[€$£])?", re.IGNORECASE)
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?(?:e[-+]?\d+)?", re.IGNORECASE)
    for mark, group in (".,", ",.")
}


@dataclass(frozen=True)
class Numbers:
    """A column under either decimal mark. `marks` are those that some cell proves to be in use."""

    with_point: NDArray[np.float64]
    with_comma: NDArray[np.float64]
    marks: frozenset[str] = frozenset()
    unit: str = ""  # written in the cells, as in "21.5 °C"


def read_numbers(
    columns: Mapping[str, pd.Series], options: TableOptions, place: Callable[[int], str], delimiter: str = ""
) -> tuple[dict[str, NDArray[np.float64]], dict[str, str]]:
    """The values of each column, NaN where missing, and the units that the cells carry."""
    readings = {name: _read(name, cells, options, place) for name, cells in columns.items()}
    in_table = frozenset().union(*(reading.marks for reading in readings.values()))
    codes = [code for code in options.missing if not isinstance(code, str)]
    values = {}
    for name, reading in readings.items():
        marks = {options.decimal} if options.decimal else reading.marks or in_table
        column = reading.with_comma if marks == {","} else reading.with_point
        if len(marks) != 1 and reading.with_point is not reading.with_comma:
            for row in np.flatnonzero(np.abs(reading.with_point - reading.with_comma) > 0)[:1]:
                cell = str(columns[name].iloc[row])
                if "," in cell or marks or delimiter == ";":
                    either = f"{reading.with_point[row]:g} or {reading.with_comma[row]:g}"
                    problem = f"{cell!r} in column {name!r} may be {either}"
                    raise InputError(place(row), problem, 'Set `decimal` to "." or ",".')
        is_missing = ~np.isfinite(column) | np.isin(column, codes) if codes else ~np.isfinite(column)
        values[name] = np.where(is_missing, np.nan, column)
    return values, {name: reading.unit for name, reading in readings.items()}


def _read(name: str, cells: pd.Series, options: TableOptions, place: Callable[[int], str]) -> Numbers:
    if cells.dtype.kind in "fiub":
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        return Numbers(values, values)
    if cells.dtype == object and pd.api.types.infer_dtype(cells) in (
        "floating",
        "mixed-integer-float",
        "decimal",
    ):
        return _read(name, pd.to_numeric(cells), options, place)
    text = pa.array(as_text(cells))
    if options.decimal != "," and not options.missing and (plain := _plain(text)):
        return plain
    codes, distinct = pd.factorize(as_text(cells))
    missing = MISSING | {tidy(word).casefold() for word in options.missing if isinstance(word, str)}
    marks: set[str] = set()
    units: set[str] = set()
    both = np.full((len(distinct), 2), np.nan)
    for i, cell in enumerate(distinct.tolist()):
        if (word := tidy(cell)).casefold() in missing:
            continue
        readings, unit = _parse(word)
        if unit in _WATTS and (first := next(iter(units), unit)) in _WATTS:  # a dashboard picks a prefix for each cell
            readings, unit = {mark: value * _WATTS[unit] / _WATTS[first] for mark, value in readings.items()}, first
        units |= {unit} - {""}
        if not readings or len(units) > 1 or (options.decimal and options.decimal not in readings):
            problem, remedy = "is not a number", "Mend it, or list it under `missing` if it means no reading."
            if word.replace("_", "").isalpha():
                remedy += f" If the column holds a mode, compare it under [columns]: on = \"`{name}` == '{word}'\"."
            if readings:
                problem = f'is no number with `decimal` = "{options.decimal}"'
                remedy = "Change or remove that."
            if len(units) > 1:
                problem, remedy = "has another unit than the cells above", "Use one unit in a column."
            raise InputError(place(int(np.argmax(codes == i))), f"{cell[:40]!r} in column {name!r} {problem}", remedy)
        if len(readings) == 1:
            marks |= readings.keys()
        both[i] = [readings.get(mark, next(iter(readings.values()))) for mark in ".,"]
    return Numbers(both[codes, 0], both[codes, 1], frozenset(marks), "".join(units))


def as_text(cells: pd.Series) -> pd.Series:
    """Cells of any type as text, empty where they are missing."""
    return cells.astype(pd.StringDtype("pyarrow")).fillna("")


def is_reading(word: str) -> bool:
    """Whether a tidy cell is a number, the state of a switch, or a word for none."""
    return is_number(word) or word.casefold() in MISSING or bool(_parse(word)[0])


def word_codes(cells: pd.Series) -> pd.Series:
    """A column of words, such as a mode, as the numbers that stand for them in formulas."""
    places, distinct = pd.factorize(as_text(cells))
    words = [tidy(word) for word in distinct.tolist()]
    codes = [np.nan if word.casefold() in MISSING - {"none"} else word_code(word) for word in words]
    return pd.Series(np.array(codes, float)[places])


def _plain(text: pa.Array) -> Numbers | None:
    """The quick way, for a column of numbers as programs write them."""
    try:
        values = pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    pointed = text.filter(pc.match_substring(text, "."))
    if len(pointed) == 0:
        return Numbers(values, values)
    if any("," not in _parse(cell)[0] for cell in pointed[:200].to_pylist()):
        return Numbers(values, values, frozenset("."))
    return None


def _parse(word: str) -> tuple[dict[str, float], str]:
    """The value under each decimal mark that makes sense of a cell, and the unit after it."""
    word = _SWITCHES.get(word.casefold(), word).replace("’", "'")
    word = re.sub(r"^\((.*)\)$", r"-\1", re.sub("[−–]", "-", word))
    parts = _PARTS.fullmatch(re.sub(r"^(-?)[€$£] ?", r"\1", word)) if len(word) < 60 else None
    if parts is None:
        return {}, ""
    sign, digits = -1 if "-" in (parts[1], parts[3]) else 1, parts[2]
    readings = {
        mark: sign * float(re.sub(rf"[{group}' ]", "", digits).replace(mark, "."))
        for mark, group in (".,", ",.")
        if _DIGITS[mark].fullmatch(digits)
    }
    return readings, parts[4] or ""
