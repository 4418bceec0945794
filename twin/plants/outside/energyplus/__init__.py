"""An EnergyPlus model as a plant. The engine runs a temporary copy of the IDF, in a process of its own."""

from twin.plants.outside.energyplus.plant import make_plant

__all__ = ["make_plant"]
