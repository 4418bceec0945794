"""The weather, prices and comfort bands of a test case."""

import math

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.units import ZERO_CELSIUS
from twin.plants.outside.boptest.client import Test
from twin.plants.outside.boptest.settings import Settings
from twin.plants.plant import Surroundings

YEAR_S = 365 * 86400
"""A case's data repeat after this time."""

_DATA_STEP_S = 900
_LONGEST_REQUEST_S = 90 * 86400


def read_surroundings(test: Test, settings: Settings, index: pd.DatetimeIndex, times: Array, dt: float) -> Surroundings:
    """The exact forecasts for the steps of `index`, which begin at `times` on the case's clock."""
    lower, upper = ([f"{edge}Setp[{zone.id}]" for zone in settings.zones.values()] for edge in ("Lower", "Upper"))
    keys = {"TDryBul": "case", "HGloHor": "case", settings.price_point: "carrier", settings.emissions_point: "carrier"}
    keys |= {
        point: f"zones.{zone}.id" for edge in (lower, upper) for point, zone in zip(edge, settings.zones, strict=True)
    }
    offered = test.ask("GET", "forecast_points")
    for point, key in keys.items():
        if point not in offered:
            alike = [name for name in offered if name[:5] == point[:5]]
            raise InputError(f"{test.server}, {key}", f"the case has no forecast {point!r}", suggest(point, alike))

    interval = math.gcd(round(dt), _DATA_STEP_S)
    parts = round(dt) // interval
    data = _forecast(test, list(keys), times[0], len(times) * parts, interval)

    def at_stamps(point: str) -> Array:
        return data[point][:-1:parts]

    def mean(values: Array) -> Array:
        return values.reshape(-1, parts).mean(axis=1)

    sun = data["HGloHor"]
    weather = {"temp_air": at_stamps("TDryBul") - ZERO_CELSIUS, "ghi": mean(sun[:-1] + sun[1:]) / 2}
    return Surroundings(
        weather=pd.DataFrame(weather, index),
        price_per_kwh=mean(data[settings.price_point][:-1]),
        lower_k=np.stack([at_stamps(point) for point in lower], axis=-1),
        upper_k=np.stack([at_stamps(point) for point in upper], axis=-1),
        co2_kg_per_kwh=mean(data[settings.emissions_point][:-1]),
    )


def _forecast(test: Test, points: list[str], first_s: float, count: int, interval: int) -> dict[str, Array]:
    """The points at `count + 1` times. A forecast begins at the test's present, so each piece moves the test."""
    pieces, most = [], _LONGEST_REQUEST_S // interval
    for done in range(0, count, most):
        start, horizon = (first_s + done * interval) % YEAR_S, min(most, count - done) * interval
        test.ask("PUT", "initialize", {"start_time": start, "warmup_period": 0})
        piece = test.series("forecast", points, start, start + horizon, horizon=horizon, interval=interval)
        pieces.append({point: piece[point][bool(done) :] for point in points})
    return {point: np.concatenate([piece[point] for piece in pieces]) for point in points}
