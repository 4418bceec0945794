"""A plausible building for any test: `from buildings import make_building`. All of it is simulated."""

from itertools import pairwise

import numpy as np
import pandas as pd

from twin.models.building import NetworkModel, PaperModel

ROOM_M2 = 25.0
FACADES = ("sun_south", "sun_east", "sun_west")


def make_building(zones=3, *, dt=900.0, cooling=True, boundary=False, unheated=()):
    """A row of 25 m² rooms `room_1`, `room_2`, … near Zurich, each with an air, a mass and an emitter node.

    A room loses about 25 W/K, and has 1500 W of heating and 1000 W of cooling, unless it is in `unheated`.
    `zones` may also be a list of names. `boundary` adds a measured `cellar`.
    """
    names = [f"room_{i + 1}" for i in range(zones)] if isinstance(zones, int) else list(zones)
    supplied = [name for name in names if name not in unheated]
    capacities, links, ports = dict.fromkeys(names, 3e5), [], {"sun_diffuse": {}}
    for i, name in enumerate(names):
        mass, emitter = f"{name}.mass", f"{name}.emitter"
        capacities[mass] = 3e6 * (1 + 0.2 * (i % 3))
        links += [(name, mass, 150.0), (name, "temp_air", 15.0 + 2 * (i % 3)), (mass, "temp_air", 8.0)]
        links += [(name, names[i - 1], 30.0)] if i else []
        links += [(mass, "cellar", 6.0)] if boundary else []
        ports.setdefault(FACADES[i % 3], {}).update({name: 0.3, mass: 0.6})
        ports["sun_diffuse"] |= {name: 0.15, mass: 0.3}
        if name in supplied:
            capacities[emitter] = 6e4
            links.append((name, emitter, 60.0))
            ports[f"heating_{name}"] = {name: 0.3, emitter: 0.7}
            ports |= {f"cooling_{name}": {name: 0.3, emitter: 0.6}} if cooling else {}

    def described(i, name):
        supply = {"power" if cooling else "heating": f"P_{name}"} if name in supplied else {}
        neighbours = names[max(i - 1, 0) : i] + names[i + 1 : i + 2] + ["cellar"] * boundary
        return {"temperature": f"T_{name}", "area": ROOM_M2, "neighbours": neighbours, **supply}

    content = {
        "description": {
            "site": {"latitude": 47.4, "longitude": 8.6, "timezone": "Europe/Zurich"},
            "data": {"simulated": True},
            "weather": {"temperature": "T_out", "irradiance": "GHI"},
            "boundaries": {"cellar": "T_cellar"} if boundary else {},
            "zones": {name: described(i, name) for i, name in enumerate(names)},
        },
        "dt": dt,
        "heating_max_w": dict.fromkeys(supplied, 1500.0),
        "cooling_max_w": dict.fromkeys(supplied if cooling else [], 1000.0),
        "temperatures": {"temp_air": {"low": 258.15, "typical": 281.15, "high": 308.15}}
        | {name: {"low": 288.15, "typical": 294.65, "high": 303.15} for name in names},
        "boundaries": {"cellar": {"typical_k": 286.15, "follows_outdoors": 0.2}} if boundary else {},
        "gains_w": dict.fromkeys(names, 60.0),
        "capacities_j_k": capacities,
        "links_w_k": links,
        "ports": ports,
        "noise": {"gains_w": dict.fromkeys(names, 50.0), "gain_decay_s": 43200.0},
    }
    return NetworkModel.from_content(content, "make_building")


def make_frame(model, days=14, *, start="2021-02-01", noise_k=0.02, seed=0, heat_w=0.0):
    """Simulated measurements of a `make_building` model, in its description's columns, with a UTC index.

    Each room follows a setpoint of its own that jumps at random every six hours. `heat_w` is not measured.
    """
    rng = np.random.default_rng(seed)
    rows, zones = round(days * 86400 / model.dt), len(model.zones)
    index = pd.date_range(start, periods=rows, freq=pd.Timedelta(seconds=model.dt), tz="UTC", name="time")
    hours = np.arange(rows) * model.dt / 3600

    def wander(every_h, low, high):
        knots = np.arange(0, hours[-1] + 2 * every_h, every_h)
        return np.interp(hours, knots, rng.uniform(low, high, len(knots)))

    noon = np.cos(2 * np.pi * (index.hour + index.minute / 60 - 11.5).to_numpy() / 24)
    weather = {"T_out": wander(30, -5, 12) + 3 * noon, "GHI": wander(9, 100, 700) * np.maximum(noon - 0.3, 0)}
    cellar = {"cellar": wander(48, 10, 16)} if model.description.boundaries else {}
    d = model.with_heat(model.forcing(index)(weather["T_out"], weather["GHI"], boundaries_c=cellar), heat_w)
    setpoints = rng.uniform(291.15, 297.15, (int(hours[-1] // 6) + 1, zones))[(hours // 6).astype(int)]
    x, temperatures, power = model.settled_state(setpoints[0], d[0]), [], []
    for k in range(rows):
        u = np.clip(model.inputs_from(300 + 300 * (setpoints[k] - x[:zones])), model.u_min, model.u_max)
        temperatures.append(x[:zones] - 273.15)
        power.append(model.power_from(u))
        x = model.A @ x + model.B @ u + model.E @ d[k]
    readings = np.array(temperatures) + rng.normal(0, noise_k, (rows, zones))
    columns = {f"T_{zone}": readings[:, i] for i, zone in enumerate(model.zones)}
    columns |= {f"P_{zone}": np.array(power)[:, i] for i, zone in enumerate(model.zones)}
    return pd.DataFrame(columns | weather | {f"T_{name}": values for name, values in cellar.items()}, index)


def with_columns(description, wind=None, **signals):
    """The description with a wind column, and with those `gains`, `windows` or `blinds` in its first zone."""
    content = description.model_dump(by_alias=True, exclude_none=True)
    content["weather"]["wind"] = wind
    next(iter(content["zones"].values())).update(signals)
    return type(description).model_validate(content)


def make_paper_building(zones=2):
    """The same rooms as the paper would model them: one node each, and ports that take entropy."""
    network = make_building(zones)
    names, content = network.zones, dict(network.content())
    del content["noise"], content["uncertainty"]
    links = [(name, "temp_air", 25.0) for name in names] + [(a, b, 30.0) for a, b in pairwise(names)]
    ports = {f"{mode}_{name}": {name: 1 / 293} for mode in ("heating", "cooling") for name in names}
    changes = {"capacities_j_k": dict.fromkeys(names, 2e6), "links_w_k": links, "ports": ports, "gains_w": {}}
    return PaperModel.from_content(content | changes, "make_paper_building")
