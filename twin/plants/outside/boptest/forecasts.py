"""The weather, prices and comfort bands of a test case."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.units import ZERO_CELSIUS
from twin.plants.outside.boptest.client import Test
from twin.plants.outside.boptest.settings import Carrier, Settings
from twin.plants.plant import Surroundings

YEAR_S = 365 * 86400
"""A case's data repeat after this time."""

_DATA_STEP_S = 900
_LONGEST_REQUEST_S = 90 * 86400


def read_surroundings(test: Test, settings: Settings, index: pd.DatetimeIndex, times: Array, dt: float) -> Surroundings:
    """The exact forecasts for the steps of `index`, which begin at `times` on the case's clock."""
    lower, upper = ([f"{edge}Setp[{zone.id}]" for zone in settings.zones.values()] for edge in ("Lower", "Upper"))
    price = settings.price_point(settings.carrier)
    keys = {"TDryBul": "case", "HGloHor": "case", price: "carrier", settings.emissions_point: "carrier"}
    keys |= {
        point: f"zones.{zone}.id" for edge in (lower, upper) for point, zone in zip(edge, settings.zones, strict=True)
    }
    data = _forecast(test, keys, times[0], len(times), dt)
    ghi = (data["HGloHor"][:, :-1] + data["HGloHor"][:, 1:]).mean(axis=1) / 2
    weather = {"temp_air": data["TDryBul"][:, 0] - ZERO_CELSIUS, "ghi": ghi}
    return Surroundings(
        weather=pd.DataFrame(weather, index),
        price_per_kwh=_held_mean(data[price]),
        lower_k=np.stack([data[point][:, 0] for point in lower], axis=-1),
        upper_k=np.stack([data[point][:, 0] for point in upper], axis=-1),
        co2_kg_per_kwh=_held_mean(data[settings.emissions_point]),
    )


def read_other_prices(test: Test, settings: Settings, first_s: float, steps: int, dt: float) -> dict[Carrier, Array]:
    """The price in each step of every carrier that a meter has, apart from the plant file's own."""
    points = {carrier: settings.price_point(carrier) for carrier in settings.other_carriers}
    data = _forecast(test, dict.fromkeys(points.values(), "meters"), first_s, steps, dt)
    return {carrier: _held_mean(data[point]) for carrier, point in points.items()}


def _held_mean(values: Array) -> Array:
    return np.asarray(values[:, :-1].mean(axis=1))


def _forecast(test: Test, keys: Mapping[str, str], first_s: float, steps: int, dt: float) -> dict[str, Array]:
    """Each point with a row for each step, from its start to its end. `keys` say where the plant file asks for it.

    A forecast begins at the test's present, so each piece moves the test.
    """
    offered, points = test.ask("GET", "forecast_points"), list(keys)
    for point, key in keys.items():
        if point not in offered:
            alike = [name for name in offered if name[:5] == point[:5]]
            raise InputError(f"{test.server}, {key}", f"the case has no forecast {point!r}", suggest(point, alike))
    interval = math.gcd(round(dt), _DATA_STEP_S)
    parts = round(dt) // interval
    pieces, count, most = [], steps * parts, _LONGEST_REQUEST_S // interval
    for done in range(0, count, most):
        start, horizon = (first_s + done * interval) % YEAR_S, min(most, count - done) * interval
        test.ask("PUT", "initialize", {"start_time": start, "warmup_period": 0})
        piece = test.series("forecast", points, start, start + horizon, horizon=horizon, interval=interval)
        pieces.append({point: piece[point][bool(done) :] for point in points})
    places = parts * np.arange(steps)[:, None] + np.arange(parts + 1)
    return {point: np.concatenate([piece[point] for piece in pieces])[places] for point in points}
