"""Which variables of the engine measure a zone, and which actuators set it. This edits our copy of the IDF."""

from dataclasses import dataclass, field
from typing import Any

from twin.core.errors import InputError, suggest
from twin.plants.outside.energyplus import building
from twin.plants.outside.energyplus.emitters import Emitter, emitters_in, setpoint_fields
from twin.plants.outside.energyplus.idf import Entry, Idf, same
from twin.plants.outside.energyplus.settings import ZoneSettings
from twin.plants.outside.energyplus.thermostats import SCHEDULES, Actuator, of_schedule, take_schedule, take_thermostat

_AIR_J_PER_M3_K = 1206.0


@dataclass
class Wires:
    """One zone, by our name and by the IDF's.

    Attributes:
        heats, cools: A direction that is not counted is switched off while the zone is commanded.
        is_throttled: Its equipment opens in proportion to the distance from its setpoint, and does not work out
            the load that would reach it.
        power: The variables that add up to its signed power, each as name, key and factor.
    """

    name: str
    zone: str
    area_m2: float
    multiplier: float
    heats: bool = True
    cools: bool = True
    is_throttled: bool = False
    power: list[tuple[str, str, float]] = field(default_factory=list)
    actuators: list[Actuator] = field(default_factory=list)

    def plain(self) -> dict[str, Any]:
        """For the engine's process, which knows none of our classes."""
        return vars(self) | {"actuators": list(map(tuple, self.actuators))}


def wire(idf: Idf, name: str, settings: ZoneSettings) -> Wires:
    if (zone := idf.named(wanted := settings.zone or name, "Zone")) is None:
        remedy = suggest(wanted, [one[0] for one in idf.all("Zone")])
        raise InputError(f"zones.{name}", f"the IDF has no zone {wanted!r}", remedy)
    wires = Wires(name, zone[0], building.floor_area_m2(idf, zone), building.multiplier(idf, zone))
    emitters = emitters_in(idf, zone[0])
    if settings.heat or settings.cool:
        wires.heats, wires.cools = bool(settings.heat), bool(settings.cool)
        for variables, sign in ((settings.heat, 1), (settings.cool, -1)):
            wires.power += [_term(wires, one.variable, one.key or zone[0], sign) for one in variables]
    else:
        wires.power = _delivered(wires, emitters)
    for role, key in (("heating", "setpoint"), ("cooling", "cooling_setpoint")):
        if (stated := getattr(settings, key)) is not None:
            if (schedule := idf.named(stated, *SCHEDULES)) is None:
                remedy = suggest(stated, [one[0] for one in idf.all(*SCHEDULES)])
                raise InputError(f"zones.{name}.{key}", f"the IDF has no schedule {stated!r}", remedy)
            wires.actuators.append(of_schedule(role, schedule))
    for entry, emitter in emitters:
        for place in setpoint_fields(idf, entry, emitter):
            wires.actuators += take_schedule(idf, *place)
            wires.is_throttled = True
    wires.actuators += take_thermostat(idf, zone[0])
    if not wires.actuators:
        remedy = "Leave it out, or name the schedule that its heating follows as `setpoint`."
        raise InputError(f"zones.{name}", f"the zone {zone[0]!r} has no thermostat", remedy)
    return wires


def check_distinct(zones: list[Wires]) -> None:
    owners: dict[str, str] = {}
    for wires in zones:
        schedules = [f"schedule {one.key!r}" for one in wires.actuators if one.control == "Schedule Value"]
        for thing in (f"zone {wires.zone!r}", *schedules):
            if owner := owners.get(thing.casefold()):
                remedy = "Name it once. Without `setpoint`, the zone's thermostat and radiant panels are set."
                raise InputError(f"zones.{wires.name}", f"the {thing} is already in use for {owner!r}", remedy)
            owners[thing.casefold()] = wires.name


def add_disturbances(idf: Idf, wires: Wires) -> None:
    """Give the zone a source of heat, in W, and an opening to outdoors, in W/K. Both are zero until they are set."""
    gain, opening = (f"twin {role} {wires.zone}" for role in ("gain", "opening"))
    for role, name in (("gain", gain), ("opening", opening)):
        wires.actuators.append(of_schedule(role, idf.add("Schedule:Constant", name, "", 0)))
    share = 1 / wires.multiplier
    idf.add("OtherEquipment", gain, "None", wires.zone, gain, "EquipmentLevel", share, "", "", 0, 0, 0)
    flow = share / _AIR_J_PER_M3_K
    idf.add("ZoneInfiltration:DesignFlowRate", opening, wires.zone, opening, "Flow/Zone", flow, "", "", "", 1, 0, 0, 0)


def _term(wires: Wires, variable: str, key: str, sign: int) -> tuple[str, str, float]:
    # The engine reports a zone's own variables for one zone, and its equipment for all that the zone stands for.
    return variable, key, sign * (wires.multiplier if same(key, wires.zone) else 1.0)


def _delivered(wires: Wires, emitters: list[tuple[Entry, Emitter]]) -> list[tuple[str, str, float]]:
    if not emitters:
        ways = (("Heating", 1), ("Cooling", -1))
        return [_term(wires, f"Zone Air System Sensible {way} Energy", wires.zone, sign) for way, sign in ways]
    # Those two hold only the part of an emitter's heat that reaches the air at once.
    terms = [_term(wires, "Zone Air Heat Balance System Air Transfer Rate", wires.zone, 1)]
    for entry, emitter in emitters:
        terms += [(name, entry[0], sign) for names, sign in ((emitter.heat, 1), (emitter.cool, -1)) for name in names]
    return terms
