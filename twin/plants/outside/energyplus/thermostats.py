"""Actuators for a zone's setpoints. While none of them is set, the edited IDF behaves as the original does."""

from typing import NamedTuple

from twin.plants.outside.energyplus import building
from twin.plants.outside.energyplus.idf import Entry, Idf, same

SCHEDULES = ("Schedule:Constant", "Schedule:Compact", "Schedule:Year", "Schedule:File")

_DUAL = "ThermostatSetpoint:DualSetpoint"
_ROLES = {
    "thermostatsetpoint:singleheating": ("heating",),
    "thermostatsetpoint:singlecooling": ("cooling",),
    _DUAL.casefold(): ("heating", "cooling"),
}
_KIND_FIELDS = (3, 5, 7, 9)  # of a thermostat; each is followed by the name of a setpoint object
_CUTOUT_FIELD = 11
_EMS = "EnergyManagementSystem"
_UNSET = 999


class Actuator(NamedTuple):
    """The role is "heating", "cooling", "mode", "gain" or "opening". The rest is the engine's address."""

    role: str
    component: str
    control: str
    key: str


def of_schedule(role: str, schedule: Entry) -> Actuator:
    return Actuator(role, schedule.kind, "Schedule Value", schedule[0])


def take_schedule(idf: Idf, role: str, holder: Entry, field: int) -> list[Actuator]:
    """Point that field, if it names a schedule, at a copy that nothing else uses."""
    if (schedule := idf.named(holder[field], *SCHEDULES)) is None:
        return []
    own = idf.own_copy(schedule, f"{holder[0]} {field}")
    holder[field] = own[0]
    return [_with_last_word(idf, of_schedule(role, own), schedule[0])]


def take_thermostat(idf: Idf, zone: str) -> list[Actuator]:
    if (thermostat := building.thermostats(idf).get(zone.casefold())) is None:
        return []
    if same(thermostat.kind, "ZoneControl:Thermostat:StagedDualSetpoint"):
        _set_apart(idf, thermostat, zone)
        return take_schedule(idf, "heating", thermostat, 3) + take_schedule(idf, "cooling", thermostat, 10)
    actuators = []
    if same(thermostat.kind, "ZoneControl:Thermostat"):
        if any(same(thermostat[field], "ThermostatSetpoint:SingleHeatingOrCooling") for field in _KIND_FIELDS):
            actuators += _allow_two_setpoints(idf, thermostat, zone)
        if thermostat.number(_CUTOUT_FIELD) > 0:  # with a hysteresis, the engine heeds the schedules alone
            return actuators + _take_setpoint_objects(idf, thermostat, zone)
    for role in ("heating", "cooling"):
        direct = Actuator(role, "Zone Temperature Control", f"{role.title()} Setpoint", zone)
        actuators.append(_with_last_word(idf, direct, zone))
    return actuators


def _set_apart(idf: Idf, thermostat: Entry, zone: str) -> None:
    """Make a thermostat for a list of zones this zone's own, and give the others theirs."""
    if idf.named(thermostat[1], "ZoneList"):
        for other in building.members(idf, thermostat[1]):
            if not same(other, zone):
                idf.add(thermostat.kind, f"{other} {thermostat[0]}", other, *thermostat.fields[2:])
        thermostat[0], thermostat[1] = f"{zone} {thermostat[0]}", zone


def _allow_two_setpoints(idf: Idf, thermostat: Entry, zone: str) -> list[Actuator]:
    """A thermostat with one setpoint leaves no band, so it is switched to two while it is commanded."""
    _set_apart(idf, thermostat, zone)
    if not any(same(thermostat[field], _DUAL) for field in _KIND_FIELDS):
        unused = idf.add("Schedule:Constant", f"twin setpoint {zone}", "", 21)[0]
        free = next((field for field in _KIND_FIELDS if not thermostat[field]), _KIND_FIELDS[-1])
        thermostat[free], thermostat[free + 1] = _DUAL, idf.add(_DUAL, unused, unused, unused)[0]
    return take_schedule(idf, "mode", thermostat, 2)


def _take_setpoint_objects(idf: Idf, thermostat: Entry, zone: str) -> list[Actuator]:
    _set_apart(idf, thermostat, zone)
    actuators = []
    for field in _KIND_FIELDS:
        if shared := idf.named(thermostat[field + 1], thermostat[field]):
            own = idf.own_copy(shared, f"{zone} {field}")
            thermostat[field + 1] = own[0]
            for number, role in enumerate(_ROLES.get(own.kind.casefold(), ()), 1):
                actuators += take_schedule(idf, role, own, number)
    return actuators


def _with_last_word(idf: Idf, ours: Actuator, original: str) -> Actuator:
    """Where the IDF's programs set the `original` of what we set, one after theirs passes on our value or theirs."""
    address = [field.casefold() for field in (original, ours.component, ours.control)]
    for theirs in (one for one in idf.all(f"{_EMS}:Actuator") if [f.casefold() for f in one.fields[1:4]] == address):
        name, target = f"twin_{len(idf.all(f'{_EMS}:Program'))}", theirs[0]
        if not same(ours.key, original):
            target = idf.add(f"{_EMS}:Actuator", f"{name}_copy", ours.key, ours.component, ours.control)[0]
        idf.add(f"{_EMS}:Sensor", name, name, "Schedule Value")
        lines = f"IF {name} < {_UNSET}", f"SET {target} = {name}", "ELSE", f"SET {target} = {theirs[0]}", "ENDIF"
        idf.add(f"{_EMS}:Program", f"{name}_on", *lines)
        idf.add(f"{_EMS}:ProgramCallingManager", f"{name}_last", "BeginTimestepBeforePredictor", f"{name}_on")
        return of_schedule(ours.role, idf.add("Schedule:Constant", name, "", _UNSET))
    return ours
