"""What an IDF says about its zones and its site, read without the engine."""

import re

import numpy as np

from twin.core.errors import InputError
from twin.core.site import Site
from twin.plants.outside.energyplus.idf import Entry, Idf, same

# A zone for each offset from UTC that keeps summer time, by the month in which that ends.
_SUMMER_CLOCKS = {
    r"nov|^11 ?/": {-5: "America/New_York", -6: "America/Chicago", -7: "America/Denver", -8: "America/Los_Angeles"},
    r"oct|^10 ?/": {0: "Europe/London", 1: "Europe/Berlin", 2: "Europe/Helsinki"},
}


def members(idf: Idf, name: str) -> list[str]:
    """The zones that a field for a zone or a list of zones stands for."""
    return listed.fields[1:] if (listed := idf.named(name, "ZoneList")) else [name]


def thermostats(idf: Idf) -> dict[str, Entry]:
    """The object that gives a zone its thermostat, by the zone's name in lower case."""
    stated = idf.all("ZoneControl:Thermostat", "ZoneControl:Thermostat:StagedDualSetpoint")
    templates = {entry[0].casefold(): entry for entry in idf.all("HVACTemplate:Zone:*")}
    return templates | {zone.casefold(): entry for entry in stated for zone in members(idf, entry[1])}


def controlled_zones(idf: Idf) -> list[str]:
    controlled = thermostats(idf)
    if zones := [zone[0] for zone in idf.all("Zone") if zone[0].casefold() in controlled]:
        return zones
    remedy = "Add a ZoneControl:Thermostat, or name each zone's `setpoint` schedule in a plant file."
    raise InputError("zones", "no zone of the IDF has a thermostat", remedy)


def multiplier(idf: Idf, zone: Entry) -> float:
    """How many alike zones this one stands for."""
    groups = [group for group in idf.all("ZoneGroup") if any(same(zone[0], one) for one in members(idf, group[1]))]
    return zone.number(6, 1) * (groups[0].number(2, 1) if groups else 1)


def floor_area_m2(idf: Idf, zone: Entry) -> float:
    """Of all the zones that it stands for; zero if the IDF does not tell."""
    floors = [(one, 11) for one in idf.all("BuildingSurface:Detailed") if same(one[1], "floor")]
    corners = [(one, start) for one, start in floors if same(one[3], zone[0])]
    corners += [(one, 10) for one in idf.all("Floor:Detailed") if same(one[2], zone[0])]
    return multiplier(idf, zone) * (max(zone.number(9), 0) or sum(_polygon_m2(*floor) for floor in corners))


def _polygon_m2(surface: Entry, start: int) -> float:
    count = (len(surface.fields) - start) // 3
    corners = np.reshape([surface.number(start + field) for field in range(3 * count)], (-1, 3))
    return float(np.linalg.norm(np.cross(corners, np.roll(corners, 1, axis=0)).sum(0)) / 2)


def touching(idf: Idf) -> set[frozenset[str]]:
    """The pairs of zones that share a surface or exchange air, with their names in lower case."""
    sides = [(one[0], one[3], one[5], one[6]) for one in idf.all("BuildingSurface:Detailed")]
    detailed = idf.all("Wall:Detailed", "Floor:Detailed", "RoofCeiling:Detailed")
    sides += [(one[0], one[2], one[4], one[5]) for one in detailed]
    sides += [(one[0], one[2], "", one[4]) for one in idf.all("Wall:Interzone", "Floor:Interzone", "Ceiling:Interzone")]
    zone_of = {name.casefold(): zone for name, zone, _, _ in sides}
    pairs = [(zone, far if same(kind, "zone") else zone_of.get(far.casefold(), far)) for _, zone, kind, far in sides]
    pairs += [(one[1], one[8]) for one in idf.all("ZoneMixing", "ZoneCrossMixing")]
    return {frozenset((near.casefold(), far.casefold())) for near, far in pairs if far and not same(near, far)}


def neighbours(idf: Idf, zones: dict[str, str]) -> dict[str, tuple[str, ...]] | None:
    """By our names, which `zones` maps to the IDF's. None if the IDF joins no two of them."""
    pairs = touching(idf)
    found = {
        name: tuple(other for other, far in zones.items() if frozenset((near.casefold(), far.casefold())) in pairs)
        for name, near in zones.items()
    }
    return found if any(found.values()) else None


def site_in(idf: Idf, timezone: str | None) -> Site | None:
    """Where the IDF stands, on a clock that keeps its summer time unless `timezone` names another."""
    place = idf.first("Site:Location")
    latitude, longitude, hours = (place.number(field, np.inf) for field in (1, 2, 3))
    if abs(latitude) > 90 or abs(longitude) > 180 or not -12 <= hours <= 14:
        return None
    ends = idf.first("RunPeriodControl:DaylightSavingTime")[1].casefold()
    clocks = next((clocks for month, clocks in _SUMMER_CLOCKS.items() if re.search(month, ends)), {})
    clock = clocks.get(round(hours), f"Etc/GMT{-round(hours):+d}")
    return Site(latitude=latitude, longitude=longitude, timezone=timezone or clock)
