"""The networks that a fit chooses from, with a plausible value for each of their parts."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from twin.identification.building.outline import plausible_losses
from twin.identification.building.unknowns import Unknowns
from twin.models.building.content import SUN, BuildingContent

HOUR = 3600.0
GROUND = "(ground)"

_LARGEST_CORE_H = 600  # its capacity over the plausible loss to outdoors


@dataclass(frozen=True)
class Structure:
    """What each zone has besides its air.

    Attributes:
        mass: Walls and furniture, which take up most of the sun.
        emitter: A radiator, floor or ceiling through which power arrives late.
        core: Slow mass behind the first, such as the inside of a slab.
        ground: A link to one steady, unmeasured temperature.
    """

    mass: bool = True
    emitter: bool = True
    core: bool = False
    ground: bool = False

    @property
    def name(self) -> str:
        return ", ".join(["air", *(part for part, present in vars(self).items() if present)])


AIR_ONLY = Structure(mass=False, emitter=False)
CANDIDATES = (Structure(), Structure(ground=True), Structure(core=True), Structure(core=True, ground=True))


def lay_out(content: BuildingContent, structure: Structure) -> Unknowns:
    """The unknowns of a network, keyed by ("capacity", node), ("link", node, other), ("port", node, source),
    ("level", disturbance) for the constant ones, and ("stray", node), ("drift", zone) and so on for the noise.
    """
    unknowns, losses = Unknowns(), plausible_losses(content)
    for zone, loss in losses.items():
        unknowns.define(("capacity", zone), unknowns.amount("air", 3 * HOUR * loss, 1.5, 0.7))
    for zone, loss in losses.items():
        _add_nodes(unknowns, content, structure, zone, loss)
        _add_ports(unknowns, content, structure, zone, loss)
    _add_neighbours(unknowns, content, losses)
    if structure.ground:
        indoors = np.mean([content.temperatures[zone].typical for zone in content.zones])
        unknowns.define(("level", GROUND), unknowns.amount("ground temperature", indoors - 3, 0.015, 0))
    if structure.mass:
        _add_noise(unknowns, losses)
    return unknowns


def _add_nodes(u: Unknowns, content: BuildingContent, structure: Structure, zone: str, loss: float) -> None:
    def node(part: str, hours: float) -> str:
        u.define(("capacity", f"{zone}.{part}"), u.amount(part, hours * HOUR * loss, 1.5, 0.7))
        return f"{zone}.{part}"

    def link(a: str, b: str, share: float, own: float = 0.7) -> None:
        family = "-".join("air" if end == zone else end.removeprefix(zone) for end in (a, b))
        u.define(("link", a, b), u.amount(family, share * loss, 1.5, own))

    link(zone, "temp_air", 0.4, 1.0)
    inner = zone
    if structure.mass:
        inner = node("mass", 30)
        link(zone, inner, 5)
        link(inner, "temp_air", 0.3, 1.0)
    if structure.core:
        # Unbounded, a fit would turn the core into a reservoir that remembers how the record began.
        largest = u.amount("largest core", _LARGEST_CORE_H * HOUR * loss, 0.0, 0.0)
        u.define(("capacity", f"{zone}.core"), largest, u.share("core", 60 / _LARGEST_CORE_H, 1.5, 0.7)[0])
        link(inner, f"{zone}.core", 2)
    if structure.emitter and (zone in content.heating_max_w or zone in content.cooling_max_w):
        link(zone, node("emitter", 0.5), 1.5)
    if structure.ground:
        link(inner, GROUND, 0.2, 1.0)
    neighbours = content.description.zones[zone].neighbours
    for boundary in content.description.boundaries:
        if neighbours is None or boundary in neighbours:
            link(inner, boundary, 0.2, 1.0)
            if structure.mass:
                link(zone, boundary, 0.1, 1.0)


def _add_ports(u: Unknowns, content: BuildingContent, structure: Structure, zone: str, loss: float) -> None:
    mass, emitter = f"{zone}.mass", f"{zone}.emitter"
    for mode, sizes in (("heating", content.heating_max_w), ("cooling", content.cooling_max_w)):
        source = f"{mode}_{zone}"
        if zone in sizes and structure.emitter:
            effect = u.share(f"{mode} effect", 0.95, 0.5 if mode == "heating" else 1.0, 0.4)[0]
            direct, late = u.share(f"{mode} to air", 0.3, 1.5, 1.0)
            u.define(("port", zone, source), effect, direct)
            u.define(("port", emitter, source), effect, late)
        elif zone in sizes:  # as in the paper, where B need only be positive
            u.define(("port", zone, source), u.amount(f"{mode} effect", 1.0, 1.0, 1.0))
    if content.description.weather.irradiance is not None:
        to_air, to_mass = u.share("sun to air", 0.3, 1.5, 1.0)
        for part in SUN:
            aperture = u.amount(part, 0.005 * loss, 1.5, 1.5)
            u.define(("port", zone, part), aperture, *[to_air] * structure.mass)
            if structure.mass:
                u.define(("port", mass, part), aperture, to_mass)
    if structure.mass:
        u.define(("level", f"gain_{zone}"), u.amount("gain", 0.3 * loss, 1.5, 1.0))


def _add_neighbours(u: Unknowns, content: BuildingContent, losses: dict[str, float]) -> None:
    zones = content.description.zones
    for a, b in combinations(zones, 2):
        stated = b in (zones[a].neighbours or ()) or a in (zones[b].neighbours or ())
        if stated or zones[a].neighbours is zones[b].neighbours is None:
            # Most pairs of zones that may be neighbours are not.
            share, own = (1.0, 1.0) if stated else (min(1.0, 2 / (len(zones) - 1)), 2.0)
            size = share * min(losses[a], losses[b])
            u.define(("link", a, b), u.amount("air-air", size, 1.5, own))


def _add_noise(u: Unknowns, losses: dict[str, float]) -> None:
    for _, node in [key for key in u.products if key[0] == "capacity"]:
        part = "air" if node in losses else node.rpartition(".")[2]
        u.define(("stray", node), u.amount(f"{part} strays", 0.05, 1.5, 0.3))
    for zone, loss in losses.items():
        u.define(("drift", zone), u.amount("drift", loss, 1.5, 0.3))
    u.define(("decay",), u.amount("decay", 24 * HOUR, 1.5, 0))
    u.define(("correlation",), u.share("correlation", 0.3, 1.5, 0)[0])
