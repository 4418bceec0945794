"""A first description of a building, guessed from the names and the values of its logs' columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from twin.core.arrays import Array
from twin.core.schema import validate
from twin.core.site import Site
from twin.core.sources import Data
from twin.files.disk import PathLike
from twin.readers.daylight import hours_late
from twin.readers.guessing.choice import OPEN, Choice
from twin.readers.guessing.climate import choose_outdoor, choose_sun, thermometers
from twin.readers.guessing.survey import STAND_IN_ORIGIN, Column, Log, survey
from twin.readers.guessing.writing import Sections, as_toml, data_section
from twin.readers.guessing.zones import choose_zones
from twin.readers.memory import within_memory
from twin.readers.records import SHORTEST_KEPT_STEP
from twin.readers.signals import HOUR
from twin.readers.tables.clock import standard_offset

_PLACEHOLDER = {"latitude": 47.4, "longitude": 8.5, "timezone": "Europe/Zurich"}
_MOST_HOURS = 20_000


@dataclass(frozen=True)
class Guess:
    """The text of a description, and for each key that was decided or left open: the key, its value and the reason."""

    text: str
    choices: list[tuple[str, object, str]]

    @property
    def missing(self) -> list[str]:
        """What the user must still fill in."""
        return [f"{key}: {reason}" for key, value, reason in self.choices if value == OPEN]


@within_memory
def guess_description(
    paths: Sequence[PathLike],
    folder: PathLike,
    *,
    place: tuple[float, float] | None = None,
    timezone: str | None = None,
    origin: datetime | str | None = None,
) -> Guess:
    """For a file in `folder`. `place` is the latitude and the longitude; `origin` is for logs that count seconds."""
    stated = dict(zip(("latitude", "longitude"), place or (), strict=False)) | (
        {"timezone": timezone} if timezone else {}
    )
    site = validate(Site, _PLACEHOLDER | stated, "site")
    options = validate(Data, {"timezone": site.timezone, "origin": origin}, "data")
    files = [Path(path) for path in paths]
    logs, columns = survey(files, options)
    data: dict[str, Choice] = {}
    if any(log.ignores_summer_time for log in logs):
        data["timezone"] = Choice(_standard_time(site.timezone), "the stamps take no notice of summer time")
        logs, columns = survey(files, options.model_copy(update={"timezone": data["timezone"].value}))
    titled = next((log.cells.title.site for log in logs if log.cells.title.site), {})
    site = site if place else site.model_copy(update=titled)

    found = thermometers(columns)
    rooms = [t for t in found if not t.column.said.says("outdoor", "boundary") and t.could_be_indoors]
    hours = _hours([t.column for t in rooms] or columns)
    outdoor, outside = choose_outdoor(found, columns, hours)
    sun = choose_sun(columns, hours)
    if place and timezone and (clock := _clock_by_sun(sun, site, data.get("timezone"), hours)):
        data["timezone"] = clock
    data |= _origin(logs, options, site)
    if len(hours) > 7 * 24 and any(SHORTEST_KEPT_STEP <= t.column.readings.step < 600 for t in rooms):
        data["step"] = Choice("15min", "finer steps would make fits and plans much slower")
    outdoors = outside.hourly(hours) if outside else np.full(len(hours), np.nan)
    zones = choose_zones(columns, [t for t in rooms if t is not outside], outdoors, hours)

    sections: Sections = {
        ("site",): {
            key: Choice(value, "" if key in stated | titled else "a placeholder: the sun and the stamps depend on it")
            for key, value in site.model_dump().items()
        },
        ("data",): data,
        ("columns",): {},
        ("weather",): {"temperature": outdoor, "irradiance": sun},
        ("boundaries",): {
            "_".join(t.column.said.place): Choice(
                t.column.name, "a space that is not modelled", (t.column,), {t.column.name: t.unit}
            )
            for t in found
            if t.column.said.says("boundary") and not t.column.said.says("outdoor")
        },
        **{("zones", name): zone for name, zone in zones.items()},
    }
    chosen = [choice for section in sections.values() for choice in section.values()]
    sections["columns",] = {name: Choice(text, "") for choice in chosen for name, text in choice.formulas.items()}
    sections["data",] = data_section(logs, chosen, sun, Path(folder)) | data
    used = {column.name for choice in chosen for column in choice.columns}
    choices = [
        (".".join((*path, key)), choice.value, choice.reason)
        for path, section in sections.items()
        for key, choice in section.items()
        if choice.reason
    ]
    choices += [(f"column {name!r}", None, why) for log in logs for name, why in log.problems.items()]
    return Guess(as_toml(sections, [column.name for column in columns if column.name not in used]), choices)


def _hours(columns: list[Column]) -> Array:
    """The starts of the hours in which some columns have readings."""
    hours = np.unique(np.concatenate([np.unique(column.readings.times // HOUR) for column in columns]))
    steady = [
        np.arange(start, min(end, start + 24)) for start, end in zip(hours, [*hours[1:], hours[-1] + 1], strict=True)
    ]
    return HOUR * np.concatenate(steady)[-_MOST_HOURS:]


def _standard_time(timezone: str) -> str:
    hours = standard_offset(ZoneInfo(timezone)) / timedelta(hours=1)
    return f"Etc/GMT{-hours:+.0f}" if hours and hours.is_integer() else "UTC"


def _clock_by_sun(sun: Choice, site: Site, earlier: Choice | None, hours: Array) -> Choice | None:
    """UTC or standard time, if the sunshine is well off noon on the clock that was assumed, and on noon by that."""
    if not sun.columns or not sun.columns[0].log.is_on_wall_clock:
        return None
    ghi = sun.columns[0].hourly(hours)
    late = hours_late(hours, HOUR, ghi, site.longitude)
    middle = datetime.fromtimestamp(hours[len(hours) // 2], ZoneInfo(earlier.value if earlier else site.timezone))
    assumed = middle.utcoffset() or timedelta()
    others = {
        name: late + (assumed - standard_offset(ZoneInfo(name))) / timedelta(hours=1)
        for name in ("UTC", _standard_time(site.timezone))
    }
    best = min(others, key=lambda name: abs(others[name]))
    if abs(late) < 0.7 or abs(others[best]) > 0.5 or np.sum(ghi > 0) < 40:
        return None
    return Choice(best, f"only on this clock is the sunshine centred on noon; otherwise it is {abs(late):.1f} h off")


def _origin(logs: list[Log], options: Data, site: Site) -> dict[str, Choice]:
    if options.origin is not None:
        return {"origin": Choice(options.origin, "")}
    counting = [log for log in logs if "origin" in log.settings]
    if not counting:
        return {}
    if any(name.startswith(("rea", "weaSta_")) and name.endswith("_y") for log in counting for name in log.cells.names):
        return {
            "origin": Choice(datetime.fromisoformat(STAND_IN_ORIGIN), "BOPTEST counts seconds since New Year"),
            "timezone": Choice(_standard_time(site.timezone), "BOPTEST has no summer time"),
            "simulated": Choice(True, ""),
        }
    problem = "the times are seconds with no date. Give the date and time of second 0, like 2019-01-01T00:00:00"
    return {"origin": Choice(OPEN, problem)}
