"""Simulation: compiled recursions, and confidence intervals for what they count."""
