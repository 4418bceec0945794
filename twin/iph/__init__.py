"""Irreversible port-Hamiltonian systems, written as data. docs/your-system.md is the tutorial."""

from twin.iph.interconnection import join
from twin.iph.networks import LogCosh, PositiveNetwork
from twin.iph.system import HeatExchange, Irreversible, Port, System

__all__ = ["HeatExchange", "Irreversible", "LogCosh", "Port", "PositiveNetwork", "System", "join"]
