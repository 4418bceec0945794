"""What a cell looks like: a time, a number, a unit, or a word for "missing"."""

import re
import unicodedata

MISSING = frozenset(
    {"", "-", "--", "---", "—", "–", "?", ".", "na", "n/a", "n.a.", "n/e", "nan", "-nan", "nat", "<na>", "null"}
    | {"none", "nil", "missing", "unknown", "unavailable", "no data", "nodata", "error", "err", "\\n"}
    | {"#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "inf", "-inf", "+inf", "infinity", "-infinity"}
)

_UNIT = (
    r"[°º˚]\s?[cfk]|deg(?:rees?)?[ ._]?[cfk]|[cfk]|celsius|fahrenheit|kelvin|[km]?wh?|watts?|k?btu/hr?|%"
    r"|m/s|km/h|mph|m3|[kmg]j|therms?"
    r"|(?:[km]?wh?|[km]?j)\s?/\s?c?m\^?2|k?w\s?m-2|[^\s\d/]{1,6}\s?/\s?[km]wh"
)
UNIT = re.compile(rf"(?:0[.,]1 ?)?(?:{_UNIT})", re.IGNORECASE)
NUMBER = re.compile(rf"[-+−]?[€$£]?[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?\s*(?:{_UNIT}|[€$£])?", re.IGNORECASE)
CLOCK = re.compile(
    r"\d\d? ?[-–] ?\d\d?|\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?(?:\s*[-–+z].*)?", re.IGNORECASE
)
_DATE = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? )?"
    r"(?:\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}|\d\d?(?:\w\w|\.)?[- /][^\W\d]{3,9}\.?[- /,]+\d\d"
    r"|\d\d[^\W\d]{3}\d{4}|[^\W\d]{3,9}\.? \d\d?(?:\w\w)?,? \d{4}|\d{4}[- /][^\W\d]{3}[- /]\d|\d{8}[T: _]\d\d)"
    r"|(?:\d{8,10}|\d{12,14}|\d{16}|\d{19})(?:[.,]\d+)?$"
)
YEARLESS = re.compile(r"\d\d/\d\d +\d\d:\d\d:\d\d")  # as EnergyPlus writes: month, day and the end of a step
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def tidy(cell: str) -> str:
    """A cell without the padding, invisible characters and text markers of spreadsheets."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub("[\u200b-\u200f\u2060\ufeff]", "", cell.replace("º", "°")))
    return " ".join(cell.split()).removeprefix("=").strip("\"' ")


def is_stamp(cell: str) -> bool:
    """Whether a tidy cell starts with a date, or could be an epoch time."""
    return (_DATE.match(cell[:60]) or YEARLESS.fullmatch(cell)) is not None


def is_number(cell: str) -> bool:
    return len(cell) < 60 and NUMBER.fullmatch(cell) is not None


def fold(name: str) -> str:
    """A name without its case, spaces and word separators."""
    return re.sub(r"[\s_]+|(?<=\w)-(?=\w)", "", tidy(name).casefold())


def without_unit(name: str) -> str:
    """A name without what stands in brackets."""
    return _BRACKETS.sub("", name)


def bare(name: str) -> str:
    """A folded name without what stands in brackets: "T out [°C]" is "tout"."""
    return fold(without_unit(name))


def unit_in(name: str) -> str:
    """The unit that a column's name states, in brackets or as an unmistakable last word."""
    for inside in _BRACKETS.findall(tidy(name)):
        if UNIT.fullmatch(inside.strip()):
            return inside.strip()
    last = re.search(r"[ _](kW|°[CF]|deg_?[CF])$", name, re.IGNORECASE)
    return last[1] if last else ""
