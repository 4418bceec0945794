"""A building scenario's sections as `Conditions`."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.options import PriceOptions, WeatherOptions
from twin.core.schedules import DAY_AND_NIGHT, LOWER_C, UPPER_C, schedule_values
from twin.core.site import Site
from twin.core.units import ZERO_CELSIUS
from twin.models.building import BuildingModel
from twin.operation.climate import for_model, market_clock, site_of, weather_for
from twin.operation.conditions import Conditions, Faults
from twin.operation.generated_weather import dubendorf_weather
from twin.operation.options import signal_of
from twin.operation.terms import Terms, usual_discomfort_price
from twin.readers.epw import is_epw
from twin.readers.prices import read_prices
from twin.readers.resampling import on_grid
from twin.scenarios.format import BuildingFile, Fault, PriceSeries
from twin.scenarios.series import Timeline

USUAL_WARMUP = timedelta(days=7)

_WINDOW_W_PER_K = 60.0
_LONGEST_HORIZON = timedelta(days=60)


class Sources:
    """The files of weather and prices, read once.

    Attributes:
        site: Where the building stands, on the scenario's clock.
    """

    def __init__(self, file: BuildingFile, home: Site, folder: Path) -> None:
        if not isinstance(file.start, datetime):
            raise InputError("start", "it is no date", "Write it like 2020-01-13T00:00:00.")
        self._file, self.start, self.site = file, file.start, home
        self._weather = None
        clock = {"timezone": file.timezone} if file.timezone else {}
        if file.weather.file is not None:
            path = folder / file.weather.file
            first, last = file.start - (file.warmup or USUAL_WARMUP), file.start + file.duration + _LONGEST_HORIZON
            is_typical = is_epw(path) if file.weather.typical is None else file.weather.typical
            options = file.weather.model_dump(
                include=set(WeatherOptions.model_fields) - {"year"}, exclude_defaults=True
            )
            years = range((first - timedelta(days=1)).year, last.year + 1) if is_typical else None
            self._weather = weather_for(path, home.model_copy(update=clock), years, **options)
            self.site = site_of(self._weather, home)
        self.has_moved, self.site = self.site != home, self.site.model_copy(update=clock)
        self._prices: dict[str, pd.Series] = {}
        for where, section in (("prices", file.prices), ("prices.feed_in", file.prices.feed_in)):
            if section.file is not None:
                options = section.model_dump(include=set(PriceOptions.model_fields), exclude_defaults=True)
                options.setdefault("timezone", file.timezone or market_clock(self.site, home))
                self._prices[where] = read_prices(folder / section.file, **options)

    @property
    def earliest(self) -> pd.Timestamp | None:
        """When the latest of the files begins."""
        read = (self._weather, *self._prices.values())
        return max((data.index[0] for data in read if data is not None), default=None)

    def conditions(self, model: BuildingModel, timeline: Timeline, scored: slice) -> Conditions:
        file, zones = self._file, model.zones
        prices = self._per_kwh(file.prices, "prices", timeline, schedule_values(DAY_AND_NIGHT, timeline.index))
        comfort, grid = file.comfort, file.grid
        lower = timeline.by_zone(comfort.lower, zones, "comfort.lower", LOWER_C)
        upper = timeline.by_zone(comfort.upper, zones, "comfort.upper", UPPER_C)
        if (wrong := (lower > upper) | (lower < -60) | (lower > 45) | (upper > 100)).any():
            row, zone = np.argwhere(wrong)[0]
            band = f"{lower[row, zone]:g} to {upper[row, zone]:g} for {zones[zone]} at {timeline.index[row]}"
            raise InputError(
                "comfort", f"the band is {band}", "Give `lower` and `upper` in °C, not in °F, the lower one below."
            )
        co2 = (
            0 * prices
            if grid.co2_kg_per_kwh is None
            else timeline.values(grid.co2_kg_per_kwh, "grid.co2_kg_per_kwh", 0)
        )
        cap = prices + np.inf if grid.cap_kw is None else 1e3 * timeline.values(grid.cap_kw, "grid.cap_kw", np.inf)
        if cap.min() < 0:
            raise InputError("grid.cap_kw", f"it falls to {cap.min() / 1e3:g}", "A cap is zero or more.")
        terms = Terms(
            comfort.price or usual_discomfort_price(model.full_power_w, prices[scored]),
            file.equipment.heating_efficiency,
            file.equipment.cooling_efficiency,
            file.prices.peak_per_kw,
        )
        occupancy = timeline.by_zone(file.occupancy.heat_w, zones, "occupancy.heat_w", 0.0)
        lower, upper = lower + ZERO_CELSIUS, upper + ZERO_CELSIUS
        conditions = Conditions(self._outdoors(model, timeline), prices, co2, cap, lower, upper, occupancy, terms)
        return replace(
            conditions,
            faults=_faults(file.faults, zones, timeline) if file.faults else None,
            feed_in_per_kwh=self._per_kwh(file.prices.feed_in, "prices.feed_in", timeline, 0.0),
        )

    def _outdoors(self, model: BuildingModel, timeline: Timeline) -> pd.DataFrame:
        section, index = self._file.weather, timeline.index
        if self._weather is None:
            weather = dubendorf_weather(index, self._file.seed if section.seed is None else section.seed, self.site)
        else:
            weather = _covering(for_model(self._weather, model.description), timeline, f"weather, {section.file}")
        for change in section.changes:
            share = timeline.during(change, "weather.changes").astype(float)
            if change.ramp and (rows := round(change.ramp.total_seconds() / timeline.dt)) > 1:
                share = pd.Series(share).rolling(rows, min_periods=1).mean().to_numpy()
            weather["temp_air"] += share * change.add_k
            weather["ghi"] *= 1 + share * (change.sun_factor - 1)
        for name, series in section.boundaries.items():
            if name not in (known := model.description.boundaries):
                raise InputError("weather.boundaries", f"the model has no boundary {name!r}", suggest(name, known))
            typical = model.d0[model.disturbances.index(name)] - ZERO_CELSIUS
            weather[name] = timeline.values(series, f"weather.boundaries.{name}", typical)
        for name, series in self._file.signals.items():
            weather[signal_of(model, name)] = timeline.values(series, f"signals.{name}", np.nan)
        return weather

    def _per_kwh(self, section: PriceSeries, where: str, timeline: Timeline, otherwise: Array | float) -> Array:
        if where in self._prices:
            otherwise = _covering(self._prices[where], timeline, f"{where}, {section.file}").to_numpy()
            section = section.model_copy(update={"file": None, "default": None, "periods": ()})
        return timeline.values(section, where, otherwise) + section.surcharge


def _covering(data: pd.DataFrame, timeline: Timeline, where: str) -> pd.DataFrame:
    """The data in each row. The last row only closes the last step, so the one before serves it."""
    try:
        return on_grid(data, timeline.index[:-1], where=where, dt=timeline.dt).reindex(timeline.index).ffill()
    except InputError as error:
        first, last = timeline.index[[0, -1]].strftime("%Y-%m-%d %H:%M")
        needed = f"The warm-up, the run and the horizon need {first} to {last}."
        raise InputError(where, error.problem, f"{needed} {error.remedy}") from None


def _faults(faults: tuple[Fault, ...], zones: tuple[str, ...], timeline: Timeline) -> Faults:
    error, opening = np.zeros((2, len(timeline.index), len(zones)))
    available = np.ones_like(error)
    for number, fault in enumerate(faults):
        if fault.zone is not None and fault.zone not in zones:
            raise InputError(f"faults.{number}", f"{fault.zone!r} is not a zone", suggest(fault.zone, zones))
        hit = np.outer(timeline.during(fault, f"faults.{number}"), [fault.zone in (None, zone) for zone in zones])
        if fault.type == "heater-out":
            available[hit] *= fault.share_left or 0.0
        elif fault.type == "window-open":
            opening[hit] += _WINDOW_W_PER_K if fault.conductance_w_k is None else fault.conductance_w_k
        else:
            error[hit] += np.nan if fault.bias_k is None else fault.bias_k
    return Faults(error, available, opening)
