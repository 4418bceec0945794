"""Our copy of an IDF, set to run the days and the steps that are asked for, and to report nothing."""

from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from twin.core.errors import InputError
from twin.plants.outside.energyplus.idf import Idf

_MINUTES = (60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)  # the timesteps that the engine takes
_LEAST_PER_STEP = 3  # with fewer, a commanded power cannot be corrected within its step
_REPORTS = ("Output:Table:*", "Output:Meter*", "Output:Surfaces:*", "Output:SQLite", "Output:JSON", "OutputControl:*")
_LISTS = ("Output:VariableDictionary", "Output:Constructions", "Output:Schedules", "Output:EnergyManagementSystem")
_FILE_FIELDS = {"Schedule:File": 2, "Schedule:File:Shading": 0, "Construction:WindowDataFile": 1}


def timestep_s(idf: Idf, dt: float, stated: timedelta | None, start_s: float = 0) -> int:
    """The longest timestep that fits our steps, which begin `start_s` after midnight, and is at most the IDF's."""
    fitting = [60 * minutes for minutes in _MINUTES if dt % (60 * minutes) == 0 and start_s % (60 * minutes) == 0]
    if not fitting:
        problem = f"EnergyPlus steps by whole minutes, and steps of {dt:g} s do not begin on them"
        raise InputError("step", problem, 'Use a step such as "15min", and start on a whole minute.')
    if stated is None:
        longest = min(3600 / max(idf.first("Timestep").number(0, 6), 1), dt / _LEAST_PER_STEP)
        return next((seconds for seconds in fitting if seconds <= longest), fitting[-1])
    if stated.total_seconds() not in fitting:
        choices = ", ".join(f'"{seconds // 60}min"' for seconds in fitting)
        raise InputError("timestep", f"it must divide both an hour and the step of {dt:g} s", f"Choose from {choices}.")
    return round(stated.total_seconds())


def side_files(idf: Idf) -> list[str]:
    """The files that the IDF reads, as it names them."""
    named = (entry[field] for kind, field in _FILE_FIELDS.items() for entry in idf.all(kind))
    modules = (f"{entry[2]}.py" for entry in idf.all("PythonPlugin:Instance"))
    return sorted({name.replace("\\", "/") for name in (*named, *modules) if name})


def detach(idf: Idf, path: Path) -> dict[str, Path]:
    """Let the IDF run away from its `path`, with no reports, and simulate its sizing periods for sizing alone.

    Returns the files that are to be copied beside it, by their new names. A field cannot hold a path with a comma.
    """
    folder, names = path.parent, dict[Path, str]()
    idf.remove(*_REPORTS, *_LISTS, "UtilityCost:*", "LifeCycleCost:*")
    for kind, field in _FILE_FIELDS.items():
        for entry in idf.all(kind):
            if not (source := folder / entry[field].replace("\\", "/")).is_file():
                remedy = "Its path starts at the IDF's folder. For a sweep, list it under `files` in the plant file."
                raise InputError(path, f"its {kind} reads {entry[field]!r}, and there is no such file", remedy)
            entry[field] = names.setdefault(source, f"side-{len(names)}{source.suffix}")
    if idf.all("PythonPlugin:Instance"):  # which can read only the variables that are reported
        paths = idf.all("PythonPlugin:SearchPaths")
        own = [str(folder / path) for entry in paths for path in entry.fields[4:] if path]
        idf.remove("PythonPlugin:SearchPaths")
        idf.add("PythonPlugin:SearchPaths", "twin", "Yes", "Yes", "Yes", folder, *own)
    else:
        idf.remove("Output:Variable")
    control = next(iter(idf.all("SimulationControl")), None) or idf.add("SimulationControl")
    control[3], control[4] = "No", "Yes"
    del idf.first("Site:Location").fields[5:]  # a later field would keep the IDF's place under another's weather
    return {name: source for source, name in names.items()}


def set_period(idf: Idf, days: pd.DatetimeIndex, timestep_s: int, timezone: str) -> None:
    """Run these days, with their true weekdays, and with the summer time of the occupants' clock."""
    own, first, last = idf.first("RunPeriod"), days[0], days[-1]
    last += timedelta(days=last.year - first.year)  # the engine counts a day too few on leaving a leap year
    idf.remove("RunPeriod", "Timestep", "RunPeriodControl:DaylightSavingTime")
    idf.add("Timestep", 3600 // timestep_s)
    dates = first.month, first.day, first.year, last.month, last.day, last.year
    idf.add("RunPeriod", "twin", *dates, "", "No", "No", own[10], own[11], own[12], "No", "Hour1")
    clock = ZoneInfo(timezone)
    offsets = pd.Series([clock.utcoffset(day.to_pydatetime().replace(hour=12, tzinfo=None)) for day in days], days)
    winter = min(clock.utcoffset(first.to_pydatetime().replace(month=m, day=1, tzinfo=None)) for m in (1, 7))  # type: ignore[type-var]
    summer = offsets > winter
    if summer.any():
        begins = days[summer & ~summer.shift(1, fill_value=False)][-1]
        ends = days[summer & ~summer.shift(-1, fill_value=False)][0]
        idf.add("RunPeriodControl:DaylightSavingTime", f"{begins.month}/{begins.day}", f"{ends.month}/{ends.day}")
