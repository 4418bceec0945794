"""The apartment's rooms, and the layers of its walls as nodes and links.

Sizes and design powers are the inputs of Empa's EnergyPlus model (github.com/hues-platform/nestli).
Materials are our choice: a light timber unit inside a heated concrete backbone.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

ZONES = ("room_272", "room_273", "room_274")
FLOOR_M2 = np.array([22.6, 64.5, 21.8])
GLAZING_M2 = np.array([7.9, 25.3, 7.8])
HEATING_W = np.array([650.0, 1910.0, 650.0])
COOLING_W = np.array([325.0, 1280.0, 325.0])
HEIGHT_M = 3.11
PARTITION_M2 = 18.0
SURROUNDINGS = ("outdoors", "backbone")

_AIR_J_PER_M3_K = 1200.0
_AIR_CHANGES_PER_HOUR = 0.22
_GLAZING_W_PER_M2_K = 0.85
_SURFACE_W_PER_M2_K = 5.0

# Layers from the room outwards, each as (J/m²K, the m²K/W between its middle and the next one's).
_FLOOR = ((22e3, 0.12), (45e3, 0.35), (45e3, 4.0))
_CEILING = ((25e3, 0.4), (40e3, 4.0))
_INNER_WALL = ((20e3, 0.2), (30e3, 4.0))
_FACADE = ((20e3, 3.0), (20e3, 3.0))
_PARTITION = ((22e3, 0.6), (22e3, 1 / _SURFACE_W_PER_M2_K))


class Link(NamedTuple):
    """Heat flows from `a` to `b` as conductance · ΔT · |ΔT|^exponent."""

    a: str
    b: str
    conductance: float
    exponent: float = 0.0


def fabric() -> tuple[dict[str, float], list[Link]]:
    """The capacities in J/K, the zones' air first, and the links, the three windows' draughts first."""
    volumes = FLOOR_M2 * HEIGHT_M
    capacities = dict(zip(ZONES, 5 * _AIR_J_PER_M3_K * volumes, strict=True))  # with light furnishings
    links = [Link(zone, "outdoors", 22.0 * size**0.5, 0.5) for zone, size in zip(ZONES, FLOOR_M2 / 22, strict=True)]

    def wall(name: str, inside: str, outside: str, area: float, layers: tuple[tuple[float, float], ...]) -> None:
        nodes = [f"{name}.{number}" for number in range(len(layers))]
        capacities.update({node: area * layer[0] for node, layer in zip(nodes, layers, strict=True)})
        resistances = [1 / _SURFACE_W_PER_M2_K, *(resistance for _, resistance in layers)]
        ends = pairwise([inside, *nodes, outside])
        links.extend(Link(a, b, area / r) for (a, b), r in zip(ends, resistances, strict=True))

    for zone, floor, glazing, volume, heating in zip(ZONES, FLOOR_M2, GLAZING_M2, volumes, HEATING_W, strict=True):
        wall(f"{zone}.floor", zone, "backbone", floor, _FLOOR)
        wall(f"{zone}.ceiling", zone, "backbone", floor, _CEILING)
        wall(f"{zone}.wall", zone, "backbone", 0.8 * floor, _INNER_WALL)
        wall(f"{zone}.facade", zone, "outdoors", 0.4 * glazing, _FACADE)
        leaks = _AIR_CHANGES_PER_HOUR * volume * _AIR_J_PER_M3_K / 3600
        links.append(Link(zone, "outdoors", _GLAZING_W_PER_M2_K * glazing + 0.5 * leaks))
        links.append(Link(zone, "outdoors", 0.5 * leaks / 15**0.5, 0.5))  # the stack effect
        # Sized to give the design power 9 K above the room, two fifths of it by radiation to the floor.
        capacities[panel := f"{zone}.panel"] = 150.0 * heating
        links.append(Link(panel, zone, 0.6 * heating / 9**1.25, 0.25))
        links.append(Link(panel, f"{zone}.floor.0", 0.4 * heating / 9))
    for bedroom in (ZONES[0], ZONES[2]):
        wall(f"{bedroom}.partition", bedroom, ZONES[1], PARTITION_M2, _PARTITION)
        links.append(Link(bedroom, ZONES[1], 12.0, 0.5))  # a door that is often ajar
    return capacities, links
