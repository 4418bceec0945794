"""Simulated one-zone buildings whose truth is known, and their logs under loose or tight control.

They lie outside the fitted class: the walls have layers, the emitter also radiates, and the occupants are not measured.
"""

import numpy as np
import pandas as pd

from twin.models.building import NetworkModel

DT = 900.0
START = "2021-01-11"


def random_building(rng: np.random.Generator) -> NetworkModel:
    """From a light, draughty flat with convectors to a heavy, tight house with a heated floor."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    area = between(40, 200)
    loss, stored, leaks = area * between(0.6, 2.5), area * between(60e3, 450e3), rng.uniform(0.3, 0.6)
    walls, power = (1 - leaks) * loss, loss * between(35, 60)
    emitter, lag_s = (
        (5 * area + power / 20, between(2, 5) * 3600) if rng.random() < 0.3 else (power / 40, between(600, 3600))
    )
    aperture, facade = area * between(0.01, 0.06), rng.choice(["sun_south", "sun_east", "sun_west"])
    capacities = {"room": area * between(6e3, 20e3), "room.emitter": emitter * lag_s, "room.lining": 0.25 * stored}
    capacities |= {"room.slab": 0.45 * stored, "room.wall": 0.2 * stored, "room.skin": 0.1 * stored}
    links = [("room", "temp_air", leaks * loss), ("room", "room.lining", area * between(5, 12))]
    links += [("room.emitter", "room", 0.6 * emitter), ("room.emitter", "room.lining", 0.4 * emitter)]
    links += [("room.lining", "room.slab", area * between(4, 15)), ("room.lining", "room.wall", 5 * walls)]
    links += [("room.wall", "room.skin", 1.5 * walls), ("room.skin", "temp_air", 10 * walls)]
    sun = {"room": 0.2 * aperture, "room.lining": 0.8 * aperture}
    content = {
        "description": {
            "site": {"latitude": 47.4, "longitude": 8.6, "timezone": "UTC"},
            "data": {"simulated": True},
            "weather": {"temperature": "T_out", "irradiance": "GHI"},
            "zones": {"room": {"temperature": "T", "heating": "P"}},
        },
        "dt": DT,
        "heating_max_w": {"room": power},
        "gains_w": {"room": area * between(1.5, 5)},
        "temperatures": {
            name: {"low": t, "typical": t, "high": t} for name, t in (("temp_air", 276.0), ("room", 294.0))
        },
        "capacities_j_k": capacities,
        "links_w_k": links,
        "ports": {"heating_room": {"room.emitter": 1.0}, str(facade): sun, "sun_diffuse": sun},
    }
    return NetworkModel.from_content(content, "random_building")


def usual_setpoints(days: int, *, is_tight: bool) -> pd.Series:
    """21 °C all the time, or with 18 °C at night."""
    index = pd.date_range(START, periods=round(days * 86400 / DT), freq=pd.Timedelta(seconds=DT), tz="UTC", name="time")
    return pd.Series(np.where(is_tight | ((index.hour >= 6) & (index.hour < 22)), 21.0, 18.0), index)


def log(building: NetworkModel, setpoints_c: pd.Series, seed: int, *, is_tight: bool) -> pd.DataFrame:
    """Under a PI controller, or an on/off thermostat. With one seed, a longer log begins as a shorter one does."""
    index, streams = setpoints_c.index, iter(np.random.default_rng(seed).spawn(5))
    hours = np.arange(len(index)) * DT / 3600

    def wander(every_h: float, low: float, high: float) -> np.ndarray:
        knots = np.arange(0, hours[-1] + 2 * every_h, every_h)
        return np.interp(hours, knots, next(streams).uniform(low, high, len(knots)))

    noon = np.cos(2 * np.pi * (hours - 11.5) / 24)
    outdoors, ghi = wander(36, -5, 10) + 2.5 * np.roll(noon, 10), wander(10, 80, 600) * np.maximum(noon - 0.35, 0)
    habit = 1 + 0.6 * np.cos(2 * np.pi * (hours - 19) / 24) + 0.3 * np.cos(4 * np.pi * (hours - 7.5) / 24)
    occupants = building.content().gains_w["room"] * (habit * wander(2, 0.4, 1.6) * wander(24, 0.7, 1.3) - 1)
    pushes = building.with_heat(building.forcing(index)(outdoors, ghi), occupants[:, None]) @ building.E.T
    noise, full = next(streams).normal(0, 0.04, len(index)), building.u_max[0]
    share = 0.4
    x, rows, integral = building.settled_state([294.0], building.d0, [share * full]), [], share
    for setpoint, push, error in zip(setpoints_c, pushes, noise, strict=True):
        reading = x[0] - 273.15 + error
        if is_tight:
            integral = np.clip(integral + 0.03 * (setpoint - reading), 0, 1)
            share = np.clip(integral + 0.5 * (setpoint - reading), 0, 1)
        elif abs(setpoint - reading) > 0.3:
            share = float(reading < setpoint)
        rows.append((reading, share * full))
        x = building.A @ x + building.B[:, 0] * share * full + push
    return pd.DataFrame(rows, index, ["T", "P"]).assign(T_out=outdoors, GHI=ghi)
