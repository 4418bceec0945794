"""Fitting and scoring twins of any IPH system. Scoring and reports do not import PyTorch."""
