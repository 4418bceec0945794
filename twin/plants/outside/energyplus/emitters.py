"""Equipment that heats or cools a zone other than through its air: radiant panels and baseboards."""

from collections.abc import Iterator
from typing import NamedTuple

from twin.plants.outside.energyplus.idf import Entry, Idf


class Emitter(NamedTuple):
    """The variables of its heat and cold, and the fields with setpoint schedules that it follows by itself."""

    heat: tuple[str, ...] = ()
    cool: tuple[str, ...] = ()
    heating_fields: tuple[int, ...] = ()
    cooling_fields: tuple[int, ...] = ()
    in_design: bool = False
    """The fields are those of the design object that its second field names."""


_RADIANT = ("Zone Radiant HVAC Heating Energy",), ("Zone Radiant HVAC Cooling Energy",)
_EMITTERS = {
    "zonehvac:lowtemperatureradiant:variableflow": Emitter(*_RADIANT, (11,), (16,), in_design=True),
    "zonehvac:lowtemperatureradiant:constantflow": Emitter(*_RADIANT, (14, 15), (20, 21)),
    "zonehvac:lowtemperatureradiant:electric": Emitter(_RADIANT[0], (), (11,)),
    "zonehvac:hightemperatureradiant": Emitter(_RADIANT[0], (), (14,)),
    "zonehvac:coolingpanel:radiantconvective:water": Emitter((), ("Cooling Panel Total Cooling Energy",), (), (14,)),
    "zonehvac:baseboard:convective": Emitter(("Baseboard Total Heating Energy",)),
    # The "total" of these leaves out the radiation that stays in the surfaces.
    "zonehvac:baseboard:radiant": Emitter(("Baseboard Convective Heating Energy", "Baseboard Radiant Heating Energy")),
}


def emitters_in(idf: Idf, zone: str) -> list[tuple[Entry, Emitter]]:
    connections = idf.named(zone, "ZoneHVAC:EquipmentConnections")
    listed = idf.named(connections[1], "ZoneHVAC:EquipmentList") if connections else None
    pairs = zip(listed.fields[2::6], listed.fields[3::6], strict=False) if listed else ()
    return [
        (entry, emitter)
        for kind, name in pairs
        for beginning, emitter in _EMITTERS.items()
        if kind.casefold().startswith(beginning) and (entry := idf.named(name, kind))
    ]


def setpoint_fields(idf: Idf, entry: Entry, emitter: Emitter) -> Iterator[tuple[str, Entry, int]]:
    """The role, the object and the field of each of its setpoint schedules. A shared design object is copied."""
    holder = entry
    if emitter.in_design and (design := idf.named(entry[1], f"{entry.kind}:Design")):
        holder = idf.own_copy(design, entry[0])
        entry[1] = holder[0]
    for role, fields in (("heating", emitter.heating_fields), ("cooling", emitter.cooling_fields)):
        yield from ((role, holder, field) for field in fields)
