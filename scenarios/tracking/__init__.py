"""Scenarios of any other system."""
