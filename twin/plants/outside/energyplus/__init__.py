"""An EnergyPlus model as a plant. The engine runs a temporary copy of the IDF, in a process of its own."""

from twin.plants.outside.energyplus.plant import make_plant
from twin.plants.outside.energyplus.starting import starter

__all__ = ["make_plant", "starter"]
