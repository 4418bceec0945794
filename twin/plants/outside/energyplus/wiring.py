"""Which variables of the engine measure a zone, and which actuators set it. This edits our copy of the IDF."""

from dataclasses import dataclass, field
from typing import NamedTuple

from twin.core.errors import InputError, suggest
from twin.plants.outside.energyplus import building
from twin.plants.outside.energyplus.idf import Entry, Idf, same
from twin.plants.outside.energyplus.settings import ZoneSettings

_SCHEDULES = ("Schedule:Constant", "Schedule:Compact", "Schedule:Year", "Schedule:File")
_AIR_J_PER_M3_K = 1206.0


class Emitter(NamedTuple):
    """Equipment that does not act through air: its variables, and the fields with setpoint schedules of its own."""

    heat: str = ""
    cool: str = ""
    heating_fields: tuple[int, ...] = ()
    cooling_fields: tuple[int, ...] = ()
    in_design: bool = False
    """The fields are those of the design object that its second field names."""


_RADIANT = "Zone Radiant HVAC Heating Energy", "Zone Radiant HVAC Cooling Energy"
_EMITTERS = {
    "zonehvac:lowtemperatureradiant:variableflow": Emitter(*_RADIANT, (11,), (16,), in_design=True),
    "zonehvac:lowtemperatureradiant:constantflow": Emitter(*_RADIANT, (14, 15), (20, 21)),
    "zonehvac:lowtemperatureradiant:electric": Emitter(_RADIANT[0], "", (11,)),
    "zonehvac:hightemperatureradiant": Emitter(_RADIANT[0], "", (14,)),
    "zonehvac:coolingpanel:radiantconvective:water": Emitter("", "Cooling Panel Total Cooling Energy", (), (14,)),
    "zonehvac:baseboard:": Emitter("Baseboard Total Heating Energy"),
}


@dataclass
class Wires:
    """One zone, as plain data for the engine's process.

    Attributes:
        power: The variables that add up to its signed power, each as name, key and factor.
        actuators: Each as its role, then the engine's component, control and key. The roles are "heating",
            "cooling", "both" (one setpoint for the two), "mode", "gain" and "opening".
    """

    name: str
    zone: str
    area_m2: float
    multiplier: float
    power: list[tuple[str, str, float]] = field(default_factory=list)
    actuators: list[tuple[str, str, str, str]] = field(default_factory=list)


def wire(idf: Idf, name: str, settings: ZoneSettings) -> Wires:
    """With only one of `heat` and `cool` stated, the other direction is neither commanded nor counted."""
    if (zone := idf.named(wanted := settings.zone or name, "Zone")) is None:
        remedy = suggest(wanted, [one[0] for one in idf.all("Zone")])
        raise InputError(f"zones.{name}", f"the IDF has no zone {wanted!r}", remedy)
    wires = Wires(name, zone[0], building.floor_area_m2(idf, zone), building.multiplier(idf, zone))
    emitters = _emitters(idf, zone[0])
    for variables, sign in ((settings.heat, 1), (settings.cool, -1)):
        wires.power += [_term(wires, one.variable, one.key or zone[0], sign) for one in variables]
    wires.power = wires.power or _delivered(wires, emitters)
    roles = [role for role, stated in (("heating", settings.heat), ("cooling", settings.cool)) if stated]
    for role in roles or ("heating", "cooling"):
        key = "setpoint" if role == "heating" else "cooling_setpoint"
        if (schedule := getattr(settings, key)) is None:
            _take_emitters(idf, wires, role, emitters)
        elif role == "heating" and same(schedule, settings.cooling_setpoint or ""):
            wires.actuators.append(_schedule_actuator("both", _schedule(idf, schedule, f"zones.{name}.{key}")))
        elif role == "heating" or not same(schedule, settings.setpoint or "") or roles == ["cooling"]:
            wires.actuators.append(_schedule_actuator(role, _schedule(idf, schedule, f"zones.{name}.{key}")))
    if (thermostat := building.thermostats(idf).get(zone[0].casefold())) is not None:
        _take_thermostat(idf, wires, thermostat, roles or ["heating", "cooling"])
    if not wires.actuators:
        remedy = "Leave it out, or name the schedule that its heating follows as `setpoint`."
        raise InputError(f"zones.{name}", f"the zone {zone[0]!r} has no thermostat", remedy)
    return wires


def add_disturbances(idf: Idf, wires: Wires) -> None:
    """Give the zone a source of heat, in W, and an opening to outdoors, in W/K. Both are zero until they are set."""
    gain, opening = (f"twin {role} {wires.zone}" for role in ("gain", "opening"))
    for role, name in (("gain", gain), ("opening", opening)):
        wires.actuators.append(_schedule_actuator(role, idf.add("Schedule:Constant", name, "", 0)))
    share = 1 / wires.multiplier
    idf.add("OtherEquipment", gain, "None", wires.zone, gain, "EquipmentLevel", share, "", "", 0, 0, 0)
    flow = share / _AIR_J_PER_M3_K
    idf.add("ZoneInfiltration:DesignFlowRate", opening, wires.zone, opening, "Flow/Zone", flow, "", "", "", 1, 0, 0, 0)


def _emitters(idf: Idf, zone: str) -> list[tuple[Entry, Emitter]]:
    connections = idf.named(zone, "ZoneHVAC:EquipmentConnections")
    listed = idf.named(connections[1], "ZoneHVAC:EquipmentList") if connections else None
    pairs = zip(listed.fields[2::6], listed.fields[3::6], strict=False) if listed else ()
    return [
        (entry, emitter)
        for kind, name in pairs
        for beginning, emitter in _EMITTERS.items()
        if kind.casefold().startswith(beginning) and (entry := idf.named(name, kind))
    ]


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
        terms += [(name, entry[0], sign) for name, sign in ((emitter.heat, 1.0), (emitter.cool, -1.0)) if name]
    return terms


def _take_emitters(idf: Idf, wires: Wires, role: str, emitters: list[tuple[Entry, Emitter]]) -> None:
    for entry, emitter in emitters:
        holder = entry
        if emitter.in_design and (design := idf.named(entry[1], f"{entry.kind}:Design")):
            holder = _own_copy(idf, design, entry[0])
            entry[1] = holder[0]
        for number in emitter.heating_fields if role == "heating" else emitter.cooling_fields:
            if schedule := idf.named(holder[number], *_SCHEDULES):
                own = _own_copy(idf, schedule, f"{entry[0]} {number}")
                holder[number] = own[0]
                wires.actuators.append(_schedule_actuator(role, own))


def _take_thermostat(idf: Idf, wires: Wires, thermostat: Entry, roles: list[str]) -> None:
    kinds = [kind.casefold() for kind in thermostat.fields[3:11:2]]
    if "thermostatsetpoint:singleheatingorcooling" in kinds:
        if len(roles) == 1:
            if not wires.actuators:
                wires.actuators.append((roles[0], "Zone Temperature Control", "Heating Setpoint", wires.zone))
            return
        _allow_two_setpoints(idf, wires, thermostat)
    for role in roles:
        control = f"{role.title()} Setpoint"
        wires.actuators.append((role, *_last_word(idf, "Zone Temperature Control", control, wires.zone)))


def _allow_two_setpoints(idf: Idf, wires: Wires, thermostat: Entry) -> None:
    """A thermostat with one setpoint leaves no band, so it becomes a dual one while it is commanded."""
    if idf.named(thermostat[1], "ZoneList"):
        for other in building.members(idf, thermostat[1]):
            if not same(other, wires.zone):
                idf.add(thermostat.kind, f"{other} {thermostat[0]}", other, *thermostat.fields[2:])
        thermostat[0], thermostat[1] = f"{wires.zone} {thermostat[0]}", wires.zone
    mode = _own_copy(idf, _schedule(idf, thermostat[2], f"zones.{wires.name}"), wires.zone)
    thermostat[2] = mode[0]
    wires.actuators.append(_schedule_actuator("mode", mode))
    if not any(same(kind, "ThermostatSetpoint:DualSetpoint") for kind in thermostat.fields):
        unused = idf.add("Schedule:Constant", f"twin setpoint {wires.zone}", "", 21)[0]
        dual = idf.add("ThermostatSetpoint:DualSetpoint", unused, unused, unused)
        free = next(number for number in (3, 5, 7, 9) if not thermostat[number])
        thermostat[free], thermostat[free + 1] = dual.kind, dual[0]


def _last_word(idf: Idf, component: str, control: str, key: str) -> tuple[str, str, str]:
    """The actuator to set. Where the IDF's own programs set this one too, a program after theirs passes ours on."""
    for theirs in idf.all("EnergyManagementSystem:Actuator"):
        if same(theirs[1], key) and same(theirs[2], component) and same(theirs[3], control):
            name, ems = f"twin_{theirs[0]}", "EnergyManagementSystem"
            schedule = idf.add("Schedule:Constant", name, "", -999)
            idf.add(f"{ems}:Sensor", name, name, "Schedule Value")
            idf.add(f"{ems}:Program", f"{name}_on", f"IF {name} > 0 - 998", f"SET {theirs[0]} = {name}", "ENDIF")
            idf.add(f"{ems}:ProgramCallingManager", f"{name}_last", "BeginTimestepBeforePredictor", f"{name}_on")
            return _schedule_actuator("", schedule)[1:]
    return component, control, key


def _schedule(idf: Idf, name: str, where: str) -> Entry:
    if schedule := idf.named(name, *_SCHEDULES):
        return schedule
    raise InputError(where, f"the IDF has no schedule {name!r}", suggest(name, [s[0] for s in idf.all(*_SCHEDULES)]))


def _own_copy(idf: Idf, shared: Entry, owner: str) -> Entry:
    """A copy that can be changed without touching the other users of the object."""
    name = f"twin {owner}"
    return shared if same(shared[0], name) else idf.add(shared.kind, name, *shared.fields[1:])


def _schedule_actuator(role: str, schedule: Entry) -> tuple[str, str, str, str]:
    return role, schedule.kind, "Schedule Value", schedule[0]
