"""Twins of buildings: the heat network, the paper's model, and the ARX baseline."""

from twin.models.building.arx import ArxModel
from twin.models.building.building import Building
from twin.models.building.forcing import Forcing
from twin.models.building.network import NetworkModel
from twin.models.building.paper import PaperModel
from twin.models.building.physical import BuildingModel

__all__ = ["ArxModel", "Building", "BuildingModel", "Forcing", "NetworkModel", "PaperModel"]
