"""Steepness from life history."""
