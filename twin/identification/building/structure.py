"""The network that is fitted, with a plausible value for each of its parts.

A zone has its air, a mass that takes up most of the sun, a slow core behind that, and an emitter through which power
arrives late. There is no unmeasured ground: a fit would use it to hide heat loss.
"""

from dataclasses import dataclass
from itertools import combinations

from twin.identification.building.outline import plausible_losses
from twin.identification.building.unknowns import Factor, Unknowns
from twin.models.building.content import BuildingContent
from twin.models.building.known_heat import HARMONICS

HOUR = 3600.0
SOURCES = ("sun", "gain", "signal")
"""The families of unknowns that bring heat, and so leave the response to power alone."""
SLOW_PARTS = ("core", "link .mass-.core")

_SPREAD = 0.7
_LARGEST_CORE_H = 250  # its capacity over the loss to outdoors
_HOTTEST_EMITTER_K = 50.0  # above the air, at full power
_LARGEST_APERTURE_OF_FLOOR = 0.15
_LARGEST_APERTURE_M2_K_PER_W = 0.3  # over the loss, where the floor is not known
_ROOF_LIGHTS = 0.25  # the largest horizontal aperture, as a share of that


def lay_out(content: BuildingContent, *, hidden: bool = True, daily: bool = False) -> Unknowns:
    """The unknowns of a network, with hidden nodes or of air alone. Those that `daily` adds come last.

    They are keyed by ("capacity", node), ("link", node, other), ("port", node, source), ("level", disturbance) for the
    constant ones, ("signal", number) for the terms of known heat, and ("stray", node) and so on for the noise.
    """
    u, losses = Unknowns(), plausible_losses(content)
    # How large the building is may be guessed badly, while its proportions are those of any building.
    size = u.amount("size", 1.0, 1.2, 0.0)
    zones = [_Zone(u, content, name, loss, size, hidden) for name, loss in losses.items()]
    for zone in zones:
        zone.add_node(zone.air, "air", 3)
    for zone in zones:
        zone.add_fabric()
        zone.add_power()
        zone.add_sun()
        zone.add_signals()
    _add_neighbours(u, content, losses, size)
    if hidden:
        _add_noise(u, losses, size, daily)
    return u


@dataclass(frozen=True)
class _Zone:
    """Adds one zone's parts, in proportion to its plausible loss to outdoors."""

    u: Unknowns
    content: BuildingContent
    air: str
    loss: float
    size: Factor
    hidden: bool

    @property
    def mass(self) -> str:
        return f"{self.air}.mass" if self.hidden else self.air

    def add_node(self, node: str, family: str, hours: float) -> None:
        self.u.define(("capacity", node), self.size, self.u.amount(family, hours * HOUR * self.loss, _SPREAD, _SPREAD))

    def add_link(self, a: str, b: str, share: float, own: float = _SPREAD) -> None:
        family = "-".join("air" if end == self.air else end.removeprefix(self.air) for end in (a, b))
        self.u.define(("link", a, b), self.size, self.u.amount(f"link {family}", share * self.loss, _SPREAD, own))

    def add_fabric(self) -> None:
        u, air, mass, description = self.u, self.air, self.mass, self.content.description
        envelope = (self.size, u.amount("envelope", self.loss, 0.0, 0.8 * (len(description.zones) > 1)))
        if self.hidden:
            direct, through_mass = u.share("loss from air", 0.5, 1.5, 1.0)
            u.define(("link", air, "temp_air"), *envelope, direct)
            u.define(("link", mass, "temp_air"), *envelope, through_mass)
            self.add_node(mass, "mass", 20)
            self.add_link(air, mass, 5)
            # Unbounded, a fit would turn the core into a reservoir that remembers how the record began.
            core = u.bounded("core", 40 / _LARGEST_CORE_H, _LARGEST_CORE_H * HOUR * self.loss, _SPREAD, _SPREAD)
            u.define(("capacity", f"{air}.core"), self.size, *core)
            self.add_link(mass, f"{air}.core", 2)
            u.define(("level", f"gain_{air}"), self.size, u.amount("gain", 1.5 * self.loss, _SPREAD, 1.0))
        else:
            u.define(("link", air, "temp_air"), *envelope)
        neighbours = description.zones[air].neighbours
        for boundary in description.boundaries:
            if neighbours is None or boundary in neighbours:
                self.add_link(mass, boundary, 0.2, 1.0)
                if self.hidden:
                    self.add_link(air, boundary, 0.1, 1.0)

    def add_power(self) -> None:
        u, air, emitter, content = self.u, self.air, f"{self.air}.emitter", self.content
        sizes = {"heating": content.heating_max_w.get(air), "cooling": content.cooling_max_w.get(air)}
        modes = {mode: watts for mode, watts in sizes.items() if watts}
        if modes and self.hidden:
            conductance = u.above("convection", 2.0, max(modes.values()) / _HOTTEST_EMITTER_K, 1.5, _SPREAD)
            u.define(("link", air, emitter), *conductance)
            u.define(("link", emitter, self.mass), *conductance, u.amount("radiation", 0.5, 1.0, 0.5))
            u.define(("capacity", emitter), *conductance, u.amount("emitter lag", 0.5 * HOUR, 1.5, _SPREAD))
        for mode in modes:
            source = f"{mode}_{air}"
            if not self.hidden:  # as in the paper, where B need only be positive
                u.define(("port", air, source), u.amount(f"{mode} effect", 1.0, 1.0, 1.0))
                continue
            # Metered heat sets the building's scale, so what is lost on the way shows only beside such a meter.
            is_free = (mode == "cooling" and content.heating_max_w) or content.description.is_relative
            effect = u.share(f"{mode} effect", 0.9, 1.0, _SPREAD)[:1] if is_free and len(content.inputs) > 1 else ()
            direct, late = u.share(f"{mode} to air", 0.3, 1.5, 1.0)
            u.define(("port", air, source), direct, *effect)
            u.define(("port", emitter, source), late, *effect)

    def add_sun(self) -> None:
        u, description = self.u, self.content.description
        if description.weather.irradiance is None:
            return
        area = description.zones[self.air].area
        largest = _LARGEST_APERTURE_OF_FLOOR * area if area else _LARGEST_APERTURE_M2_K_PER_W * self.loss
        left = [u.constant(largest), *[self.size] * (not area)]
        apertures = {
            "sun_diffuse": [*left, u.share("sun_diffuse", 0.04, 1.0, 1.0)[0]],
            "sun_horizontal": [*left, *u.bounded("sun_horizontal", 0.04, _ROOF_LIGHTS, 1.0, 1.0)],
        }
        # The facades share one bound. The one that faces the equator takes its part first.
        sunny, shady = ("sun_south", "sun_north")[:: 1 if description.site.latitude >= 0 else -1]
        for facade in (sunny, "sun_east", "sun_west", shady):
            taken, rest = u.share(facade, 0.08 if facade == sunny else 0.03, 1.0, 1.0)
            apertures[facade], left = [*left, taken], [*left, rest]
        to_air, to_mass = u.share("sun to air", 0.3, 1.5, 1.0)
        for part, aperture in apertures.items():
            u.define(("port", self.air, part), *aperture, *[to_air] * self.hidden)
            if self.hidden:
                u.define(("port", self.mass, part), *aperture, to_mass)

    def add_signals(self) -> None:
        for number, term in enumerate(self.content.signal_heat):
            if term.zone == self.air:
                weight = self.u.amount(f"signal {term.acts_as}", term.weight, 1.0, 1.2)
                self.u.define(("signal", str(number)), self.size, weight)


def _add_neighbours(u: Unknowns, content: BuildingContent, losses: dict[str, float], size: Factor) -> None:
    zones = content.description.zones
    for a, b in combinations(zones, 2):
        stated = b in (zones[a].neighbours or ()) or a in (zones[b].neighbours or ())
        if stated or zones[a].neighbours is zones[b].neighbours is None:
            # Most pairs of zones that may be neighbours are not.
            share, own = (1.0, 1.0) if stated else (min(1.0, 2 / (len(zones) - 1)), 2.0)
            u.define(("link", a, b), size, u.amount("neighbours", share * min(losses[a], losses[b]), 1.5, own))


def _add_noise(u: Unknowns, losses: dict[str, float], size: Factor, daily: bool) -> None:
    u.begin_noise()
    for _, node in [key for key in u.products if key[0] == "capacity"]:
        part = "air" if node in losses else node.rpartition(".")[2]
        u.define(("stray", node), u.amount(f"{part} strays", 0.05, 1.5, 0.3))
    u.define(("correlation",), u.share("correlation", 0.3, 1.5, 0)[0])
    for kind in range(2 + HARMONICS if daily else 1):  # as `GainPattern` numbers them
        for zone, loss in losses.items():
            u.define(("drift", str(kind), zone), size, u.amount(f"drift {kind}", loss, 1.5, 0.3))
        if kind <= 2:
            u.define(("decay", str(kind)), u.amount(f"decay {kind}", (240 if kind else 12) * HOUR, 1.0, 0))
