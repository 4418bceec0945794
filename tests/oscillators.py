"""Small systems for the tests of the core."""

import numpy as np

from twin.iph import HeatExchange, Irreversible, LogCosh, Port, PositiveNetwork, System
from twin.models.system_content import SystemContent
from twin.models.system_model import SystemModel


def damped_oscillator(**changes):
    """A mass on a spring, whose friction warms a body that is at 300 K for S = 0."""
    fields = {
        "states": ["q", "p", "S"],
        "entropy": ["S"],
        "inputs": ["force"],
        "disturbances": ["T_air"],
        "parameters": {"k": 4.0, "m": 2.0, "mu": 0.5, "C": 0.1, "h": 0.02},
        "energy": "k * q**2 / 2 + p**2 / (2 * m) + 300 * C * exp(S / C)",
        "reversible": [("q", "p", 1)],
        "irreversible": [Irreversible(J=[("S", "p", 1)], gamma="mu / dH_dS")],
        "ports": [
            Port(input="force", g={"p": 1}),
            HeatExchange(state="S", temperature="T_air", conductance="h"),
        ],
    }
    return System(**fields | changes)


def neural_system(seed, spread=0.3):
    """An insulated system whose energy, friction, J and port all have random parameters."""
    states = ("q", "p", "S")
    friction = PositiveNetwork(of=(*states, "dH_dp"), width=3)
    system = System(
        states=states,
        entropy=["S"],
        inputs=["force"],
        parameters={"j": 1.0, "g": 1.0},
        energy=LogCosh(of=states, width=5),
        reversible=[("q", "p", "j")],
        irreversible=[Irreversible(J=[("S", "p", 1), ("S", "q", "j / 2")], gamma=friction)],
        ports=[Port(input="force", g={"p": "g"})],
    )
    rng, values = np.random.default_rng(seed), system.values(seed)
    free = ("a", "b", "c", "v", "center")
    noise = {name: rng.normal(0, spread, value.shape) for name, value in values.items()}
    return system.with_values(
        {n: v + noise[n] if n.split(".")[-1] in free else v * np.exp(noise[n]) for n, v in values.items()}
    )


def as_model(system, dt=0.05, **options):
    def span(name):
        if name.endswith("T_air"):
            return {"low": 280, "high": 310, "typical": 290}
        size = 0.01 if name.endswith("S") and not system.networks else 1
        return {"low": -size, "high": size, "typical": size / 2}

    ranges = {name: span(name) for name in system.states + system.inputs + system.disturbances}
    return SystemModel(SystemContent(system=system, dt=dt, ranges=ranges, **options))
