"""A simulator of the UMAR apartment in NEST. It stands in for measurements, and nothing in it is measured."""

from twin.plants.apartment.plant import ReferenceApartment

__all__ = ["ReferenceApartment"]
