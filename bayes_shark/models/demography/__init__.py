"""Stochastic demography: a Leslie matrix under uncertain life history."""
