"""What the lines above a table's header state: its clock, its place, and the units of its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from twin.readers.tables.vendors import Export
from twin.readers.tables.words import UNIT, bare, is_number

_IN_UTC = re.compile(r"\b(?:in|zone\W*|are) (?:utc|gmt)\b(?! ?[-+]\d)", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[](?:in )?([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class Title:
    """`facts` are the values that it gives, by their bare names, as "name: value" or under a row of names."""

    lines: tuple[str, ...] = ()
    facts: dict[str, str] = field(default_factory=dict)

    @property
    def site(self) -> dict[str, float]:
        """The latitude and the longitude, if both are stated."""
        north, east = self._number("latitude", 90), self._number("longitude", 180)
        return {} if north is None or east is None else {"latitude": north, "longitude": east}

    @property
    def zone(self) -> tzinfo | None:
        seconds = re.sub(r"[.,' ](?=\d{3}$)", "", self.facts.get("utcoffsetseconds", ""))
        if re.fullmatch(r"[-+]?\d{1,5}", seconds) and abs(int(seconds)) <= 14 * 3600:
            return timezone(timedelta(seconds=int(seconds)))
        if (hours := self._number("timezone", 14)) is not None:
            return timezone(timedelta(hours=hours))
        if re.fullmatch(r"[A-Z]\w+(/[\w+-]+)+|UTC", name := self.facts.get("timezone", "")):
            try:
                return ZoneInfo(name)
            except (KeyError, ValueError, OSError):
                return None
        place = re.search(r"Longitude +(-?\d{1,3}(\.\d+)?)", " ".join(self.lines))
        if place and abs(float(place[1])) <= 180 and any(line.endswith(" in LST") for line in self.lines):
            return timezone(timedelta(hours=round(float(place[1]) / 15)))  # NASA's local solar time
        return UTC if any(map(_IN_UTC.search, self.lines)) else None

    def unit_of(self, column: str) -> str:
        """The unit in a line that explains a column, like "T: air (in 0.1 °C)", or in one about all values."""
        if not column:
            return ""
        for line in self.lines:
            if (line.startswith(column) and line[len(column) :][:1] in " :=") or line.casefold().startswith(
                "all values"
            ):
                for inside in _BRACKETS.findall(line):
                    if UNIT.fullmatch(inside):
                        return inside
        return ""

    def _number(self, name: str, limit: float) -> float | None:
        text = self.facts.get(name, "").replace(",", ".")
        is_sound = re.fullmatch(r"[-+]?\d+(\.\d*)?", text) and abs(float(text)) <= limit
        return float(text) if is_sound else None


def read_title(rows: Sequence[Sequence[str]], export: Export) -> Title:
    """From the tidy cells of the rows above the header."""
    lines = tuple(" ".join(filter(None, row)).lstrip("# ")[:500] for row in rows)
    facts: dict[str, str] = {}
    for row, below in zip(rows, [*rows[1:], ()], strict=False):
        cells = [cell for cell in row if cell.strip("# ")]
        if len(cells) > 2 and not any(map(is_number, row)) and any(map(is_number, below)):
            facts |= {bare(name): value for name, value in zip(row, below, strict=False)}
        elif pair := (cells if len(cells) == 2 else re.split("[:=]", cells[0], maxsplit=1) if len(cells) == 1 else []):
            facts[bare(pair[0].strip("#: "))] = pair[-1].strip()
    if export.site_in_title and rows and len(rows[0]) > max(export.site_in_title):
        stated = (rows[0][i] for i in export.site_in_title)
        facts |= dict(zip(("latitude", "longitude", "timezone"), stated, strict=True))
    return Title(lines, facts)
