"""Irreversible port-Hamiltonian systems, written as data. docs/your-system.md is the tutorial."""

from twin.iph.interconnection import join
from twin.iph.networks import Correction, LogCosh, PositiveNetwork
from twin.iph.parts import HeatExchange, Irreversible, Port
from twin.iph.system import System

__all__ = ["Correction", "HeatExchange", "Irreversible", "LogCosh", "Port", "PositiveNetwork", "System", "join"]
