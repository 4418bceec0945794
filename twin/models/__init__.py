"""Twins: systems with a time step, an operating range and a file format."""
