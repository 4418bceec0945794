"""Devices between a controller and a building. Each is written once: as a step, and as rows of a plan."""

from twin.equipment.equipment import Equipment, make_equipment

__all__ = ["Equipment", "make_equipment"]
