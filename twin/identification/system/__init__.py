"""Fitting and scoring twins of any IPH system. Only a user's own loss or penalty imports PyTorch."""
