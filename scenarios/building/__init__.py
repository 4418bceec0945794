"""Scenarios of buildings."""
