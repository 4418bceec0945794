"""Fitting and scoring twins of buildings. Scoring and reports do not import PyTorch."""
