"""From an environment's keywords to its task: the weather, the tariff, and the days that may start an episode."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from twin.core.errors import InputError
from twin.core.schema import validate
from twin.core.site import Site
from twin.envs.building.options import BuildingOptions
from twin.envs.building.quick import QuickTask
from twin.envs.building.signals import check_signals, held_on, without_series
from twin.envs.building.task import BuildingTask
from twin.models.building import BuildingModel
from twin.models.building.building import Rows
from twin.operation.climate import for_model, site_of, weather_for
from twin.operation.generated_weather import dubendorf_weather
from twin.plants.course import Course
from twin.plants.loading import load_model, load_plant
from twin.readers.epw import is_epw
from twin.readers.resampling import on_grid

_YEARS = {"training": (2001, 4, 7001), "evaluation": (2011, 2, 7002)}  # the first, how many, and their seed
_TYPICAL_YEAR = 2021
_PLANTS_YEAR = 2019  # that of BOPTEST's weekdays


def building_task(keywords: dict[str, Any]) -> BuildingTask:
    keywords, signals = without_series(keywords)
    options = validate(BuildingOptions, keywords, "the environment")
    model = load_model(options.model)
    if not isinstance(model, BuildingModel):
        raise InputError("model", "it is no building", 'Use "twin/System-v0".')
    steps = round(options.episode.total_seconds() / model.dt)
    if not 1 <= steps <= 366 * 86400 / model.dt:
        raise InputError("episode", f"it is {steps} steps of {model.dt:g} s", "Use from one step to one year.")
    needed = steps + int(options.forecast.total_seconds() // model.dt) + 3
    plant, brought = load_plant(options.plant, model), None
    check_signals(options, signals, plant)
    if plant.brings_surroundings:
        if options.weather is not None:
            raise InputError("weather", "this plant brings its own", "Leave it out.")
        first, step = f"{_PLANTS_YEAR}-01-01", pd.Timedelta(seconds=model.dt)
        index = pd.date_range(first, periods=round(365 * 86400 / model.dt), freq=step, tz=model.site.timezone)
        brought = plant.surroundings(index)
        weather, starts = brought.weather, _split(options, index, steps, needed, is_typical=False)
    elif options.weather is None:
        weather, starts = _generated(options.split, model.site, model.dt, needed)
    else:
        years = range(_TYPICAL_YEAR, _TYPICAL_YEAR + 2) if is_epw(options.weather) else None
        read = weather_for(options.weather, model.site, years)
        model = model.moved_to(site_of(read, model.site))
        plant = load_plant(options.plant, model) if plant.is_pure else plant
        index = pd.date_range(read.index[0], read.index[-1], freq=pd.Timedelta(seconds=model.dt))
        weather = on_grid(
            for_model(read, model.description), index[:-1].tz_convert(model.site.timezone), where=options.weather
        )
        starts = _split(options, weather.index, steps, needed, is_typical=years is not None)

    if options.months is not None and not len(starts := starts[weather.index[starts].month.isin(options.months)]):
        raise InputError("months", f"no episode of {options.split} begins in them", "Give more months.")
    weather = weather.assign(**{name: held_on(weather.index, name, given) for name, given in signals.items()})
    series = {} if brought is None else brought.series()
    conditions = options.conditions(model, weather, **{k: v for k, v in series.items() if k not in keywords})
    if options.weather is not None and is_epw(options.weather):
        conditions = replace(conditions, epw=options.weather)
    return QuickTask(Course(plant, model, conditions), starts, steps, options)


@lru_cache(maxsize=4)
def _generated(split: str, site: Site, dt: float, needed: int) -> tuple[pd.DataFrame, Rows]:
    first, years, seed = _YEARS[split]
    rows = round(years * 365.25 * 86400 / dt)
    index = pd.date_range(f"{first}-01-01", periods=rows + needed, freq=pd.Timedelta(seconds=dt), tz=site.timezone)
    return dubendorf_weather(index, seed, site), _midnights(index[:rows])


def _split(options: BuildingOptions, index: pd.DatetimeIndex, steps: int, needed: int, *, is_typical: bool) -> Rows:
    """A file is cut into blocks of two episodes. Every fourth is for evaluation, and no episode crosses over."""
    period = len(index) // 2 + 1 if is_typical else len(index)
    starts = _midnights(index[: max(min(period, len(index) - needed), 0)])
    block = 2 * max(steps, round(pd.Timedelta(days=1) / (index[1] - index[0])))
    wanted = (np.arange(len(index)) % period // block % 4 == 3) == (options.split == "evaluation")
    unwanted = np.r_[0, np.cumsum(~wanted)]
    starts = starts[unwanted[starts + steps] == unwanted[starts]]
    if len(starts) == 0:
        remedy = "Shorten `episode`, or give a longer file: evaluation needs the length of eight episodes."
        raise InputError(options.weather or "plant", f"it has no room for an episode of {options.split}", remedy)
    return starts


def _midnights(index: pd.DatetimeIndex) -> Rows:
    return np.flatnonzero(np.diff(index.day_of_year, prepend=0))
