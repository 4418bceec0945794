"""A log of any plant under setpoints that vary at random, and the description that `twin fit` reads."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from twin.core import limits
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.progress import Progress, silent
from twin.core.site import Site
from twin.core.units import ZERO_CELSIUS
from twin.operation.climate import site_of, weather_for
from twin.operation.conditions import Conditions
from twin.operation.generated_weather import DUBENDORF, dubendorf_weather
from twin.operation.terms import Terms
from twin.plants.plant import Command, Plant, Span, Surroundings
from twin.readers.epw import is_epw
from twin.readers.resampling import on_grid

HEADING = "# Written by `twin record`."
LOG = "log.csv"

_COMMENTS = f"""{HEADING} Each power limit is the largest mean over four hours of the log.
# A simulator can hold a value exactly, so `stuck_after` turns off the search for stuck sensors."""
_HOLD_HOURS = 1.0, 16.0
_LEAST_GAP_K = 1.0  # between the two setpoints
_NARROW = 4  # the two are mostly near each other, or a cooled building would seldom leave the top of the band
_SHARED = 0.5  # how much of the time the zones move together, which is what shows the losses to outdoors
_SUSTAINED = timedelta(hours=4)
_NOTHING_W = 1.0
_STRAY = 0.02  # of the other direction: that little comes with the ventilation air, and cannot be commanded
_REACHED_K = 0.5


@dataclass(frozen=True)
class Recording:
    """A plant's log, with a row for each step, and where it stood."""

    plant: Plant
    site: Site
    log: pd.DataFrame

    def sustained_w(self, column: str) -> float:
        """The most that was kept up for hours. A cold emitter takes several times as much for one step."""
        rows = min(max(round(_SUSTAINED.total_seconds() / self.plant.dt), 1), len(self.log))
        return float(self.log[column].rolling(rows).mean().max())

    def followed(self, zone: str) -> float:
        """The share of the steps at whose end the zone was between its setpoints, to half a kelvin."""
        ends = self.log[f"temperature_{zone}"].to_numpy()[1:]
        lowest, highest = (self.log[f"{way}_setpoint_{zone}"].to_numpy()[:-1] for way in ("heating", "cooling"))
        return float(np.mean((ends >= lowest - _REACHED_K) & (ends <= highest + _REACHED_K)))

    def description(self) -> str:
        plant = self.plant
        tables: dict[str, dict[str, object]] = {
            "site": self.site.model_dump(),
            "data": {"files": [LOG], "simulated": True, "credit": plant.label, "step": f"{plant.dt:g}s"},
            "data.stuck_after": dict.fromkeys(("zone", "outdoor", "irradiance", "power"), f"{limits.DURATION_DAYS}d"),
            "weather": {"temperature": "temp_air", "irradiance": "ghi"},
        }
        areas = {plant.zones[0]: plant.area_m2} if len(plant.zones) == 1 else plant.zone_areas_m2
        for zone in plant.zones:
            table: dict[str, object] = {"temperature": f"temperature_{zone}"}
            sustained = {way: self.sustained_w(f"{way}_{zone}") for way in ("heating", "cooling")}
            for way, most in sustained.items():
                if most > max(_NOTHING_W, _STRAY * max(sustained.values())):
                    table |= {way: f"{way}_{zone}", f"max_{way}_w": round(most)}
            if f"gains_{zone}" in self.log and self.log[f"gains_{zone}"].std() > _NOTHING_W:
                table["gains"] = [f"gains_{zone}"]
            if area := areas.get(zone):
                table["area"] = round(area, 2)
            if plant.neighbours:
                table["neighbours"] = plant.neighbours[zone]
            tables[f"zones.{_toml(zone)}"] = table
        lines = [_COMMENTS, "format = 1"]
        for name, table in tables.items():
            lines += ["", f"[{name}]", *(f"{key} = {_toml(value)}" for key, value in table.items())]
        return "\n".join([*lines, ""])


def record(
    plant: Plant,
    start: datetime,
    duration: timedelta,
    band_c: tuple[float, float],
    weather: Path | None = None,
    site: Site | None = None,
    seed: int = 0,
    full_w: float = 2000.0,
    progress: Progress = silent,
) -> Recording:
    """Run the plant and close it. `start` is on the site's clock. With no weather from anywhere, it is generated.

    `full_w` is the most that a zone is given, if the plant takes watts and no setpoints.
    """
    steps = round(duration.total_seconds() / plant.dt)
    if not 2 <= steps <= limits.RUN_STEPS:
        problem = f"it makes {steps:,} steps of {plant.dt:g} s"
        raise InputError("--duration", problem, f"A log has 2 to {limits.RUN_STEPS:,}.")
    try:
        conditions, site = _conditions(plant, start, steps, band_c, weather, site)
        plant.runs_once = True
        plant.prepare(conditions, site, seed)
        return Recording(plant, site, _run(plant, conditions, full_w, np.random.default_rng(seed), progress))
    finally:
        plant.close()


def varied_setpoints(lower_k: Array, upper_k: Array, dt: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Heating and cooling setpoints within the band, `(rows, zones)`. Each holds for an hour to most of a day."""
    (rows, zones), (shortest, longest) = lower_k.shape, np.log(_HOLD_HOURS)

    def held() -> Array:
        lengths = np.ceil(np.exp(rng.uniform(shortest, longest, rows)) * 3600 / dt)
        return rng.beta(0.6, 0.6, (rows, 2))[np.searchsorted(np.cumsum(lengths), np.arange(rows), side="right")]

    together, shared = held()[:, 0] < _SHARED, held()
    level, width = np.stack([np.where(together[:, None], shared, held()) for _ in range(zones)], axis=-1).swapaxes(0, 1)
    room = np.maximum(upper_k - lower_k - _LEAST_GAP_K, 0)
    return lower_k + level * room, upper_k - (1 - level) * (1 - width**_NARROW) * room


def _conditions(
    plant: Plant, start: datetime, steps: int, band_c: tuple[float, float], path: Path | None, stated: Site | None
) -> tuple[Conditions, Site]:
    site = stated or plant.site or DUBENDORF
    if path is not None:
        if plant.brings_surroundings:
            raise InputError("--weather", "this plant brings its own weather", "Leave the option out.")
        end = start + timedelta(seconds=steps * plant.dt, days=1)
        years = range((start - timedelta(days=1)).year, end.year + 1) if is_epw(path) else None
        table = weather_for(path, site, years)
        site = site_of(table, site).model_copy(update={key: table.attrs[key] for key in ("latitude", "longitude")})
        site = site.model_copy(update={"timezone": stated.timezone} if stated else {})
    first = pd.Timestamp(start)
    first = first if first.tz else first.tz_localize(site.timezone, ambiguous=True, nonexistent="shift_forward")
    index = pd.date_range(first.tz_convert(site.timezone), periods=steps + 1, freq=timedelta(seconds=plant.dt))
    if plant.brings_surroundings:
        around = plant.surroundings(index)
    elif path is None:
        around = Surroundings(dubendorf_weather(index, site=site))
    else:
        around = Surroundings(on_grid(table, index[:-1], where=path, dt=plant.dt).reindex(index).ffill())
    nothing = np.zeros((len(index), len(plant.zones)))
    lower, upper = (nothing + bound + ZERO_CELSIUS for bound in band_c)
    if around.lower_k is not None and around.upper_k is not None:  # the plant's own band narrows ours
        lower, upper = (np.clip(bound, around.lower_k, around.upper_k) for bound in (lower, upper))
    free, epw = nothing[:, 0], path if path is not None and is_epw(path) else None
    return Conditions(around.weather, free, free, free + np.inf, lower, upper, nothing, Terms(1.0), epw=epw), site


def _run(
    plant: Plant, conditions: Conditions, full_w: float, rng: np.random.Generator, progress: Progress
) -> pd.DataFrame:
    steps = len(conditions.index) - 1
    heating, cooling = varied_setpoints(conditions.lower_k[:steps], conditions.upper_k[:steps], plant.dt, rng)
    progress("Starting the plant", 0)
    readings = [plant.reset(Span(0, 0, steps), (heating[0] + cooling[0]) / 2)]
    gains_w = []
    for row in range(steps):
        progress("Recording", row / steps)
        command = _command(plant, readings[-1].zones_k, heating[row], cooling[row], full_w)
        readings.append(plant.step(readings[-1], command, row))
        gains_w.append(plant.gains_w())
    zones_k = np.array([reading.zones_k for reading in readings[:-1]])
    power_w = np.array([reading.power_w for reading in readings[1:]])
    quantities = {
        "temperature": (zones_k - ZERO_CELSIUS + rng.normal(0, plant.sensor_noise_k, zones_k.shape)).round(3),
        "heating": np.maximum(power_w, 0).round(1),
        "cooling": np.maximum(-power_w, 0).round(1),
        "heating_setpoint": (heating - ZERO_CELSIUS).round(2),
        "cooling_setpoint": (cooling - ZERO_CELSIUS).round(2),
    }
    if gains_w[0] is not None:
        quantities["gains"] = np.array(gains_w).round(1)
    log = conditions.weather[["temp_air", "ghi"]].iloc[:steps].round(2).rename_axis("time")
    columns = {f"{name}_{z}": values[:, i] for name, values in quantities.items() for i, z in enumerate(plant.zones)}
    if readings[-1].metered_w is not None:
        columns["metered"] = np.round([reading.metered_w for reading in readings[1:]], 1)
    return pd.concat([log, pd.DataFrame(columns, log.index)], axis=1) + 0.0


def _command(plant: Plant, zones_k: Array, heating_k: Array, cooling_k: Array, full_w: float) -> Command:
    """A plant without thermostats is given ours, which open fully over one kelvin."""
    if "setpoint" in plant.actuations:
        return Command(heating_k=heating_k, cooling_k=cooling_k)
    share = np.clip(heating_k - zones_k + 0.5, 0, 1) - np.clip(zones_k - cooling_k + 0.5, 0, 1)
    return Command(share * full_w, share)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
