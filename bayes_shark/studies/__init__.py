"""Scenarios, grids and ensembles, for any model."""
