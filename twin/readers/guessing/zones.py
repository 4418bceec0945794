"""Which thermometers and which sources of heat belong together."""

from dataclasses import replace

import numpy as np

from twin.core import limits
from twin.core.arrays import Array
from twin.readers.guessing.choice import OPEN, Choice, one_or_all, undecided
from twin.readers.guessing.climate import Thermometer
from twin.readers.guessing.heat import Room, choose_heat
from twin.readers.guessing.sources import Kind, Source, is_total, sources
from twin.readers.guessing.survey import Column

Place = tuple[str, ...]
Section = dict[str, Choice]


def choose_zones(columns: list[Column], rooms: list[Thermometer], outdoors: Array, hours: Array) -> dict[str, Section]:
    """A zone for each place that has a thermometer. If nothing heats any one of them, they are one zone together."""
    places: dict[Place, list[Thermometer]] = {}
    for thermometer in _distinct(rooms, hours):
        places.setdefault(thermometer.column.said.place, []).append(thermometer)
    found = sources(columns)
    if not places:
        temperature = undecided("no column is clearly the temperature of a room", columns)
        return {
            "room": {
                "temperature": temperature,
                "heating": undecided("it depends on the room", [s.column for s in found]),
            }
        }
    by_place: dict[Place | None, list[Source]] = {}
    for source in found:
        by_place.setdefault(_place_of(source.column.said.place, list(places)), []).append(source)

    meters = [np.abs(s.column.values).max() for s in found if s.kind == Kind.METER and s.column.said.place in places]

    def section(own: list[Thermometer], candidates: list[Source], *, is_named: bool) -> Section:
        # A thermostat's "current temperature" is a mix of whichever sensors count at the time.
        own = [t for t in own if not t.column.said.says("current")] or own
        own = [t for t in own if t.column.said.says("indoor") or t.column.said.place] or own
        largest = max(meters) if is_named and len(places) > 1 and len(meters) > 1 else None
        room = Room(hours, np.mean([t.hourly(hours) for t in own], axis=0), outdoors, largest)
        return {"temperature": _temperature(own), **choose_heat(candidates, room, by_place=is_named)}

    zones = {place: section(own, by_place.get(place, []), is_named=True) for place, own in places.items()}
    served = [place for place, zone in zones.items() if len(zone) > 1]
    if not served or len(places) == 1:
        place = next(iter(places)) if len(places) == 1 else () if () in places else ("house",)
        own = [t for group in places.values() for t in group]
        own = places.get(place) or [t for t in own if _is_known_room(t)] or own
        zones = {place: section(own, found, is_named=len(places) == 1)}
    else:
        # A further sensor of a heated space, taken as a zone, would seem to need no heat.
        is_inside = {p: any(set(s) < set(p) and (s or len(served) == 1) for s in served) for p in zones}
        # Beside rooms that are named as such, an unknown name may be that of a device with a thermometer in it.
        has_rooms = any(map(_is_known_room, rooms))
        is_room = {p: any(map(_is_known_room, places[p])) or not has_rooms for p in zones}
        zones = {p: zone for p, zone in zones.items() if p in served or (is_room[p] and not is_inside[p])}
    measured = hours[~np.isnan(rooms[0].hourly(hours))]
    for place, zone in zones.items():
        if len(zone) == 1 and (len(zones) == 1 or any(s.side for s in by_place.get(place, []))):
            problem = "no column is clearly the heating: name one, or write `cooling` if the building is cooled"
            named = [
                c for c in columns if c.actions or (c.said.says("heat", "cool", "hvac") and not c.said.says("setpoint"))
            ]
            zone["heating"] = undecided(problem, list(dict.fromkeys([source.column for source in found] + named)))
        gains = [c for c in columns if _is_gain(c, measured) and (len(zones) == 1 or c.said.place == place != ())]
        if gains:
            zone["gains"] = Choice(
                [c.name for c in gains[:6]], "named as people, lights, plugs or other gains", tuple(gains[:6])
            )
    used = {column for zone in zones.values() for column in zone["temperature"].columns}
    if others := [t.column for t in rooms if t.column not in used]:
        first = next(iter(zones.values()))
        rest = undecided("further thermometers were left out", others).reason
        first["temperature"] = replace(first["temperature"], reason=f"{first['temperature'].reason}; {rest}")
    if len(zones) > limits.ZONES:
        return {"room": {"temperature": Choice(OPEN, f"{len(zones)} rooms are over the limit of {limits.ZONES}")}}
    return {_name(place): zone for place, zone in zones.items()}


def _name(place: Place) -> str:
    return "_".join(("room", *place) if all(map(str.isdecimal, place)) else place)


def _is_known_room(thermometer: Thermometer) -> bool:
    return thermometer.column.said.says("indoor", "room")


def _place_of(said: Place, places: list[Place]) -> Place | None:
    """The zone whose name a column bears: exactly, or as the only one that shares its words."""
    if said in places:
        return said
    within = sorted((place for place in places if place and set(place) <= set(said)), key=len)
    near = within[-1:] or [place for place in places if said and set(said) <= set(place)]
    return near[0] if len(near) == 1 else None


def _distinct(rooms: list[Thermometer], hours: Array) -> list[Thermometer]:
    """Without those that repeat another, as when one sensor is in two exports."""
    seen: dict[bytes, Thermometer] = {}
    for thermometer in rooms:
        key = np.nan_to_num(thermometer.hourly(hours)[:: len(hours) // 50 + 1][1:-1]).round(2).tobytes()
        if key in seen and seen[key].column.log is not thermometer.column.log:
            continue
        seen[key + thermometer.column.name.encode(errors="replace") * (key in seen)] = thermometer
    return list(seen.values())


def _temperature(own: list[Thermometer]) -> Choice:
    names, units = [t.column.name for t in own], {t.column.name: t.unit for t in own}
    reason = (
        f"an air temperature, and reads {own[0].range}"
        if len(own) == 1
        else "the mean of rooms that share their heating"
    )
    return Choice(one_or_all(names), reason, tuple(t.column for t in own), units)


def _is_gain(column: Column, hours: Array) -> bool:
    if not column.said.says("gain") or column.said.says("temperature", "other", "setpoint", "heat", "cool"):
        return False
    return bool(
        np.ptp(column.values) > 0 and not is_total(column) and np.isnan(column.hourly(hours)).sum() < 0.1 * len(hours)
    )
